"""Times that are written as a range, such as 22:00-06:00, and the checks on steps that give their own ends."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, time
from itertools import pairwise
from typing import NamedTuple

from chargeplan.app.reading.options import DateOrder
from chargeplan.app.reading.questions import unreadable
from chargeplan.app.reading.times.dates import CLOCK, looks_like_date, spelled_date, time_of_day
from chargeplan.solver.inputs.times import DAY, MINUTE, Moment
from chargeplan.solver.site.model.series import place_in_order, show_step_time

SLACK_MINUTES = 1  # a range may end at 05:59 where the next begins at 06:00
RANGE = re.compile(r"(.*\d:\d\d.*?|\d\d?)(?:\s+(?:-|–|to|bis)\s+|(?<=\d)[-–](?=\d\d?(?::\d\d)?$))(\d.*)")
# A date and a range of times of day. With no spaces, the range's end passes for a UTC offset.
DATED_RANGE = re.compile(r"(?P<day>.*\D\s|.*\d\s)(?P<start>\d\d?(?::\d\d)?) ?[-–] ?(?P<end>\d\d?(?::\d\d)?)")

Since = Moment | time


class Range(NamedTuple):
    row: int
    since: Since
    minutes: float  # by the wall clock
    values: Sequence[float | None]


def with_minutes(clock: str) -> str:
    return f"{clock}:00" if clock.isdigit() else clock


def split_range(text: str, is_dated_range: bool = False) -> tuple[str, str]:
    """Return the start and the end of a range such as 13 - 14, or of two dates. Other text has the end ""."""
    if is_dated_range and (match := DATED_RANGE.fullmatch(text[:200])):
        return match["day"] + with_minutes(match["start"]), with_minutes(match["end"])
    if len(text) > 200 or not (match := RANGE.fullmatch(text)) or looks_like_date(text):
        return text, ""
    return with_minutes(match[1]), match[2]


def are_dated_ranges(texts: Sequence[str]) -> bool:
    """Return whether a column's times end in the end of a range. A UTC offset would not move with the time."""
    matches = [
        match
        for text in texts
        if (match := DATED_RANGE.fullmatch(text[:200])) and looks_like_date(match["day"].strip() + " 0:00")
    ]
    ends = [match["end"] for match in matches]
    return 2 * len(matches) > len(texts) and (
        2 * len(set(ends[:8])) > len(ends[:8]) + 1 or ":" not in matches[0]["start"]
    )


def minutes_between(since: Since, start: str, end: str, order: DateOrder | None) -> float | None:
    """Return the wall-clock minutes from a row's start to its end, or None if the end is unreadable or a bare date."""
    with suppress(ValueError, KeyError):
        if not isinstance(since, datetime | time):
            return float(end) - since
        if clock := CLOCK.fullmatch(with_minutes(end) if len(end) <= 2 else end):
            return (time_of_day(clock) / MINUTE - minute_of_day(since)) % DAY or DAY
        first, last = (spelled_date(text, order)[0] for text in (start, end))
        if not (first.tzinfo and last.tzinfo):
            first, last = first.replace(tzinfo=None), last.replace(tzinfo=None)
        is_last_day = last.time() == time() and ":" not in end  # "until 31 March" includes that day
        return None if is_last_day else (last - first) / MINUTE
    return None


def minute_of_day(since: datetime | time) -> int:
    return since.hour * 60 + since.minute


def check_ranges(ranges: Sequence[Range]) -> None:
    """Refuse an overlap, and a gap in a day that repeats."""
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


def meets_across_clock_change(one: Range, following: Range) -> bool:
    """Return whether the clocks change between two ranges, and the first ends at the second's wall-clock start."""
    if not isinstance(one.since, datetime) or not isinstance(following.since, datetime):
        return False
    has_changed = one.since.utcoffset() != following.since.utcoffset()
    return has_changed and (minute_of_day(one.since) + one.minutes - minute_of_day(following.since)) % DAY == 0
