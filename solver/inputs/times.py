"""Times as requests give them, numbers or timestamps, and as the solver counts them, whole minutes."""

import math
import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from fractions import Fraction
from functools import cache
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, PlainSerializer, PlainValidator, WithJsonSchema

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MINUTE = timedelta(minutes=1)
DAY = 24 * 60
MAX_SPAN_MINUTES = (5 * 365 + 2) * DAY
MAX_TIME = 10**12
LAST_YEAR = 9000
LAST_MINUTE = (datetime(9999, 1, 1, tzinfo=UTC) - EPOCH) // MINUTE
NEVER = 2**60
TIMESTAMP = re.compile(r"\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d(:\d\d(\.\d+)?)?([Zz]|[+-]\d\d(:?\d\d)?)?")

Moment = int | float | datetime


def exact(number: float) -> Fraction:
    """Return the decimal that was sent as a fraction, since the float is only its nearest binary neighbour."""
    return Fraction(str(number))


def parse_time(value: object) -> Moment:
    if isinstance(value, str) and TIMESTAMP.fullmatch(value):
        value = datetime.fromisoformat(value.upper())
    if isinstance(value, datetime):
        return value
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError("must be a number of minutes or an RFC 3339 timestamp such as 2026-03-01T18:30:00+01:00")
    if not value >= 0 or value == math.inf:
        raise ValueError("must be a finite number of minutes, 0 or more")
    return value


def within_range(time: Moment) -> Moment:
    """Return the time, or raise if it is out of range. The range leaves room for a schedule to run on past it."""
    if isinstance(time, datetime):
        if not EPOCH.year <= time.year <= LAST_YEAR:
            raise ValueError(f"must lie between the years {EPOCH.year} and {LAST_YEAR}")
    elif time > MAX_TIME:
        raise ValueError(f"must be at most {MAX_TIME:,} minutes")
    return time


def show_time(time: Moment) -> int | float | str:
    return time.isoformat() if isinstance(time, datetime) else time


@cache
def zone_names() -> set[str]:
    return available_timezones()


def known_zone(name: str) -> str:
    if name not in zone_names():
        raise ValueError("must be an IANA time zone such as Europe/Oslo")
    return name


PlannedTime = Annotated[
    Moment,
    PlainValidator(parse_time),
    PlainSerializer(show_time, when_used="json"),
    WithJsonSchema({"anyOf": [{"type": "number", "minimum": 0}, {"type": "string"}]}),
]
Time = Annotated[PlannedTime, AfterValidator(within_range)]
ZoneName = Annotated[str, AfterValidator(known_zone)]


def with_offset(time: datetime, zone: str | None, model: str = "station") -> datetime:
    """Return the timestamp with a UTC offset, its own or else the zone's. Raise ValueError if that is not certain."""
    if time.tzinfo is not None:
        return time
    if zone is None:
        raise ValueError(f"{time.isoformat()} has no UTC offset: add one, or set {model}.timezone")
    local = ZoneInfo(zone)
    before = local.utcoffset(time.replace(fold=0) if time.fold else time) or timedelta()
    after = local.utcoffset(time.replace(fold=1)) or timedelta()
    if before != after:
        fault = "does not exist" if before < after else "is ambiguous: it occurs twice"
        raise ValueError(f"{time.isoformat()} {fault} in {zone}, where the clocks change then; give its UTC offset")
    return datetime.combine(time, time.time(), timezone(before))


def minute_down(time: Moment, zone: str | None) -> int:
    """Return a time as whole minutes, rounded down. A timestamp counts from `EPOCH`."""
    return (with_offset(time, zone) - EPOCH) // MINUTE if isinstance(time, datetime) else math.floor(time)


def minute_up(time: Moment, zone: str | None) -> int:
    """Return a time as whole minutes, rounded up. A timestamp counts from `EPOCH`."""
    return -((EPOCH - with_offset(time, zone)) // MINUTE) if isinstance(time, datetime) else math.ceil(time)


def time_fault(time: Moment, sample_time: Moment, zone: str | None, model: str = "station") -> str | None:
    """Return a message if a time is not of the sample's kind or has no certain offset, and otherwise None."""
    if isinstance(time, datetime) != isinstance(sample_time, datetime):
        kind = "timestamps" if isinstance(sample_time, datetime) else "numbers"
        return f"the other times are {kind}: give all times as numbers or all as timestamps"
    try:
        if isinstance(time, datetime):
            with_offset(time, zone, model)
    except ValueError as error:
        return str(error)
    return None


def format_like(minute: int, sample_time: Moment, zone: str | None) -> int | datetime:
    """Return a minute in the form of `sample_time`: a number, or a timestamp in the zone or at its offset."""
    if not isinstance(sample_time, datetime):
        return minute
    local: tzinfo | None = ZoneInfo(zone) if zone else sample_time.tzinfo
    time = (EPOCH + minute * MINUTE).astimezone(local)
    # A fixed offset, since two times in one ZoneInfo compare and subtract by the wall clock.
    return time.astimezone(timezone(time.utcoffset() or timedelta()))
