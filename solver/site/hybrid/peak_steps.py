"""Which step of a peak charge each period ends on: the one choice in the relaxation that is not linear.

Each set of tolls bounds the gain of every combination of steps at once. The relaxation always works on the
combination whose bound is highest, until another's is. A price for each kW is a charge with a single step.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Floats
from chargeplan.solver.site.model.billing import PeakCharge
from chargeplan.solver.site.planner.meter import Windows

MOST_COMBINATIONS = 4_096  # with more, the periods climb their steps one by one, and the bound is weaker
BOUNDS_A_CLIMB = 4  # so that the rates have settled


class Step(NamedTuple):
    cost: float  # above what is paid without the cars
    up_to_kw: float
    price_above: float  # of each further kW. It is infinite where the next step begins there


def steps_above(charge: PeakCharge, without_kw: float, most_kw: float) -> list[Step]:
    """Return the steps on which a period can end, if the site alone is billed `without_kw`."""
    if not charge.steps:
        return [Step(0, without_kw, charge.price_per_kw or 0)]
    steps, kw = [], without_kw
    while kw <= most_kw:
        cost, kw = charge.price_at(kw) - charge.price_at(without_kw), charge.free_up_to(kw)
        steps.append(Step(cost, min(kw, most_kw), math.inf))
    return steps


class PeakSteps:
    def __init__(self, peaks: list[Windows], most_cars_kw: float) -> None:
        found = [
            steps_above(windows.charge, kw, max(kw, windows.least_kw.max()) + windows.weight.max() * most_cars_kw)
            for windows in peaks
            for kw in windows.billed_kw(windows.least_kw).tolist()
        ]
        self.counts = np.array([len(steps) for steps in found], np.int64)
        widest = int(self.counts.max(initial=1))
        table = np.array([steps + steps[-1:] * (widest - len(steps)) for steps in found]).reshape(-1, widest, 3)
        self.cost, self.up_to_kw, self.price_above = table.transpose(2, 0, 1)  # each is [period, step]
        self.periods = np.arange(len(found))
        self.chosen = np.zeros(len(found), np.int64)
        self.can_try_all = math.prod(self.counts.tolist()) <= MOST_COMBINATIONS
        self.combinations = np.array([*product(*map(range, self.counts))] if self.can_try_all else [], np.int64)
        self.forget()

    def forget(self) -> None:
        """Drop the bounds so far, which were for other values of energy."""
        self.most_gain = np.full(len(self.combinations), math.inf)
        self.bounds_taken = 0

    def of_chosen(self, table: Floats) -> Floats:
        return np.asarray(table[self.periods, self.chosen])

    def bound(self, gain: float, rates: Floats, price_factor: float) -> float:
        """Return a bound on any plan's gain, and choose the steps to try next.

        `gain` is a bound for plans that pay `rates` for each billed kW of each period, in place of the charges.
        """
        refund = rates[:, None] * self.up_to_kw - price_factor * self.cost
        self.bounds_taken += 1
        if self.can_try_all:
            self.most_gain = np.minimum(self.most_gain, gain + refund[self.periods, self.combinations].sum(axis=1))
            self.chosen = self.combinations[self.most_gain.argmax()]
            return float(self.most_gain.max())
        if self.bounds_taken % BOUNDS_A_CLIMB == 0:
            higher = np.minimum(self.chosen + 1, self.counts - 1)
            self.chosen = np.where(refund[self.periods, higher] > self.of_chosen(refund), higher, self.chosen)
        return float(gain + refund.max(axis=1).sum())
