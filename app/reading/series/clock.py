"""Reading a series' times. They are taken as a whole, since only their order places an hour that comes twice."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone
from functools import cache
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from chargeplan.app.reading.options import ReadOptions
from chargeplan.app.reading.questions import Questions
from chargeplan.app.reading.series.kinds import Asked
from chargeplan.app.reading.series.ranges import Since
from chargeplan.app.reading.series.time_column import Timed
from chargeplan.app.reading.stays.cells import Cells
from chargeplan.app.reading.tables.columns import Column
from chargeplan.app.reading.times.dates import PLAIN_ISO, order_of, spelled_date
from chargeplan.app.reading.times.zone_names import region
from chargeplan.solver.inputs.errors import InvalidInputError
from chargeplan.solver.inputs.times import DAY, MINUTE, within_range

JUST_BEFORE = timedelta(seconds=1)
LATE_EVENING = timedelta(hours=22)
fixed_zone = cache(timezone)


class WallTime(NamedTuple):
    local: datetime
    zone: str


class SeriesCells(Cells):
    """A series' cells. Its own options override its file, and its file overrides the options of the cars' file."""

    def __init__(self, found: Timed, asked: Asked, questions: Questions) -> None:
        self.own_zone, order = asked.own.timezone, asked.own.date_order
        with suppress(InvalidInputError):
            order = order or order_of(map(found.column.text, found.table.rows))
        general: ReadOptions = asked.general.model_copy(update={"date_order": order or asked.general.date_order})
        super().__init__(found.table, {"arrival": found.column}, general, questions)
        self.column = found.column

    def zone(self, column: Column) -> str | None:
        return self.own_zone or super().zone(column)

    def time_in(self, text: str) -> Since | WallTime:
        """Return a cell's time. One on a wall clock is not placed yet."""
        if self.is_dated and "date_order" not in self.questions:
            with suppress(ValueError, KeyError, OverflowError):
                moment, name = (
                    (datetime.fromisoformat(text), "") if PLAIN_ISO.fullmatch(text) else spelled_date(text, self.order)
                )
                if moment.tzinfo:
                    return within_range(moment)
                if 1970 < moment.year < 9000 and (zone := region(name) if name else self.zone(self.column)):
                    return WallTime(moment, zone)
        if (since := self.parsers["arrival"](text)) is None:
            raise ValueError("is not a time")
        return time(*divmod(int(since) % DAY, 60)) if self.is_time_of_day else within_range(since)


class Placed(NamedTuple):
    times: list[Since | None]  # None for one that the clocks skip
    are_ends: bool  # as a change of the clocks shows


def placed(times: Sequence[Since | WallTime], registers: Sequence[str], has_value: Sequence[bool]) -> Placed:
    """Return the times with their UTC offsets.

    Many meters stamp a step's end by the clock on which the step began, and so write the minute at which the clocks
    change in the old way. If the times fit only that reading, they are ends.
    """

    def misfits(found: list[Since | None]) -> int:
        rows = [(register, one) for register, one, counts in zip(registers, found, has_value, strict=True) if counts]
        return len(rows) - len({row for row in rows if row[1] is not None})

    times = with_closing_midnights(times)
    as_written = with_offsets(times, registers, timedelta())
    if (faults := misfits(as_written)) and misfits(as_ends := with_offsets(times, registers, JUST_BEFORE)) < faults:
        return Placed(as_ends, are_ends=True)
    return Placed(as_written, are_ends=False)


def with_closing_midnights(times: Sequence[Since | WallTime]) -> list[Since | WallTime]:
    """Return the times, with a 00:00 that follows the late evening of its own date moved to the end of that day."""
    found = list(times)
    for index in range(2, len(times)):
        one = times[index]
        if isinstance(one, WallTime) and one.local.time() == time():
            before = [other.local - one.local for other in times[index - 2 : index] if isinstance(other, WallTime)]
            if len(before) == 2 and LATE_EVENING <= before[0] <= before[1] < timedelta(days=1):
                found[index] = one._replace(local=one.local + timedelta(days=1))
    return found


def with_offsets(times: Sequence[Since | WallTime], registers: Sequence[str], earlier: timedelta) -> list[Since | None]:
    """Return each wall time with the offset that holds so much earlier. The second of two equal times is the later."""
    firsts = [one.local for one in times[:40] if isinstance(one, WallTime)]
    is_latest_first = sum((one > other) - (one < other) for one, other in pairwise(firsts)) > 0
    found, met = list[Since | None](), set[tuple[str, datetime]]()
    counts, turned = Counter(zip(times, registers, strict=True)), set[tuple[str, date]]()
    for one, register in zip(times, registers, strict=True):
        if not isinstance(one, WallTime):
            found.append(one)
            continue
        zone, local = ZoneInfo(one.zone), one.local - earlier
        first, second = zone.utcoffset(local) or timedelta(), zone.utcoffset(local.replace(fold=1)) or timedelta()
        if first < second:
            found.append(None)
            continue
        if first > second:
            night = register, local.date()
            is_again = (register, local) in met or (counts[one, register] == 1 and night in turned)
            first = second if is_again != is_latest_first else first
            turned |= {night} if is_again else set()
            met.add((register, local))
        found.append(one.local.replace(tzinfo=fixed_zone(first)))
    return found


def true_minutes(since: Since, written: Since | WallTime, minutes: float) -> float:
    """Return how long a range lasts that is so many minutes on the wall clock, which may change during it."""
    if not isinstance(written, WallTime) or not isinstance(since, datetime):
        return minutes
    end, zone = written.local + timedelta(minutes=minutes), ZoneInfo(written.zone)
    lengths = ((end.replace(tzinfo=zone, fold=fold) - since) / MINUTE for fold in (0, 1))
    return next((length for length in lengths if length > 0), minutes)
