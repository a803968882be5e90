"""The end times of a series' rows, checked against the rule that a step holds until the next begins."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, time, timedelta
from itertools import pairwise
from statistics import median
from typing import NamedTuple, TypeVar

from chargeplan.app.reading.options import DateOrder
from chargeplan.app.reading.questions import unreadable
from chargeplan.app.reading.series.times import Since
from chargeplan.app.reading.times.dates import CLOCK, spelled_date, time_of_day
from chargeplan.solver.inputs.times import DAY, MINUTE
from chargeplan.solver.site.model.series import place_in_order, show_step_time

SLACK_MINUTES = 1  # a range may end at 05:59 where the next begins at 06:00

Value = TypeVar("Value")


class Range(NamedTuple):
    row: int
    since: Since
    minutes: float  # by the wall clock
    values: list[float]


def minutes_between(since: Since, start: str, end: str, order: DateOrder | None) -> float | None:
    """Return the wall-clock minutes from a row's start to its end, or None if the end is unreadable or a bare date."""
    with suppress(ValueError, KeyError):
        if not isinstance(since, datetime | time):
            return float(end) - since
        if clock := CLOCK.fullmatch(f"{end}:00" if end.isdigit() else end):
            return (time_of_day(clock) / MINUTE - minute_of_day(since)) % DAY or DAY
        first, last = (spelled_date(text, order)[0].replace(tzinfo=None) for text in (start, end))
        is_last_day = last.time() == time() and ":" not in end  # "until 31 March" includes that day
        return None if is_last_day else (last - first) / MINUTE
    return None


def minute_of_day(since: datetime | time) -> int:
    return since.hour * 60 + since.minute


def check_ranges(ranges: Sequence[Range]) -> list[str]:
    """Refuse an overlap, and a gap in a day that repeats. Return a note on gaps between dates."""
    ordered = sorted(ranges, key=lambda one: place_in_order(one.since, None))
    is_daily = isinstance(ordered[0].since, time)
    gaps = []
    for one, following in pairwise([*ordered, *ordered[:is_daily]]):
        apart = place_in_order(following.since, None) - place_in_order(one.since, None)
        apart += DAY * (is_daily and following is ordered[0])
        if apart == 0 or abs(apart - one.minutes) <= SLACK_MINUTES or meets_across_clock_change(one, following):
            continue
        is_restated = one.values == following.values and abs(apart + following.minutes - one.minutes) <= SLACK_MINUTES
        if is_restated:  # as 00:00-06:00 is within 22:00-06:00
            continue
        if apart < one.minutes:
            raise unreadable(f"has times that overlap, in rows {one.row} and {following.row}: give each time one row")
        gaps.append(f"from the end of row {one.row} until {show_step_time(following.since)}")
    if gaps and is_daily:
        raise unreadable(f"has no value {gaps[0]}: add a row for that time")
    more = f", nor in {len(gaps) - 1:,} more such times" * (len(gaps) > 1)
    return [f"Warning: there is no value {gaps[0]}{more}. The one before holds there."] if gaps else []


def meets_across_clock_change(one: Range, following: Range) -> bool:
    """Return whether the clocks change between two ranges, and the first ends at the second's wall-clock start."""
    if not isinstance(one.since, datetime) or not isinstance(following.since, datetime):
        return False
    has_changed = one.since.utcoffset() != following.since.utcoffset()
    return has_changed and (minute_of_day(one.since) + one.minutes - minute_of_day(following.since)) % DAY == 0


def usual_minutes(times: Sequence[Since], if_alone: str) -> float:
    """Return the median length of a step. If there is only one time, raise an error that begins with `if_alone`."""
    if len(places := sorted({place_in_order(since, None) for since in times})) < 2:
        raise unreadable(f"{if_alone}, and no second row to show how long it took")
    return median(later - earlier for earlier, later in pairwise(places))


def with_start_times(steps: list[tuple[Since, Value]]) -> list[tuple[Since, Value]]:
    """Return the steps with their end times replaced by start times. Each starts where the one before ends."""
    ends, values = [end for end, _ in steps], [value for _, value in steps]
    if isinstance(first := ends[0], time):
        return list(zip(ends, [*values[1:], values[0]], strict=True))
    usual = usual_minutes(ends, "gives the end of one step")
    start: Since = first - timedelta(minutes=usual) if isinstance(first, datetime) else max(0, first - usual)
    starts = dict(zip(ends[1:][::-1], ends[:-1][::-1], strict=True)) | {first: start}  # a repeated row keeps its start
    return [(starts[end], value) for end, value in steps]
