"""Values that change with time, such as a tariff: as requests give them, and as steps on whole minutes."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import Annotated, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, PlainSerializer, PlainValidator, WithJsonSchema

from chargeplan.solver.inputs.errors import Fault, Input
from chargeplan.solver.inputs.times import (
    DAY,
    EPOCH,
    MINUTE,
    Moment,
    minute_down,
    minute_up,
    parse_time,
    show_time,
    time_fault,
    with_offset,
    within_range,
)

MAX_STEPS = 50_000
TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d)(:00)?")


def parse_step_time(value: object) -> Moment | time:
    if isinstance(value, time):
        value = value.isoformat()
    if isinstance(value, str) and (match := TIME_OF_DAY.fullmatch(value)):
        if int(match[1]) > 23 or int(match[2]) > 59:
            raise ValueError("a time of day must lie between 00:00 and 23:59")
        return time(int(match[1]), int(match[2]))
    try:
        moment = parse_time(value)
    except ValueError as error:
        raise ValueError(f"{error}, or a time of day such as 22:00" if isinstance(value, str) else str(error)) from None
    return within_range(moment)


def show_step_time(since: Moment | time) -> int | float | str:
    return since.isoformat("minutes") if isinstance(since, time) else show_time(since)


StepTime = Annotated[
    Moment | time,
    PlainValidator(parse_step_time),
    PlainSerializer(show_step_time, when_used="json"),
    WithJsonSchema({"anyOf": [{"type": "number", "minimum": 0}, {"type": "string"}]}),
]


class SeriesStep(Input):
    since: StepTime = Field(alias="from", description='A time, or a time of day such as "22:00" to repeat daily.')


class Steps(NamedTuple):
    """A step function that starts at minute 0: `values[k]` applies from minute `since[k]` until the next step."""

    since: NDArray[np.int64]
    values: NDArray[np.float64]

    @classmethod
    def constant(cls, value: float) -> "Steps":
        return cls(np.zeros(1, np.int64), np.array([value], np.float64))

    def at(self, minutes: ArrayLike) -> NDArray[np.float64]:
        return np.asarray(self.values[np.searchsorted(self.since, minutes, side="right") - 1])

    def sum_before(self, minutes: ArrayLike) -> NDArray[np.float64]:
        """Return, for each of these minutes, the sum of the values of all the minutes before it."""
        step = np.searchsorted(self.since, minutes, side="right") - 1
        sums = np.concatenate([[0], np.cumsum(np.diff(self.since) * self.values[:-1])])
        return np.asarray(sums[step] + (np.asarray(minutes) - self.since[step]) * self.values[step])

    def without_repeats(self) -> "Steps":
        changes = np.concatenate([[True], self.values[1:] != self.values[:-1]])
        return Steps(self.since[changes], self.values[changes])

    def plus(self, other: "Steps", factor: float = 1) -> "Steps":
        """Return these steps with `factor` times the other's added."""
        since = np.union1d(self.since, other.since)
        return Steps(since, self.at(since) + factor * other.at(since)).without_repeats()

    def lower_of(self, other: "Steps") -> "Steps":
        since = np.union1d(self.since, other.since)
        return Steps(since, np.minimum(self.at(since), other.at(since))).without_repeats()

    def at_least(self, least: float) -> "Steps":
        return Steps(self.since, np.maximum(self.values, least)).without_repeats()

    def from_minute(self, minute: int) -> "Steps":
        """Return the steps from a minute on, with that minute as minute 0."""
        if len(self.since) == 1:
            return self
        first = int(self.since.searchsorted(minute, side="right")) - 1
        return Steps(np.maximum(self.since[first:] - minute, 0), self.values[first:])


class Horizon(NamedTuple):
    """The time that is planned: `minutes` from the minute `origin`, which a plan's arrays call minute 0."""

    origin: int
    minutes: int
    is_dated: bool  # whether times are timestamps. Plain minutes count from a midnight


def is_daily(series: Sequence[SeriesStep]) -> bool:
    return bool(series) and isinstance(series[0].since, time)


def dated_times(series: Sequence[SeriesStep]) -> list[Moment]:
    return [step.since for step in series if not isinstance(step.since, time)]


