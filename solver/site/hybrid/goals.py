"""The aims as the kernels see them: what a car's energy, its periods and their times cost."""

from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Floats, Ints
from chargeplan.solver.compiled.kernel import at, inlined
from chargeplan.solver.site.planner.draft import Record

GOAL = np.dtype(
    [
        ("kwh", np.float64),  # of an amp-minute
        ("reach", np.int64),  # the amp-minutes that it can get at best
        ("value", np.float64),  # of a kWh
        ("haste", np.float64),
        ("concavity", np.float64),  # by how much each missing kWh makes the next one worth more
        ("fair_shortfall", np.float64),  # beyond these missing kWh it is among the worst served
        ("unfairness", np.float64),  # the further concavity from there on
        ("multiplier", np.float64),  # while needs are soft: what a kWh is worth where the need is just met
        ("stiffness", np.float64),  # and by how much that changes with each kWh too few or too many
        ("surplus", np.float64),  # and the amp-minutes beyond its reach that it aims at
    ]
)
LEFT_OUT = 2.0  # what a car that gets nothing costs, in periods
UNFINISHED = 10.0  # how many times its value a kWh counts that makes a car break its own rules


class Tolls(NamedTuple):
    """The relaxation's prices for the room that an amp takes up, negative where an amp supports another line."""

    cell: Ints  # of each minute
    of_wiring: Floats  # [wiring, cell]: for an amp-minute


class Rates(NamedTuple):
    """What the kernels charge, in the currency of the aims."""

    temperature: float
    period: float
    pause: float
    change_now: float
    full: float
    toll: float  # the share of the tolls that a car pays when it is placed
    is_exact: bool  # whether needs are to be met exactly; otherwise they are soft


@inlined
def shortfall_cost(goal: Record, missing: float) -> float:
    """Return what fair shares add to the plain value of the missing kWh."""
    unfair = max(0.0, missing - goal.fair_shortfall)
    cost: float = 0.5 * (goal.concavity * missing * missing + goal.unfairness * unfair * unfair)
    return cost


@inlined
def energy_cost(goal: Record, rates: Rates, offered: int, last_amps: int, must_be_full: bool) -> float:
    """Return the cost to a car of being offered so many amp-minutes, of which the last minute has `last_amps`.

    A soft need is an augmented Lagrangian: a car may borrow or lend energy, at a rate that grows with the amount.
    """
    value: float = goal.value * (UNFINISHED if must_be_full else 1.0)
    # Else a car's first period would cost more than the small share with which it could begin.
    left_out = LEFT_OUT * rates.period * (offered == 0)
    if rates.is_exact:
        if offered >= goal.reach:
            wasted: float = max(0, offered - goal.reach - last_amps + 1) * goal.kwh
            return UNFINISHED * (float(goal.value) * wasted + rates.full * (wasted > 0))
        missing: float = (goal.reach - offered) * goal.kwh
        short = rates.full * (UNFINISHED if must_be_full else 1.0)
        return value * missing + shortfall_cost(goal, missing) + short + left_out
    missing = (goal.reach + goal.surplus - offered) * goal.kwh
    soft: float = min(missing, (value - goal.multiplier) / goal.stiffness)
    cost: float = soft * (goal.multiplier + 0.5 * goal.stiffness * soft)
    return float(cost + value * (missing - soft) + shortfall_cost(goal, max(0.0, missing)) + left_out)


@inlined
def amp_cost(goal: Record, price_sums: Floats, arrival: int, start: int, end: int) -> float:
    """Return the cost of one amp from `start` to `end`, in price and in waiting."""
    waiting = goal.haste * (end - start) * (0.5 * (start + end) - arrival)
    cost: float = goal.kwh * (price_sums[at(end)] - price_sums[at(start)] + waiting)
    return cost
