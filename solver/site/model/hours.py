"""Hours of the wall clock, such as weekdays from 06:00 to 22:00, and the minutes in which they apply."""

from collections.abc import Iterable
from datetime import datetime
from typing import Annotated, Literal, NamedTuple, get_args
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PlainValidator, WithJsonSchema

from chargeplan.solver.inputs.errors import Input
from chargeplan.solver.inputs.fields import Numeric
from chargeplan.solver.inputs.times import DAY, EPOCH, MINUTE
from chargeplan.solver.site.model.series import TIME_OF_DAY, Horizon, daily_timing, utc_offsets

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
EPOCH_WEEKDAY = WEEKDAYS.index("thu")

BillingPeriod = Literal["day", "month", "year"]


def parse_time_of_day(value: object) -> str:
    match = TIME_OF_DAY.fullmatch(value) if isinstance(value, str) else None
    if not match or int(match[2]) > 59 or int(match[1]) * 60 + int(match[2]) > DAY:
        raise ValueError('must be a time of day from "00:00" to "24:00"')
    return f"{int(match[1]):02}:{match[2]}"


TimeOfDay = Annotated[str, PlainValidator(parse_time_of_day), WithJsonSchema({"type": "string", "examples": ["22:00"]})]
Month = Annotated[int, Field(ge=1, le=12), Numeric]


class Hours(Input):
    """Times on the wall clock. What is left out means always."""

    since: TimeOfDay | None = Field(default=None, alias="from")
    until: TimeOfDay | None = Field(default=None, description="It may lie past midnight.")
    days: list[Weekday] | None = Field(default=None, min_length=1, max_length=7)
    months: list[Month] | None = Field(default=None, min_length=1, max_length=12)

    @property
    def needs_dates(self) -> bool:
        return self.days is not None or self.months is not None

    def minutes_of_day(self) -> tuple[int, int]:
        """Return `from` and `until` in minutes since midnight."""
        since, until = (int(time[:2]) * 60 + int(time[3:]) for time in (self.since or "00:00", self.until or "24:00"))
        return since, until


class WallClock(NamedTuple):
    """What the wall clock and the calendar show in each of some minutes."""

    day: NDArray[np.int64]  # since 1970
    minute_of_day: NDArray[np.int64]

    @classmethod
    def at(cls, minutes: NDArray[np.int64], horizon: Horizon, zone: str | None) -> "WallClock":
        """Return the wall clock in minutes that count from the horizon's origin, and lie within it."""
        local = horizon.origin + minutes + utc_offsets(horizon, zone).at(minutes).astype(np.int64)
        return cls(local // DAY, local % DAY)

    def is_in(self, hours: Hours) -> NDArray[np.bool_]:
        """Return for each minute whether the hours apply. Past midnight, `days` and `months` mean the new day."""
        since, until = hours.minutes_of_day()
        has_begun, has_not_ended = self.minute_of_day >= since, self.minute_of_day < until
        applies = has_begun & has_not_ended if since < until else has_begun | has_not_ended
        if hours.days:
            applies &= np.isin((self.day + EPOCH_WEEKDAY) % 7, [WEEKDAYS.index(day) for day in hours.days])
        if hours.months:
            months = self.day.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
            applies &= np.isin(months % 12 + 1, hours.months)
        return applies


def possible_changes(all_hours: Iterable[Hours], horizon: Horizon, zone: str | None) -> NDArray[np.int64]:
    """Return the horizon's minutes, from 0 on, in which any of the hours may begin or end."""
    times_of_day = {0, *(minute % DAY for hours in all_hours for minute in hours.minutes_of_day())}
    return daily_timing(np.array(sorted(times_of_day), np.int64), horizon, zone).since


def wall_minute(minute: int, zone: str | None) -> int:
    """Return what the wall clock shows in a minute. Both count from 1970."""
    offset = (EPOCH + minute * MINUTE).astimezone(ZoneInfo(zone or "UTC")).utcoffset()
    return minute + (offset // MINUTE if offset else 0)


def day_of(minute: int, zone: str | None) -> int:
    return wall_minute(minute, zone) // DAY


def period_names(days: NDArray[np.int64], period: BillingPeriod) -> NDArray[np.str_]:
    """Return the period in which each day lies, as "2026-03-29", "2026-03" or "2026"."""
    return days.astype("datetime64[D]").astype(f"datetime64[{period[0].upper()}]").astype(np.str_)


def days_of_period(day: int, period: BillingPeriod) -> range:
    """Return the days of the period in which a day lies."""
    whole = np.datetime64(day, "D").astype(f"datetime64[{period[0].upper()}]")
    return range(*(int(edge.astype("datetime64[D]").astype(np.int64)) for edge in (whole, whole + 1)))


def start_of_day(day: int, zone: str | None) -> int:
    """Return the first minute of a day on the wall clock."""
    return int(datetime.fromordinal(EPOCH.toordinal() + day).replace(tzinfo=ZoneInfo(zone or "UTC")).timestamp() // 60)
