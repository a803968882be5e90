"""Spending a share of the time on the relaxation: for prices, and for the bounds on missing energy and on cost."""

import math
from typing import NamedTuple

from chargeplan.solver.compiled.arrays import Floats
from chargeplan.solver.site.hybrid.goals import Tolls
from chargeplan.solver.site.hybrid.relaxation import Relaxation
from chargeplan.solver.site.search import SiteSearch

BATCH = 50  # iterations between two looks at the bound
PRICE_BATCHES = 10
ENERGY_BATCHES = 16
COST_BATCHES = 4
PRICE_SHARE, ENERGY_SHARE = 0.06, 0.04  # the most of the time that is left
CHEAPER = 0.6  # each try for the bound on cost values energy at this share of the one before
SAFETY = 1e-9  # against rounding in the sums


class Prices(NamedTuple):
    multipliers: Floats  # what the last kWh costs each car, in price and tolls
    tolls: Tolls


def prove_plain_bounds(search: SiteSearch) -> None:
    """Record two simple bounds: no car gets more than it could alone, and none pays less than the lowest price."""
    fleet, aims = search.instance.fleet, search.aims
    search.prove(aims.unavoidable_objective())
    lowest = aims.lowest_price * aims.unit_price
    search.cost_lines.append((lowest / fleet.weight.max(), 0) if lowest >= 0 else (0, lowest * aims.reach_kwh.sum()))


class Bounds:
    def __init__(self, search: SiteSearch) -> None:
        """Begin with the bounds of cars that each have the site to themselves."""
        self.search, aims = search, search.aims
        self.weight = search.instance.fleet.weight / aims.unit_weight
        self.value = aims.highest_price + aims.preferences.energy  # of a kWh of the lightest car
        self.relaxation = Relaxation(search.planner)
        self.bound_cost(self.value, 0, 0)

    def solve(self, batches: int, seconds: float) -> float:
        """Improve the relaxation, and return the least bound on its gain that is met on the way."""
        search, relaxation = self.search, self.relaxation
        deadline = search.elapsed + seconds
        least = math.inf if batches else relaxation.bound()
        # A call should take a few milliseconds.
        at_once = min(BATCH, max(1, 1_000_000 // len(relaxation.program.amps)))
        for _ in range(batches):
            for _ in range(BATCH // at_once):
                relaxation.improve(at_once)
                if is_late := search.elapsed > deadline or search.must_stop():
                    break
            least = min(least, relaxation.bound())
            if is_late:
                break
        return least + SAFETY * abs(least)

    def bound_cost(self, value: float, batches: int, seconds: float) -> None:
        """Record a bound on cost: a plan costs at least the value of its energy less the relaxation's gain."""
        search, aims = self.search, self.search.aims
        self.relaxation.aim_at(value * self.weight, 1 / aims.unit_price)
        gain = self.solve(batches, seconds)
        if not len(search.planner.conflicts):
            search.cost_lines.append((value / aims.unit_weight * aims.unit_price, -gain * aims.unit_price))

    def find_prices(self) -> Prices:
        search, aims = self.search, self.search.aims
        if aims.is_real.all():
            self.bound_cost(self.value, PRICE_BATCHES, PRICE_SHARE * search.remaining)
        else:
            self.relaxation.aim_at(aims.value, 1 / aims.unit_price)
            self.solve(PRICE_BATCHES, PRICE_SHARE * search.remaining)
        return Prices(self.relaxation.marginal_values(aims.value), self.relaxation.tolls())

    def bound_energy(self) -> None:
        search, aims = self.search, self.search.aims
        if not search.wants_bounds or len(search.planner.conflicts):
            return
        if not search.has_most_energy():
            self.relaxation.aim_at(self.weight, 0.0)
            search.prove(search.wanted - self.solve(ENERGY_BATCHES, ENERGY_SHARE * search.remaining) * aims.unit_weight)

    def tighten_cost(self, seconds: float) -> None:
        """Try ever lower values of energy for the bound on cost. The best, the last kWh's cost, is not known."""
        search = self.search
        if not search.wants_bounds or len(search.planner.conflicts) or search.aims.is_flat:
            return
        value, deadline = self.value, search.elapsed + seconds
        while search.elapsed < deadline and not search.must_stop():
            value, before = value * CHEAPER, search.cost_lower_bound or 0.0
            self.bound_cost(value, COST_BATCHES, deadline - search.elapsed)
            if (search.cost_lower_bound or 0.0) <= before + 1e-4 * abs(before) or value < 0.01 * self.value:
                break