def series_faults(name: str, series: Sequence[SeriesStep], zone: str | None) -> Iterator[Fault]:
    """Yield a fault for the first step that is out of order, or whose time is of another kind than the first."""
    before = None
    for index, step in enumerate(series):
        since, first = step.since, series[0].since
        if isinstance(since, time) != isinstance(first, time):
            fault: str | None = "give every step a time of day, or none"
        elif isinstance(since, time) or isinstance(first, time):
            fault = None
        else:
            fault = time_fault(since, first, zone, "site")
        if fault is None:
            place = place_in_order(since, zone)
            if before is not None and place <= before:
                fault = f"must be after {name}[{index - 1}].from: put the steps in order"
            before = place
        if fault:
            yield Fault(field=f"{name}[{index}].from", message=fault)
            return


def place_in_order(since: Moment | time, zone: str | None) -> float:
    """Return a time in minutes, for sorting. A time of day counts from midnight, and a timestamp from the epoch."""
    if isinstance(since, time):
        return since.hour * 60 + since.minute
    return (with_offset(since, zone) - EPOCH) / MINUTE if isinstance(since, datetime) else since


class Timing(NamedTuple):
    """The steps of a series, `first` to `last`, that apply from each minute in `since` until the next.

    The two differ only where a step begins within a minute.
    """

    since: NDArray[np.int64]
    first: NDArray[np.int64]
    last: NDArray[np.int64]

    def latest(self, values: ArrayLike) -> Steps:
        return Steps(self.since, np.asarray(values, np.float64)[self.last]).without_repeats()

    def highest(self, values: ArrayLike) -> Steps:
        given = np.asarray(values, np.float64)
        found = given[self.last]
        for index in np.flatnonzero(self.first != self.last):
            found[index] = given[self.first[index] : self.last[index] + 1].max()
        return Steps(self.since, found).without_repeats()


def timing_of(series: Sequence[SeriesStep], horizon: Horizon, zone: str | None) -> Timing:
    if is_daily(series):
        return daily_timing(np.array([place_in_order(step.since, zone) for step in series], np.int64), horizon, zone)
    times = dated_times(series)
    down = np.array([minute_down(since, zone) for since in times], np.int64) - horizon.origin
    up = np.array([minute_up(since, zone) for since in times], np.int64) - horizon.origin
    since = np.unique(np.concatenate([[0], down, up]).clip(0, horizon.minutes))
    first, last = (np.maximum(np.searchsorted(edges, since, side="right") - 1, 0) for edges in (up, down))
    return Timing(since, first, last)


def daily_timing(times_of_day: NDArray[np.int64], horizon: Horizon, zone: str | None) -> Timing:
    """Return when a daily series' steps apply by the wall clock, so that a repeated hour has its steps twice."""
    offsets = utc_offsets(horizon, zone)
    parts = [offsets.since]
    for (start, end), offset in zip(pairwise([*offsets.since, horizon.minutes]), offsets.values, strict=True):
        midnight = start - (horizon.origin + start + int(offset)) % DAY
        minutes = (np.arange(midnight, end, DAY)[:, None] + times_of_day).ravel()
        parts.append(minutes[(start < minutes) & (minutes < end)])
    since = np.unique(np.concatenate(parts))
    on_the_wall = (horizon.origin + since + offsets.at(since).astype(np.int64)) % DAY
    step = (np.searchsorted(times_of_day, on_the_wall, side="right") - 1) % len(times_of_day)
    return Timing(since, step, step)


def utc_offsets(horizon: Horizon, zone: str | None) -> Steps:
    if zone is None or not horizon.is_dated:
        return Steps.constant(0)

    def offset(minute: int) -> int:
        moment = (EPOCH + (horizon.origin + minute) * MINUTE).astimezone(ZoneInfo(zone))
        return (moment.utcoffset() or timedelta()) // MINUTE

    since = [0]
    for start, end in pairwise([*range(0, horizon.minutes, DAY), horizon.minutes]):
        if offset(start) != offset(end):
            since.append(start + bisect_left([offset(m) == offset(end) for m in range(start, end + 1)], True))
    return Steps(np.array(since, np.int64), np.array([offset(minute) for minute in since], np.float64))
