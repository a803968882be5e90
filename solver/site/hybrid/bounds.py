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
COST_BATCHES, TOTAL_BATCHES = 4, 40
MOST_VALUE = 30  # times the usual. The relaxation hardly settles for a kWh that is worth more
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


def least_gain(search: SiteSearch, relaxation: Relaxation, batches: int, seconds: float) -> float:
    """Improve the relaxation, and return the least bound on its gain that is met on the way."""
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


def bound_energy(search: SiteSearch, used: Relaxation | None = None) -> None:
    """Record a bound on missing energy, where that matters. It may start from a relaxation that has no meter."""
    aims = search.aims
    is_needed = search.wants_bounds and not search.has_most_energy() and aims.stated_value > aims.usual_value
    if is_needed and not len(search.planner.conflicts):
        relaxation = used or Relaxation(search.planner)
        relaxation.aim_at(search.instance.fleet.weight / aims.unit_weight, 0.0)
        gain = least_gain(search, relaxation, ENERGY_BATCHES, ENERGY_SHARE * search.remaining)
        search.prove(search.wanted - gain * aims.unit_weight)


class Bounds:
    def __init__(self, search: SiteSearch, relaxation: Relaxation) -> None:
        """Begin with the bounds of cars that each have the site to themselves."""
        self.search, aims = search, search.aims
        self.weight = search.instance.fleet.weight / aims.unit_weight
        self.value = aims.usual_value
        self.relaxation = relaxation
        self.bound_cost(self.value, 0, 0)

    def bound_cost(self, value: float, batches: int, seconds: float) -> None:
        """Record a bound on cost: a plan costs at least the value of its energy less the relaxation's gain."""
        search, aims = self.search, self.search.aims
        self.relaxation.aim_at(value * self.weight, 1 / aims.unit_price)
        gain = least_gain(search, self.relaxation, batches, seconds)
        if not len(search.planner.conflicts):
            search.cost_lines.append((value / aims.unit_weight * aims.unit_price, -gain * aims.unit_price))

    def find_prices(self) -> Prices:
        search, aims = self.search, self.search.aims
        if aims.is_real.all():
            self.bound_cost(self.value, PRICE_BATCHES, PRICE_SHARE * search.remaining)
        else:
            self.relaxation.aim_at(aims.value, 1 / aims.unit_price)
            least_gain(search, self.relaxation, PRICE_BATCHES, PRICE_SHARE * search.remaining)
        return Prices(self.relaxation.marginal_values(aims.value), self.relaxation.tolls())

    def tighten_cost(self, seconds: float) -> None:
        """Try ever lower values of energy for the bound on cost. The best, the last kWh's cost, is not known."""
        search = self.search
        if not search.wants_bounds or len(search.planner.conflicts) or search.aims.is_flat:
            return
        value, deadline = self.value, search.elapsed + seconds
        if search.instance.kwh_value:  # the bound on the total is best at the stated value
            self.bound_cost(min(search.aims.stated_value, MOST_VALUE * value), TOTAL_BATCHES, seconds)
            return
        while search.elapsed < deadline and not search.must_stop():
            value, before = value * CHEAPER, search.cost_lower_bound or 0.0
            self.bound_cost(value, COST_BATCHES, deadline - search.elapsed)
            if (search.cost_lower_bound or 0.0) <= before + 1e-4 * abs(before) or value < 0.01 * self.value:
                break
