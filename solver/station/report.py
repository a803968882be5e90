"""From a plan in arrays to the schedule that users read."""

import numpy as np

from chargeplan.solver.inputs.times import format_like
from chargeplan.solver.search.anytime import StopReason
from chargeplan.solver.station.instance import Instance, Plan, objective_of
from chargeplan.solver.station.problem import Problem
from chargeplan.solver.station.schedule import Schedule, Slot
from chargeplan.solver.station.search import Search
from chargeplan.solver.station.verifier import verify
from chargeplan.solver.station.waiting import unavoidable_tardiness, wait_reasons


class InfeasibleScheduleError(RuntimeError):
    """The verifier turned down one of our own schedules. This is a bug, and the schedule must not be used."""


def build_schedule(
    problem: Problem, instance: Instance, search: Search, plan: Plan, lower_bound: int | None, reason: StopReason | None
) -> Schedule:
    fleet, zone = instance.fleet, problem.station.timezone
    end = plan.start + fleet.minutes
    tardiness = np.maximum(0, end - fleet.due)
    times = plan.start + instance.origin, end + instance.origin
    rows = np.stack([plan.line + 1, *times, tardiness, unavoidable_tardiness(instance)], axis=1).tolist()
    slots = [
        Slot(
            id=ev.id,
            line=line,
            start=format_like(start, ev.arrival, zone),
            end=format_like(end, ev.arrival, zone),
            tardiness_minutes=late,
            wait_reason=why,
            unavoidable_tardiness_minutes=unavoidable,
        )
        for ev, (line, start, end, late, unavoidable), why in zip(
            problem.evs, rows, wait_reasons(instance, plan), strict=True
        )
    ]
    schedule = Schedule(
        algorithm=search.options.algorithm,
        seed=search.options.seed,
        stop_reason=reason,
        evaluations=search.evaluations,
        solve_seconds=0,
        total_tardiness_minutes=int(tardiness.sum()),
        late_evs=int(np.count_nonzero(tardiness)),
        objective=objective_of(fleet, plan),
        lower_bound=lower_bound,
        evs=slots,
    )
    if violations := verify(problem, schedule).violations:
        raise InfeasibleScheduleError(f"the schedule breaks the {violations[0].rule} rule: {violations[0].message}")
    schedule.solve_seconds = round(search.elapsed, 4)
    return schedule
