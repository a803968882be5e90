"""From a series' times to its steps: whether the times are starts or ends, and how long each step lasts."""

from collections.abc import Callable, Sequence
from datetime import datetime, time, timedelta
from itertools import groupby, pairwise
from typing import NamedTuple

from chargeplan.app.reading.questions import unreadable
from chargeplan.app.reading.series import words
from chargeplan.app.reading.series.kinds import TARIFF
from chargeplan.app.reading.series.ranges import SLACK_MINUTES, Range, Since, check_ranges, meets_across_clock_change
from chargeplan.app.reading.series.table import Entry, SeriesTable, Values, has_value
from chargeplan.app.reading.series.time_column import is_end_name
from chargeplan.solver.inputs.times import DAY
from chargeplan.solver.site.model.series import place_in_order, show_step_time

GAP = 1.5  # times that lie so many usual steps apart have a gap between them
LONG_RUN = 3  # so many equal distances in a row are the step itself, and no gaps
REGULAR_SHARE = 0.7  # in a series with fewer equal distances, each value simply holds until the next


class Interval(NamedTuple):
    since: Since
    minutes: float  # 0 for a single row that gives no end
    values: Values  # all None in a gap


class Timing(NamedTuple):
    are_ends: bool
    reason: str  # for a note: what shows it. It is empty if nothing does
    is_certain: bool = True


def later(since: Since, minutes: float) -> Since:
    if isinstance(since, time):
        return time(*divmod(round(place_in_order(since, None) + minutes) % DAY, 60))
    return since + timedelta(minutes=minutes) if isinstance(since, datetime) else max(0, since + minutes)


def in_order(entries: list[Entry]) -> list[Entry]:
    """Return the entries by time, with each time once."""
    by_time: dict[Since, Entry] = {}
    for entry in entries:
        first = by_time.setdefault(entry.time, entry)
        if not has_value(first.values):
            by_time[entry.time] = entry
        elif has_value(entry.values) and first.values != entry.values:
            rows = f"in rows {first.row} and {entry.row}"
            raise unreadable(f"has two different values for {show_step_time(entry.time)}, {rows}: keep one")
    return sorted(by_time.values(), key=lambda entry: entry.time)


def timing_of(table: SeriesTable, entries: list[Entry]) -> Timing:
    """Return whether the times of these entries, which are in order, are the ends of their steps."""
    asked, names, texts = table.asked, table.time.name.split("+"), table.cells.texts["arrival"]
    if any(entry.minutes is not None for entry in entries):
        return Timing(False, "as its ends show")
    if asked.own.times:
        return Timing(asked.own.times == "end", "as asked")
    if any(map(is_end_name, names)) or any(words.has(name, words.START) for name in names):
        return Timing(any(map(is_end_name, names)), "as its name says")
    if table.clock_shows_ends:
        return Timing(True, "as a change of the clocks shows")
    first = entries[0].time
    if asked.kind is TARIFF:
        return Timing(False, "as prices do")
    if not isinstance(first, datetime) or len(entries) == 1:
        has_a_last_minute = isinstance(first, time) and any(text.startswith("24:00") for text in texts)
        is_a_day_of_ends = has_a_last_minute and not any(text.startswith(("00:00", "0:00")) for text in texts)
        return Timing(is_a_day_of_ends, "as 24:00 shows" if is_a_day_of_ends else "as a schedule does")
    step = place_in_order(entries[1].time, None) - place_in_order(first, None)
    if step <= 60 and first.hour * 60 + first.minute == step:
        return Timing(True, "as the first is one step past midnight", is_certain=False)
    return Timing(False, "", is_certain=False)


