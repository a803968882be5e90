"""The paper's decoder in plain NumPy: the definition that the compiled one in `decoder` is tested against."""

import numpy as np

from chargeplan.solver.compiled.arrays import Ints
from chargeplan.solver.station.instance import FREE, Instance, Plan, Supply


def decode(instance: Instance, order: Ints) -> Plan:
    """Return the plan in which each car in turn gets its earliest start, on the first line that offers it."""
    fleet, supply = instance.fleet, instance.supply
    plan, room = Plan.blank(instance.size), supply.room.copy()
    for position, ev in enumerate(order):
        placed = order[:position]
        times, loads = load_steps(supply, plan.line[placed], plan.start[placed], fleet.minutes[placed])
        lines = np.flatnonzero(room > 0).tolist() if fleet.line[ev] == FREE else [fleet.line[ev]]
        plan.start[ev], plan.line[ev] = min(
            (earliest_start(supply, times, loads, line, fleet.arrival[ev], fleet.minutes[ev]), line) for line in lines
        )
        room[plan.line[ev]] -= fleet.line[ev] == FREE
    return plan


def load_steps(supply: Supply, lines: Ints, starts: Ints, minutes: Ints) -> tuple[Ints, Ints]:
    """Return the minutes at which a load or a cap changes, and each line's load from each of them on."""
    times = np.unique(np.concatenate([supply.since, starts, starts + minutes]))
    steps = np.zeros((len(times), len(supply.room)), np.int64)
    np.add.at(steps, (np.searchsorted(times, starts), lines), 1)
    np.add.at(steps, (np.searchsorted(times, starts + minutes), lines), -1)
    return times, steps.cumsum(axis=0)


def earliest_start(supply: Supply, times: Ints, loads: Ints, line: int, arrival: int, minutes: int) -> int:
    raised = loads.copy()
    raised[:, line] += 1
    caps = supply.caps[np.searchsorted(supply.since, times, side="right") - 1]
    breaks_a_rule = (raised > caps).any(axis=1) | (np.ptp(raised, axis=1) > supply.imbalance_cap)
    broken_before = np.concatenate([[0], breaks_a_rule.cumsum()])

    # If a car cannot start on arrival, it starts when something changes.
    candidates = np.concatenate([[arrival], times[times > arrival]])
    first = np.searchsorted(times, candidates, side="right") - 1
    last = np.searchsorted(times, candidates + minutes)
    return int(candidates[broken_before[last] == broken_before[first]][0])
