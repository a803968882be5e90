"""The problem: a site and the cars that want to charge there."""

import math
from collections.abc import Collection, Iterator
from datetime import datetime
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from chargeplan.solver.inputs.errors import Fault, Input, refuse
from chargeplan.solver.inputs.fields import Driver, EvId, Numeric, Positive, Weight
from chargeplan.solver.inputs.times import DAY, Time, minute_down, minute_up, time_fault
from chargeplan.solver.site.model.series import Horizon
from chargeplan.solver.site.model.wiring import (
    MAX_CAR_AMPS,
    CarAmps,
    Name,
    Point,
    Site,
    SiteLine,
    no_such_line,
    repeated_ids,
)

MAX_EVS = 20_000
MAX_HORIZON_MINUTES = 366 * DAY
DEFAULT_MAX_AMPS = 16  # of a car that is at no point


class Connection(NamedTuple):
    """Where a car's current flows."""

    circuit: str | None
    lines: tuple[int, ...]  # each of them carries all of it
    phases: int  # its power is amps × phases × volts


class Charging(Input):
    """How a car charges, in a job or at a live site."""

    phases: SiteLine | None = Field(default=None, description="How many of its point's lines it uses. Default: all.")
    max_amps: CarAmps | None = Field(default=None, description="Default: the point's, or 16 with no point.")
    min_amps: Annotated[float, Field(ge=0, le=MAX_CAR_AMPS), Numeric] = 6
    can_pause: bool = Field(default=True, description="If false, once started it charges until it is full or leaves.")
    weight: Weight = Field(default=1, description="What a missing kWh of this car counts for.")

    @model_validator(mode="after")
    def has_a_range_of_amps(self) -> Self:
        if self.max_amps is not None and self.min_amps > self.max_amps:
            message = f"{self.min_amps:g} is above max_amps, {self.max_amps:g}"
            refuse([Fault(field="min_amps", ev=getattr(self, "id", None), message=message)])
        return self

    def whole_amps(self, point: Point | None) -> tuple[int, int]:
        """Return the least and the most amps that the car can be offered. At a weak point the most can be lower."""
        most = min(self.max_amps or math.inf, point.max_amps) if point else self.max_amps or DEFAULT_MAX_AMPS
        return max(1, math.ceil(self.min_amps)), math.floor(most)

    def connection_at(self, point: Point) -> Connection:
        if point.line_to_line:
            return Connection(point.circuit, tuple(point.lines), 1)
        lines = tuple(point.lines[: self.phases])
        return Connection(point.circuit, lines, len(lines))

    def connection_from(self, first_line: int, site: Site) -> Connection:
        """Return the car's connection at a site without points, on the lines from `first_line` on."""
        phases = min(self.phases or site.lines, site.lines)
        return Connection(None, tuple((first_line - 1 + phase) % site.lines + 1 for phase in range(phases)), phases)


class Placed(Charging):
    point: Name | None = Field(default=None, description="Required at a site that has points.")
    line: SiteLine | None = Field(
        default=None, description="Its first line, at a site without points. Leave it out to let the solver choose."
    )


class SiteEv(Placed):
    id: EvId
    arrival: Time
    due: Time = Field(description="When it leaves, with what it has by then.")
    energy_kwh: Positive
    driver: Driver | None = Field(default=None, exclude=True, description="A replay passes it on. A job drops it.")


class RoundedEv(NamedTuple):
    """A car in whole minutes and whole amps."""

    arrival: int
    due: int  # never before the arrival
    min_amps: int
    max_amps: int
    connections: tuple[Connection, ...]  # more than one where the solver chooses


