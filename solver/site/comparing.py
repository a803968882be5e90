"""A plan beside what a site would have without it: equal shares, or no control at all."""

import math
from itertools import count

from chargeplan.solver.inputs.options import SiteOptions
from chargeplan.solver.inputs.times import format_like
from chargeplan.solver.site.model.claim import ClaimedEvPlan, ClaimedPeriod, SiteClaim
from chargeplan.solver.site.model.plan import SitePlan
from chargeplan.solver.site.model.problem import SiteProblem
from chargeplan.solver.site.outcomes import Comparison, outcome_of
from chargeplan.solver.site.solving import solve


def compare(problem: SiteProblem, plan: SitePlan) -> Comparison:
    """Return the figures of a site's plan beside those of equal shares and of charging with no control."""
    equal = plan if plan.algorithm == "equal" else solve(problem, SiteOptions(algorithm="equal"))
    return Comparison(
        planned=outcome_of(problem, plan),
        equal_shares=outcome_of(problem, equal),
        no_control=outcome_of(problem, uncontrolled(problem)),
    )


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
