"""The problem: a station and the cars that want to charge there."""

import math
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple, Self

from pydantic import Field, model_validator

from chargeplan.solver.inputs.errors import Fault, Input, refuse
from chargeplan.solver.inputs.fields import ChargingMinutes, EvId, Line, Positive, Weight
from chargeplan.solver.inputs.times import (
    LAST_MINUTE,
    MAX_SPAN_MINUTES,
    NEVER,
    Time,
    exact,
    minute_down,
    minute_up,
    time_fault,
)
from chargeplan.solver.station.model import Station

MAX_EVS = 50_000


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


class StayMinutes(NamedTuple):
    arrival: int
    minutes: int
    due: int


class Problem(Input):
    station: Station
    evs: list[Ev] = Field(max_length=MAX_EVS, fail_fast=True)

    def stays(self) -> list[StayMinutes]:
        zone = self.station.timezone
        return [
            StayMinutes(minute_up(ev.arrival, zone), ev.minutes(self.station), minute_down(ev.due, zone))
            for ev in self.evs
        ]

    @model_validator(mode="after")
    def can_be_scheduled(self) -> Self:
        if self.evs:
            refuse(car_faults(self))
            refuse([*room_faults(self), *span_faults(self)])
        return self


def need_faults(need: Need, station: Station, closed: set[int]) -> Iterator[tuple[str, str]]:
    """Yield each field of a car that does not suit the station, with a message that says how to correct it."""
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
    station, sample_time = problem.station, problem.evs[0].arrival
    closed = station.closed_lines()
    for field, time in station.times():
        if fault := time_fault(time, sample_time, station.timezone):
            yield Fault(field=f"station.{field}", message=fault)
    first_with: dict[str, int] = {}
    for index, ev in enumerate(problem.evs):
        faults = list(need_faults(ev, station, closed))
        for field, time in (("arrival", ev.arrival), ("due", ev.due)):
            if fault := time_fault(time, sample_time, station.timezone):
                faults.append((field, fault))
        if first_with.setdefault(ev.id, index) != index:
            faults.append(("id", f"duplicate of evs[{first_with[ev.id]}].id: ids must be unique"))
        for field, message in faults:
            yield Fault(field=f"evs[{index}].{field}", ev=ev.id, message=message)


def room_faults(problem: Problem) -> Iterator[Fault]:
    """Yield a fault for the first car that finds no point on each line, and for the first such car with no line."""
    station = problem.station
    room = Counter(dict(enumerate(station.points(), start=1)))
    advice = "raise station.points_per_line or send fewer cars"
    for index, ev in enumerate(problem.evs):
        if ev.line is not None:
            room[ev.line] -= 1
            if room[ev.line] == -1:
                message = f"line {ev.line} has more cars than its {station.points()[ev.line - 1]} points: {advice}"
                yield Fault(field=f"evs[{index}].line", ev=ev.id, message=message)
    closed = station.closed_lines()
    spare = sum(max(0, points) for line, points in room.items() if line not in closed)
    free = [index for index, ev in enumerate(problem.evs) if ev.line is None]
    if len(free) > spare:
        message = f"there are more cars than points on lines that can charge: {advice}"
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