class SiteProblem(Input):
    site: Site
    evs: list[SiteEv] = Field(max_length=MAX_EVS, fail_fast=True)

    @model_validator(mode="after")
    def can_be_planned(self) -> Self:
        if self.evs:
            refuse(car_faults(self))
            minutes = self.minutes()
            refuse([*span_faults(self, minutes), *shared_point_faults(self, minutes)])
        return self

    def minutes(self) -> list[tuple[int, int]]:
        """Return for each car its first whole minute and the end of its last."""
        zone = self.site.timezone
        arrivals = [minute_up(ev.arrival, zone) for ev in self.evs]
        return [(first, max(first, minute_down(ev.due, zone))) for first, ev in zip(arrivals, self.evs, strict=True)]

    def stays(self) -> list[RoundedEv]:
        points: dict[str | None, Point] = {point.id: point for point in self.site.points or []}
        stays = []
        for ev, minutes in zip(self.evs, self.minutes(), strict=True):
            if point := points.get(ev.point):
                connections: tuple[Connection, ...] = (ev.connection_at(point),)
            else:
                first_lines = [ev.line] if ev.line else self.site.line_numbers
                connections = tuple(ev.connection_from(line, self.site) for line in first_lines)
            stays.append(RoundedEv(*minutes, *ev.whole_amps(point), connections))
        return stays

    def horizon(self, stays: list[RoundedEv]) -> Horizon:
        origin = min((stay.arrival for stay in stays), default=0)
        is_dated = bool(self.evs) and isinstance(self.evs[0].arrival, datetime)
        return Horizon(origin, max((stay.due for stay in stays), default=0) - origin, is_dated)


def car_faults(problem: SiteProblem) -> Iterator[Fault]:
    site, sample_time = problem.site, problem.evs[0].arrival
    for fault in site.clock_faults(sample_time):
        yield Fault(field=f"site.{fault.field}", message=fault.message)
    yield from repeated_ids("evs", [ev.id for ev in problem.evs])
    points = {point.id for point in site.points or []}
    for index, ev in enumerate(problem.evs):
        faults = list(place_faults(ev, site, points))
        for field, time in (("arrival", ev.arrival), ("due", ev.due)):
            if wrong := time_fault(time, sample_time, site.timezone, "site"):
                faults.append((field, wrong))
        for field, message in faults:
            yield Fault(field=f"evs[{index}].{field}", ev=ev.id, message=message)


def place_faults(ev: Placed, site: Site, points: Collection[str | None]) -> Iterator[tuple[str, str]]:
    """Yield (field, message) if the car's point, line or minimum current does not suit the site."""
    if ev.point is not None and ev.point not in points:
        yield "point", f"there is no point {ev.point!r} in site.points"
    elif points and ev.point is None:
        yield "point", "is required, since the site has points"
    elif points and ev.line is not None:
        yield "line", "is only for a site without points: the car's point has its lines"
    elif ev.line is not None and ev.line > site.lines:
        yield "line", no_such_line(ev.line, site)
    elif not points and ev.max_amps is None and ev.min_amps > DEFAULT_MAX_AMPS:
        yield "min_amps", f"{ev.min_amps:g} is above max_amps, which is {DEFAULT_MAX_AMPS} unless it is given"


def span_faults(problem: SiteProblem, minutes: list[tuple[int, int]]) -> Iterator[Fault]:
    last = min(minutes)[0] + MAX_HORIZON_MINUTES
    for index, (arrival, due) in enumerate(minutes):
        if due > last:
            field = f"evs[{index}].{'arrival' if arrival > last else 'due'}"
            message = "is more than a year from the first arrival: correct it, or split the job"
            yield Fault(field=field, ev=problem.evs[index].id, message=message)


def shared_point_faults(problem: SiteProblem, minutes: list[tuple[int, int]]) -> Iterator[Fault]:
    occupants: dict[str, int] = {}
    for index in sorted(range(len(minutes)), key=minutes.__getitem__):
        ev, (arrival, due) = problem.evs[index], minutes[index]
        if ev.point is None or arrival == due:
            continue
        holder = occupants.setdefault(ev.point, index)
        if holder != index and arrival < minutes[holder][1]:
            message = f"car {problem.evs[holder].id!r} is still at point {ev.point!r}, which takes one car at a time"
            yield Fault(field=f"evs[{index}].point", ev=ev.id, message=message)
        if due > minutes[holder][1]:
            occupants[ev.point] = index
