"""The whole model for OR-Tools CP-SAT: a yardstick for the benchmarks and an oracle for the tests."""

from itertools import permutations
from typing import NamedTuple

from ortools.sat.python import cp_model

from chargeplan.solver import Options, Problem, solve
from chargeplan.solver.inputs.times import NEVER, minute_down


class Outcome(NamedTuple):
    objective: int
    is_proven: bool


def solve_with_cpsat(problem: Problem, seconds: float, workers: int) -> Outcome:
    """It starts from the `edt` schedule, and falls back on it."""
    station, stays, hint = problem.station, problem.stays(), solve(problem, Options(algorithm="edt"))
    lines, first = range(1, station.lines + 1), min(stay.arrival for stay in stays)
    # No car is later than the whole of a known schedule, and none need start after all others could have ended.
    reopening = max([first, *(cap.until for cap in station.caps() if cap.until < NEVER)])
    busy_until = max(reopening, *(stay.arrival for stay in stays)) + sum(stay.minutes for stay in stays)
    model = cp_model.CpModel()
    charging: dict[int, list[cp_model.IntervalVar]] = {line: [] for line in lines}
    idle: dict[int, list[cp_model.IntervalVar]] = {line: [] for line in lines}
    chosen: dict[int, list[cp_model.IntVar]] = {line: [] for line in lines}
    tardiness = []
    for ev, stay, slot in zip(problem.evs, stays, hint.evs, strict=True):
        latest = min(busy_until, stay.due + hint.objective // ev.weight) - stay.minutes
        start = model.new_int_var(stay.arrival, latest, "")
        model.add_hint(start, minute_down(slot.start, None))
        late = model.new_int_var(0, hint.objective, "")
        model.add_max_equality(late, [0, start + stay.minutes - stay.due])
        tardiness.append(ev.weight * late)
        options = {line: model.new_bool_var("") for line in lines if ev.line in (None, line)}
        model.add_exactly_one(options.values())
        for line, is_on in options.items():
            model.add_hint(is_on, line == slot.line)
            chosen[line].append(is_on)
            charging[line].append(model.new_optional_fixed_size_interval_var(start, stay.minutes, is_on, ""))
            end = start + stay.minutes
            idle[line] += [
                model.new_optional_interval_var(first, start - first, start, is_on, ""),
                model.new_optional_interval_var(end, busy_until - end, busy_until, is_on, ""),
                model.new_optional_fixed_size_interval_var(first, busy_until - first, ~is_on, ""),
            ]
    for line, points in zip(lines, station.points(), strict=True):
        model.add(sum(chosen[line]) <= points)
        model.add_cumulative(charging[line], [1] * len(charging[line]), station.max_active)
        for cap in station.caps():
            since, until = max(cap.since, first), min(cap.until, busy_until)
            if cap.line in (None, line) and since < until and cap.max_active < station.max_active:
                blocked = model.new_fixed_size_interval_var(since, until - since, "")
                demands = [1] * len(charging[line]) + [station.max_active - cap.max_active]
                model.add_cumulative([*charging[line], blocked], demands, station.max_active)
    # load(i) - load(k) <= K is load(i) + the cars that could be on k but are not charging there <= K + all of those.
    for line, other in permutations(lines, 2):
        intervals = charging[line] + idle[other]
        model.add_cumulative(intervals, [1] * len(intervals), station.imbalance_cap + len(chosen[other]))
    model.minimize(sum(tardiness))

    cpsat = cp_model.CpSolver()
    cpsat.parameters.max_time_in_seconds, cpsat.parameters.num_workers = seconds, workers
    status = cpsat.solve(model)
    if status == cp_model.UNKNOWN:
        return Outcome(hint.objective, False)
    assert status in (cp_model.OPTIMAL, cp_model.FEASIBLE), cpsat.status_name(status)
    return Outcome(round(cpsat.objective_value), status == cp_model.OPTIMAL)
