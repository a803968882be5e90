"""What makes one plan better than another, in one currency: the mean price of a kWh is 1."""

import math
from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Floats, Ints
from chargeplan.solver.site.model.series import Steps
from chargeplan.solver.site.planner.instance import Instance, Periods, costs, delivered_kwh

LEAST_SHARE = 0.05  # is added to a share before its logarithm is taken


class Preferences(NamedTuple):
    """The exchange rates between the aims."""

    energy: float = 2.0  # what a kWh of the lightest car is worth beyond the highest price
    period: float = 0.0015  # the cost of a period, as a share of a mean car's energy at the mean price
    pause: float = 0.004  # likewise, and on top of the period that follows it
    change_now: float = 0.004  # likewise, for changing the current of a car that is charging at minute 0
    full: float = 0.005  # likewise, for leaving a car short at all
    haste: float = 0.001  # by how much a kWh gets dearer for each hour that its car has waited
    fairness: float = 0.012  # the share of all the energy that is given for a rise of 1 in the worst share's logarithm


class Figures(NamedTuple):
    objective: float
    cost: float
    worst_share: float
    periods: int
    pauses: int
    score: float  # all the aims together; less is better


class Aims:
    def __init__(self, instance: Instance, reach: Ints, preferences: Preferences) -> None:
        fleet, minutes = instance.fleet, max(1, instance.minutes)
        self.instance, self.preferences = instance, preferences
        self.reach_kwh = np.where(reach >= fleet.amp_minutes(), fleet.energy_kwh, reach * fleet.kwh_per_amp_minute)
        prices = instance.price.values[instance.price.since < minutes]
        magnitude = Steps(instance.price.since, np.abs(instance.price.values))
        self.unit_price = float(magnitude.sum_before(minutes)) / minutes or 1.0
        self.is_flat = bool(np.ptp(prices) == 0)
        self.lowest_price = float(prices.min()) / self.unit_price
        self.highest_price = max(0.0, float(prices.max())) / self.unit_price

        self.is_real = fleet.weight >= min(1, fleet.weight.max(initial=0))
        self.unit_weight = float(fleet.weight[self.is_real].min(initial=np.inf))
        self.counts = self.is_real & (reach > 0)  # which cars count toward the worst share
        self.mean_kwh = float(self.reach_kwh[self.counts].mean()) if self.counts.any() else 1.0
        self.value = self.values(preferences.energy)
        self.fairness = preferences.fairness * (self.highest_price + preferences.energy) * self.reach_kwh.sum()
        # With one price, haste has nothing to spoil. A long stay gets no more of it in all than one of a day.
        hours = np.maximum((fleet.due - fleet.arrival) / 60, 24)
        self.haste = preferences.haste * (10 if self.is_flat else 1) / 60 * 24 / hours

    def values(self, energy: float) -> Floats:
        """Return what a kWh is worth to each car. Even to a stand-in that is more than it can cost."""
        weight = self.instance.fleet.weight / self.unit_weight
        return np.asarray(self.highest_price * np.maximum(1, weight) + energy * weight)

    def unavoidable_objective(self) -> float:
        return float(self.instance.fleet.weight @ (self.instance.fleet.energy_kwh - self.reach_kwh))

    def figures(self, periods: Periods) -> Figures:
        fleet, preferences = self.instance.fleet, self.preferences
        ev, start, end, amps, _ = periods
        kwh, cost = delivered_kwh(fleet, periods), float(costs(self.instance, periods).sum())
        missing = self.reach_kwh - kwh
        worst_share = float((kwh[self.counts] / self.reach_kwh[self.counts]).min(initial=1))
        is_first = np.diff(ev, prepend=-1) != 0
        is_late = start > np.where(is_first, fleet.arrival[ev], np.roll(end, 1))
        pauses = int(np.count_nonzero(is_late & (~is_first | (fleet.amps_now[ev] > 0))))
        kept_now = np.count_nonzero(is_first & ~is_late & (amps == fleet.amps_now[ev]))
        unsteadiness = (
            preferences.period * (len(ev) - kept_now)
            + preferences.pause * pauses
            + preferences.change_now * (np.count_nonzero(fleet.amps_now) - kept_now)
            + preferences.full * np.count_nonzero(missing > 1e-9)
        )
        waited = (end - start) * amps * fleet.kwh_per_amp_minute[ev] * ((start + end) / 2 - fleet.arrival[ev])
        score = (
            self.value @ missing
            + cost / self.unit_price
            + self.fairness * -math.log(worst_share + LEAST_SHARE)
            + self.mean_kwh * unsteadiness
            + waited @ self.haste[ev]
        )
        return Figures(float(fleet.weight @ (fleet.energy_kwh - kwh)), cost, worst_share, len(ev), pauses, float(score))
