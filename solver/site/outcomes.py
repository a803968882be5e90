"""The figures by which an operator compares one way of charging with another."""

import math
from collections.abc import Sequence
from itertools import count, pairwise

import numpy as np
from pydantic import BaseModel, Field

from chargeplan.solver.inputs.times import format_like, minute_down
from chargeplan.solver.site.model.claim import ClaimedEvPlan, ClaimedPeriod, SiteClaim
from chargeplan.solver.site.model.plan import Bill, EvPlan, Period, SitePlan
from chargeplan.solver.site.model.problem import SiteProblem
from chargeplan.solver.site.model.wiring import on_line
from chargeplan.solver.site.verifier.verify import verify

SHORT_KWH = 1e-6


class Outcome(BaseModel):
    delivered_kwh: float
    shortfall_kwh: float
    short_evs: int
    pauses: int = Field(
        default=0, description="How often a car that had started was left without current, and went on."
    )
    cost: float = Field(description="What the chargers add to the bill.")
    bill: Bill | None = None
    total: float | None = Field(default=None, description="Null with no `kwh_value`.")
    peak_kw: float = Field(description="Of the chargers.")
    peak_amps: float = Field(description="On the busiest line, with the building.")
    overload_minutes: int = Field(description="In which the chargers take a line above the main fuse.")


class Comparison(BaseModel):
    planned: Outcome
    equal_shares: Outcome = Field(description="What most load managers do.")
    no_control: Outcome = Field(description="Every car takes all that it can from its arrival, whatever the fuses.")


def outcome_of(problem: SiteProblem, plan: SitePlan | SiteClaim) -> Outcome:
    """Return the figures by which a plan is compared. A claim must state each car's lines and shortfall."""
    totals = plan if isinstance(plan, SitePlan) else verify(problem, plan)
    peak_amps, overload_minutes = main_fuse_load(problem, plan.evs)
    return Outcome(
        delivered_kwh=totals.delivered_kwh,
        shortfall_kwh=totals.shortfall_kwh,
        short_evs=sum((ev.shortfall_kwh or 0) >= SHORT_KWH for ev in plan.evs),
        pauses=sum(pauses_in(ev.periods) for ev in plan.evs),
        cost=totals.cost,
        bill=totals.bill,
        total=totals.total,
        peak_kw=totals.peak_kw,
        peak_amps=peak_amps,
        overload_minutes=overload_minutes,
    )


def pauses_in(periods: Sequence[Period | ClaimedPeriod]) -> int:
    return sum(one.end != following.start for one, following in pairwise(periods))


def main_fuse_load(problem: SiteProblem, evs: Sequence[EvPlan | ClaimedEvPlan]) -> tuple[float, int]:
    """Return the peak current on any line, with the building, and how many minutes the chargers overload one."""
    site, horizon = problem.site, problem.horizon(problem.stays())
    changes = np.zeros((site.lines, horizon.minutes + 1))
    for ev in evs:
        for period in ev.periods:
            start, end = (minute_down(time, site.timezone) - horizon.origin for time in (period.start, period.end))
            for line in ev.lines or []:
                changes[line - 1, start] += period.amps
                changes[line - 1, end] -= period.amps
    chargers = changes.cumsum(axis=1)[:, :-1]
    load = chargers + [building.at(np.arange(horizon.minutes)) for building in site.base_loads(horizon)]
    fuses = np.array([[on_line(site.max_amps, line)] for line in site.line_numbers])
    is_overloaded = (load > fuses + 1e-6) & (chargers > 0)
    return round(float(load.max(initial=0)), 3), int(is_overloaded.any(axis=0).sum())


def uncontrolled(problem: SiteProblem) -> SiteClaim:
    """Return a plan in which each car takes its most from its arrival. Cars with a choice of line take turns."""
    site, turns, plans = problem.site, count(), {}
    for ev, stay in sorted(zip(problem.evs, problem.stays(), strict=True), key=lambda car: car[1].arrival):
        has_choice = len(stay.connections) > 1 and stay.connections[0].phases < site.lines
        connection = stay.connections[next(turns) % len(stay.connections) if has_choice else 0]
        kwh_a_minute = stay.max_amps * site.kwh_per_amp_minute(connection.phases)
        minutes = 0
        if stay.max_amps >= stay.min_amps:
            minutes = min(stay.due - stay.arrival, math.ceil(ev.energy_kwh / kwh_a_minute - 1e-9))
        start, end = (
            format_like(minute, ev.arrival, site.timezone) for minute in (stay.arrival, stay.arrival + minutes)
        )
        plans[ev.id] = ClaimedEvPlan(
            id=ev.id,
            lines=list(connection.lines),
            periods=[ClaimedPeriod(start=start, end=end, amps=stay.max_amps)] if minutes else [],
            shortfall_kwh=max(0, ev.energy_kwh - minutes * kwh_a_minute),
        )
    return SiteClaim(evs=[plans[ev.id] for ev in problem.evs])
