"""The problem: a station and the cars that want to charge there."""

import math
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from fractions import Fraction
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from solver.faults import Fault, Input, refuse
from solver.times import EPOCH, MAX_SPAN_MINUTES, MINUTE, Moment, Time, ZoneName, exact, minute_down, minute_up

MAX_EVS = 50_000
MAX_LINES = 32
MAX_ACTIVE = 30_000  # loads are 16-bit numbers
MAX_POINTS = 1_000_000
MAX_LINE_LIMITS = 10_000
NEVER = 2**60
LAST_MINUTE = (datetime.fromisoformat("9999-01-01T00:00Z") - EPOCH) // MINUTE


def only_numbers(value: object) -> object:
    if isinstance(value, bool | str):
        raise ValueError("must be a number")
    return value


def one_message(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    try:
        return validate(value)
    except ValueError:
        raise ValueError("must be a whole number, 0 or more, or a list with one for each line") from None


Numeric = BeforeValidator(only_numbers)
EvId = Annotated[str, Field(min_length=1, max_length=200)]
Line = Annotated[int, Field(ge=1, le=MAX_LINES), Numeric]
Count = Annotated[int, Field(ge=0, le=MAX_POINTS), Numeric]
Weight = Annotated[int, Field(ge=1, le=1000), Numeric]
ChargingMinutes = Annotated[float, Field(gt=0, le=MAX_SPAN_MINUTES), Numeric]
Positive = Annotated[float, Field(gt=0, le=10**6), Numeric]
Points = Annotated[Count | Annotated[list[Count], Field(max_length=MAX_LINES)], WrapValidator(one_message)]


class LineLimit(Input):
    """Lowers `max_active` on one line or all, always or for a time."""

    max_active: Count
    line: Line | None = None
    since: Time | None = Field(default=None, alias="from")
    until: Time | None = None


class Cap(NamedTuple):
    """A line limit in whole minutes."""

    since: int
    until: int
    line: int | None
    max_active: int


class Station(Input):
    lines: Line = Field(default=3, description="L, the number of lines.")
    max_active: Annotated[int, Field(ge=1, le=MAX_ACTIVE), Numeric] = Field(
        description="N, the most cars that charge at once on one line."
    )
    max_imbalance: Annotated[float, Field(ge=0, le=1), Numeric] = Field(
        description="Δ: the loads of any two lines differ by at most K = floor(Δ·N)."
    )
    points_per_line: Points | None = Field(default=None, description="The most cars on a line, for all or for each.")
    line_limits: list[LineLimit] | None = Field(default=None, max_length=MAX_LINE_LIMITS, fail_fast=True)
    charger_kw: Positive | None = Field(default=None, description="Turns `energy_kwh` into minutes.")
    timezone: ZoneName | None = Field(default=None, description="The IANA zone of timestamps without an offset.")

    @property
    def spread(self) -> int:
        """K. A single line has no other to be out of balance with."""
        return self.max_active if self.lines == 1 else math.floor(exact(self.max_imbalance) * self.max_active)

    def points(self) -> list[int]:
        if isinstance(self.points_per_line, list):
            return self.points_per_line
        return [MAX_POINTS if self.points_per_line is None else self.points_per_line] * self.lines

    def caps(self) -> list[Cap]:
        """The limits, each widened to whole minutes."""
        return [
            Cap(
                -NEVER if limit.since is None else minute_down(limit.since, self.timezone),
                NEVER if limit.until is None else minute_up(limit.until, self.timezone),
                limit.line,
                limit.max_active,
            )
            for limit in self.line_limits or []
        ]

    def closed_lines(self) -> set[int]:
        """The lines that a limit of 0 closes for good."""
        closing = [limit.line for limit in self.line_limits or [] if limit.max_active == 0 and limit.until is None]
        return {line for line in range(1, self.lines + 1) if line in closing or None in closing}

    def times(self) -> Iterator[tuple[str, Moment]]:
        for index, limit in enumerate(self.line_limits or []):
            for name, time in (("from", limit.since), ("until", limit.until)):
                if time is not None:
                    yield f"line_limits[{index}].{name}", time

    @model_validator(mode="after")
    def hangs_together(self) -> Self:
        refuse(station_faults(self))
        return self


class Need(Input):
    """What every car states, in a job or at a live station."""

    id: EvId
    due: Time = Field(description="When the driver wants to leave.")
    charging_minutes: ChargingMinutes | None = None
    energy_kwh: Positive | None = Field(default=None, description="In place of `charging_minutes`.")
    line: Line | None = Field(default=None, description="Leave it out to let the solver choose.")
    weight: Weight = Field(default=1, description="What a minute of this car's tardiness costs.")

    @model_validator(mode="after")
    def states_one_need(self) -> Self:
        if (self.charging_minutes is None) == (self.energy_kwh is None):
            raise ValueError("give exactly one of charging_minutes and energy_kwh")
        return self

    def minutes(self, station: Station) -> int:
        if self.charging_minutes is not None:
            return math.ceil(self.charging_minutes)
        assert self.energy_kwh is not None and station.charger_kw is not None
        rough = self.energy_kwh / station.charger_kw * 60
        if abs(rough - round(rough)) > 1e-6:  # far enough from a whole minute to do without slow fractions
            return math.ceil(rough)
        return math.ceil(exact(self.energy_kwh) / exact(station.charger_kw) * 60)


class Ev(Need):
    arrival: Time


class Stay(NamedTuple):
    """A car's times in whole minutes."""

    arrival: int
    minutes: int
    due: int


class Problem(Input):
    station: Station
    evs: list[Ev] = Field(max_length=MAX_EVS, fail_fast=True)

    def stays(self) -> list[Stay]:
        zone = self.station.timezone
        return [
            Stay(minute_up(ev.arrival, zone), ev.minutes(self.station), minute_down(ev.due, zone)) for ev in self.evs
        ]

    @model_validator(mode="after")
    def can_be_scheduled(self) -> Self:
        if self.evs:
            refuse(car_faults(self))
            refuse([*room_faults(self), *span_faults(self)])
        return self


def station_faults(station: Station) -> Iterator[Fault]:
    if station.spread == 0:
        smallest = math.ceil(Fraction(10**6, station.max_active)) / 10**6
        yield Fault(
            field="max_imbalance",
            message=f"floor({station.max_imbalance:g} × {station.max_active}) is 0, so no single car could start; "
            f"the smallest max_imbalance that works is {smallest:g}",
        )
    if len(station.points()) != station.lines:
        yield Fault(field="points_per_line", message=f"give one number, or one for each of the {station.lines} lines")
    times = list(station.times())
    refuse(
        Fault(field=field, message=trouble)
        for field, time in times
        if (trouble := time_trouble(time, times[0][1], station.timezone))
    )
    for index, cap in enumerate(station.caps()):
        if (cap.line or 0) > station.lines:
            yield Fault(field=f"line_limits[{index}].line", message=f"the station has lines 1 to {station.lines}")
        if cap.until <= cap.since:
            yield Fault(field=f"line_limits[{index}].until", message="must be after from")


def time_trouble(time: Moment, like: Moment, zone: str | None) -> str | None:
    if isinstance(time, datetime) != isinstance(like, datetime):
        kind = "timestamps" if isinstance(like, datetime) else "numbers"
        return f"the other times are {kind}: give all times as numbers or all as timestamps"
    try:
        minute_down(time, zone)
    except ValueError as error:
        return str(error)
    return None


def need_troubles(need: Need, station: Station, closed: set[int]) -> Iterator[tuple[str, str]]:
    """The fields of one car that do not suit the station, each with its mend."""
    if need.energy_kwh is not None:
        if station.charger_kw is None:
            yield "energy_kwh", "needs station.charger_kw to be turned into minutes"
        elif need.energy_kwh / station.charger_kw * 60 > MAX_SPAN_MINUTES:
            yield "energy_kwh", f"takes more than five years at {station.charger_kw:g} kW"
    if (need.line or 0) > station.lines:
        yield "line", f"there is no line {need.line}: the station has lines 1 to {station.lines}"
    elif need.line in closed or len(closed) == station.lines:
        which = f"line {need.line} can never charge" if need.line else "no line can ever charge"
        yield "line", f"{which}: a limit of 0 in station.line_limits has no end; raise it or give it an until"


def car_faults(problem: Problem) -> Iterator[Fault]:
    station, like = problem.station, problem.evs[0].arrival
    closed = station.closed_lines()
    for field, time in station.times():
        if trouble := time_trouble(time, like, station.timezone):
            yield Fault(field=f"station.{field}", message=trouble)
    first_with: dict[str, int] = {}
    for index, ev in enumerate(problem.evs):
        troubles = list(need_troubles(ev, station, closed))
        for field, time in (("arrival", ev.arrival), ("due", ev.due)):
            if trouble := time_trouble(time, like, station.timezone):
                troubles.append((field, trouble))
        if first_with.setdefault(ev.id, index) != index:
            troubles.append(("id", f"duplicate of evs[{first_with[ev.id]}].id: ids must be unique"))
        for field, message in troubles:
            yield Fault(field=f"evs[{index}].{field}", ev=ev.id, message=message)


def room_faults(problem: Problem) -> Iterator[Fault]:
    """Name the first car for which no point is left."""
    station = problem.station
    room = Counter(dict(enumerate(station.points(), start=1)))
    mend = "raise station.points_per_line or send fewer cars"
    for index, ev in enumerate(problem.evs):
        if ev.line is not None:
            room[ev.line] -= 1
            if room[ev.line] == -1:
                message = f"line {ev.line} has more cars than its {station.points()[ev.line - 1]} points: {mend}"
                yield Fault(field=f"evs[{index}].line", ev=ev.id, message=message)
    closed = station.closed_lines()
    spare = sum(max(0, points) for line, points in room.items() if line not in closed)
    free = [index for index, ev in enumerate(problem.evs) if ev.line is None]
    if len(free) > spare:
        message = f"there are more cars than points on lines that can charge: {mend}"
        yield Fault(field=f"evs[{free[spare]}].line", ev=problem.evs[free[spare]].id, message=message)


def span_faults(problem: Problem) -> Iterator[Fault]:
    stays = problem.stays()
    first = min(stay.arrival for stay in stays)
    for index, (ev, stay) in enumerate(zip(problem.evs, stays, strict=True)):
        for field, minute in (("arrival", stay.arrival), ("due", stay.due)):
            if abs(minute - first) > MAX_SPAN_MINUTES:
                message = "is more than five years from the first arrival: correct it, or split the job"
                yield Fault(field=f"evs[{index}].{field}", ev=ev.id, message=message)
    reopening = max(
        (cap.until for cap in problem.station.caps() if cap.max_active == 0 and cap.until < NEVER), default=0
    )
    if reopening - first > MAX_SPAN_MINUTES:
        yield Fault(field="station.line_limits", message="a limit of 0 must end within five years of the first arrival")
    last_end = first + MAX_SPAN_MINUTES + sum(stay.minutes for stay in stays)
    if isinstance(problem.evs[0].arrival, datetime) and last_end > LAST_MINUTE:
        yield Fault(field="evs", message="charging these cars could run past the year 9999: check their needs")