def intervals_of(entries: list[Entry], are_ends: bool, given_minutes: float | None, is_energy: bool) -> list[Interval]:
    """Return the steps of entries that are in order, with one of no values for each gap between them."""
    places = [place_in_order(entry.time, None) for entry in entries]
    distances = [after - before for before, after in pairwise(places)]
    is_daily = isinstance(entries[0].time, time)
    if has_ends := all(entry.minutes is not None for entry in entries):
        ranges = [Range(entry.row, entry.time, entry.minutes or 0, entry.values) for entry in entries]
        check_ranges(ranges)
        lengths = [own_length(*pair, apart) for pair, apart in zip(pairwise(ranges), distances, strict=True)]
    elif given_minutes:
        lengths = [min(given_minutes, one) for one in distances]
    else:
        lengths = steps_within(distances, is_energy)
    outer = given_minutes or (lengths[0 if are_ends else -1] if lengths else 0)
    outer = (entries[-1].minutes or outer) if has_ends else outer
    lengths = [outer, *lengths] if are_ends else [*lengths, outer]
    if is_daily:  # a day has no gaps: each value holds until the next
        starts = [entry.time for entry in (entries[-1:] + entries[:-1] if are_ends else entries)]
        found = [*map(Interval, starts, lengths, (entry.values for entry in entries))]
        return sorted(found, key=lambda one: one.since)

    found = []
    for index, (entry, minutes) in enumerate(zip(entries, lengths, strict=True)):
        gap = distances[index - 1] - lengths[index - (not are_ends)] if index else 0
        since = entry.time
        if are_ends:
            since = entries[index - 1].time if index and gap <= 0 else later(entry.time, -minutes)
        if gap > 0:
            found.append(Interval(later(since, -gap), gap, [None] * len(entry.values)))
        found.append(Interval(since, minutes, entry.values))
    return found


def own_length(one: Range, following: Range, apart: float) -> float:
    """Return the true minutes of a range, which may be written with a minute less, or across a change of the clocks."""
    meets = one.minutes >= apart - SLACK_MINUTES or meets_across_clock_change(one, following)
    return apart if meets else one.minutes


def steps_within(distances: Sequence[float], is_energy: bool) -> list[float]:
    """Return the step in each distance between two times. A long one among equal short ones is a step and a gap.

    So is any multiple of the shortest among irregular energies, since a shorter step gives the higher load.
    """
    runs = [[*same] for _, same in groupby(distances, key=lambda distance: round(distance, 3))]
    is_step = [len(run) >= (2 if index in (0, len(runs) - 1) else LONG_RUN) for index, run in enumerate(runs)]
    steps = [run[0] for run, holds in zip(runs, is_step, strict=True) if holds]
    known = set(steps)
    if not steps or sum(distance in known for distance in distances) < REGULAR_SHARE * len(distances):
        shortest = min(distances, default=0)
        has_gaps = is_energy and distances.count(shortest) > 1 and not any(one % shortest for one in distances)
        return [shortest if has_gaps else one for one in distances]
    found, usual = list[float](), steps[0]
    for run, holds in zip(runs, is_step, strict=True):
        usual = run[0] if holds else usual
        found += [usual if distance >= GAP * usual else distance for distance in run]
    return found


def with_gaps_filled(intervals: list[Interval], pick: Callable[[float, float], float]) -> list[Interval]:
    """Return the steps with each missing value picked from its two neighbours. Empty steps at the ends are dropped."""
    filled = [index for index, one in enumerate(intervals) if has_value(one.values)]
    intervals = intervals if isinstance(intervals[0].since, time) else intervals[filled[0] : filled[-1] + 1]
    columns = []
    for column in zip(*(one.values for one in intervals), strict=True):
        pairs = zip(carried_on(column), carried_on(column[::-1])[::-1], strict=True)
        columns.append(
            [(one or other or 0) if one is None or other is None else pick(one, other) for one, other in pairs]
        )
    return [one._replace(values=values) for one, *values in zip(intervals, *columns, strict=True)]


def carried_on(values: Sequence[float | None]) -> Values:
    """Return the values, with the last one before it in the place of each that is missing."""
    last = None
    return [last := last if own is None else own for own in values]
