"""A station's schedule laid out for drawing. The dashboard and the exported pictures both start from this."""

from collections.abc import Callable
from functools import partial
from itertools import groupby
from typing import NamedTuple

from pydantic import BaseModel, Field

from chargeplan.app.drawing.rows import rows_of
from chargeplan.solver.inputs.times import Moment, PlannedTime, format_like, minute_down
from chargeplan.solver.station.live.state import Period, StationState
from chargeplan.solver.station.live.views import Conflict, conflicts_of
from chargeplan.solver.station.model import Station
from chargeplan.solver.station.problem import Problem
from chargeplan.solver.station.schedule import Schedule, WaitReason
from chargeplan.solver.station.verifier import CapSteps, Charge, cap_steps, spans
from chargeplan.solver.stays.views import Interval


class Bar(BaseModel):
    id: str
    line: int
    row: int = Field(description="Cars of one line that are there at the same time have different rows.")
    arrival: PlannedTime
    due: PlannedTime
    periods: list[Interval]
    tardiness_minutes: int
    unavoidable_tardiness_minutes: int
    wait_reason: WaitReason | None


class LoadStep(BaseModel):
    """The loads from one time on, until the next step."""

    time: PlannedTime
    loads: list[int]
    caps: list[int]


class Timeline(BaseModel):
    lines: int
    max_active: int
    spread: int = Field(description="K, the most by which the loads of two lines may differ.")
    evs: list[Bar]
    steps: list[LoadStep]
    now: PlannedTime | None = None
    conflicts: list[Conflict] = []


class RawBar(NamedTuple):
    """A car's stay and charging periods in whole minutes, from which its `Bar` is made."""

    id: str
    line: int
    arrival: int
    due: int
    periods: list[Period]
    unavoidable: int
    wait_reason: WaitReason | None = None


def job_timeline(problem: Problem, schedule: Schedule) -> Timeline:
    raw_bars = [
        RawBar(
            slot.id,
            slot.line,
            stay.arrival,
            stay.due,
            [(minute_down(slot.start, None), minute_down(slot.end, None))],
            slot.unavoidable_tardiness_minutes,
            slot.wait_reason,
        )
        for stay, slot in zip(problem.stays(), schedule.evs, strict=True)
    ]
    sample_time = problem.evs[0].arrival if problem.evs else 0
    return lay_out(
        problem.station,
        cap_steps(problem.station),
        raw_bars,
        partial(format_like, sample_time=sample_time, zone=problem.station.timezone),
    )


def station_timeline(state: StationState, reasons: dict[str, WaitReason | None]) -> Timeline:
    raw_bars = []
    for car in state.stays:
        unavoidable = min(car.tardiness, max(0, car.arrival + car.minutes - car.due))
        periods = car.periods or [(car.arrival, car.arrival)]  # a fixed car may have none
        raw_bars.append(RawBar(car.id, car.line, car.arrival, car.due, periods, unavoidable, reasons.get(car.id)))
    # Loads are drawn from now on: those of the past would lack the cars that have left.
    timeline = lay_out(state.config, state.config.limits.for_verifier, raw_bars, state.show, since=state.now)
    return timeline.model_copy(update={"now": state.show(state.now), "conflicts": conflicts_of(state)})


def lay_out(
    station: Station, limits: CapSteps, raw_bars: list[RawBar], show: Callable[[int], Moment], since: int | None = None
) -> Timeline:
    rows = rows_by_line(raw_bars)
    bars = [
        Bar(
            id=car.id,
            line=car.line,
            row=rows[car.id],
            arrival=show(car.arrival),
            due=show(car.due),
            periods=[Interval(start=show(start), end=show(end)) for start, end in car.periods],
            tardiness_minutes=max(0, car.periods[-1][1] - car.due),
            unavoidable_tardiness_minutes=car.unavoidable,
            wait_reason=car.wait_reason,
        )
        for car in raw_bars
    ]
    charges = [Charge(car.line, *period) for car in raw_bars for period in car.periods]
    first = min((car.arrival for car in raw_bars), default=0) if since is None else since
    last = max([first, *(charge.end for charge in charges)])
    frame = Charge(1, first, first), Charge(1, last + 1, last + 1)  # no load, but the spans then begin and end here
    steps = [
        LoadStep(time=show(span.start), loads=list(span.loads), caps=list(span.caps))
        for span in spans(limits, [*charges, *frame])
        if first <= span.start <= last
    ]
    return Timeline(
        lines=station.lines, max_active=station.max_active, spread=station.imbalance_cap, evs=bars, steps=steps
    )


def rows_by_line(raw_bars: list[RawBar]) -> dict[str, int]:
    """Return each car's row within its line's panel, by the car's id."""
    rows: dict[str, int] = {}
    for _, of_line in groupby(sorted(raw_bars, key=lambda car: (car.line, car.periods)), lambda car: car.line):
        stays = {car.id: (car.arrival, max(car.due, car.periods[-1][1])) for car in of_line}
        rows |= zip(stays, rows_of(list(stays.values())), strict=True)
    return rows
