"""What makes one plan better than another, in one currency: the mean price of a kWh is 1."""

import math
from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Floats, Ints
from chargeplan.solver.site.model.series import Steps
from chargeplan.solver.site.planner.costing import costs_of
from chargeplan.solver.site.planner.instance import Instance, Periods, delivered_kwh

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
    fairness_in_total: float = 0.001  # likewise, of all the energy's price, where a kWh has a value
    is_filled_afterwards: bool = False  # whether cars later take what they lack, so that no cost can deny them any


class Figures(NamedTuple):
    objective: float
    cost: float
    worst_share: float
    periods: int
    pauses: int
    score: float  # all the aims together; less is better
    first_aim: float  # the total where a kWh has a value, and otherwise the objective


class Aims:
    def __init__(self, instance: Instance, reach: Ints, preferences: Preferences) -> None:
        fleet, minutes = instance.fleet, max(1, instance.minutes)
        self.instance, self.preferences = instance, preferences
        self.reach_kwh = np.where(reach >= fleet.amp_minutes(), fleet.energy_kwh, reach * fleet.kwh_per_amp_minute)
        prices = prices_on_offer(instance)
        magnitude = Steps(instance.price.since, np.abs(instance.price.values))
        self.unit_price = float(magnitude.sum_before(minutes)) / minutes + peak_price(instance, self.reach_kwh) or 1.0
        self.is_flat = bool(np.ptp(prices) == 0) and not (instance.peaks or instance.kwh_value)
        self.lowest_price = float(prices.min()) / self.unit_price
        self.highest_price = max(0.0, float(prices.max())) / self.unit_price

        self.is_real = fleet.weight >= min(1, fleet.weight.max(initial=0))
        self.unit_weight = float(fleet.weight[self.is_real].min(initial=np.inf))
        self.counts = self.is_real & (reach > 0)  # which cars count toward the worst share
        self.mean_kwh = float(self.reach_kwh[self.counts].mean()) if self.counts.any() else 1.0
        # What a kWh of the lightest car is worth, where the site says so.
        self.stated_value = (instance.kwh_value or math.inf) * self.unit_weight / self.unit_price
        self.usual_value = min(self.highest_price + preferences.energy, self.stated_value)  # as the search takes it
        self.value = self.values(preferences.energy)
        self.fairness = preferences.fairness * (self.highest_price + preferences.energy) * self.reach_kwh.sum()
        if instance.kwh_value:
            self.fairness = preferences.fairness_in_total * min(1, self.stated_value) * self.reach_kwh.sum()
        # With one price, haste has nothing to spoil. A long stay gets no more of it in all than one of a day.
        hours = np.maximum((fleet.due - fleet.arrival) / 60, 24)
        self.haste = preferences.haste * (10 if self.is_flat else 1) / 60 * 24 / hours

    def values(self, energy: float) -> Floats:
        """Return what the search takes a kWh to be worth to each car: more than it can cost, or the stated value."""
        weight = self.instance.fleet.weight / self.unit_weight
        return np.minimum(self.highest_price * np.maximum(1, weight) + energy * weight, self.stated_value * weight)

    def unavoidable_objective(self) -> float:
        return float(self.instance.fleet.weight @ (self.instance.fleet.energy_kwh - self.reach_kwh))

    def figures(self, periods: Periods) -> Figures:
        fleet, preferences, kwh_value = self.instance.fleet, self.preferences, self.instance.kwh_value
        ev, start, end, amps, _ = periods
        kwh, cost = delivered_kwh(fleet, periods), costs_of(self.instance, periods).in_all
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
            (self.value if kwh_value is None else fleet.weight * kwh_value / self.unit_price) @ missing
            + cost / self.unit_price
            + self.fairness * -math.log(worst_share + LEAST_SHARE)
            + self.mean_kwh * unsteadiness
            + waited @ self.haste[ev]
        )
        objective = float(fleet.weight @ (fleet.energy_kwh - kwh))
        first_aim = objective if kwh_value is None else cost + kwh_value * objective
        return Figures(objective, cost, worst_share, len(ev), pauses, float(score), first_aim)


def prices_on_offer(instance: Instance) -> Floats:
    """Return every price that a kWh can have, from the grid or from the sun."""
    series = [instance.price, *([instance.meter.export_price] if instance.meter and instance.has_solar else [])]
    return np.concatenate([steps.values[steps.since < max(1, instance.minutes)] for steps in series])


def peak_price(instance: Instance, reach_kwh: Floats) -> float:
    """Return roughly what the peak charges add to a kWh, if the load is even over the time in which cars are there."""
    if not instance.peaks or not reach_kwh.any():
        return 0.0
    fleet, size = instance.fleet, instance.minutes + 1
    hours = (
        np.count_nonzero(np.cumsum(np.bincount(fleet.arrival, None, size) - np.bincount(fleet.due, None, size))) / 60
    )
    # A kW that is paid for serves the rest of its period too, so a short horizon is not charged with all of it.
    return sum(one.charge.mean_price_per_kw * len(one.period_names) for one in instance.peaks) / max(hours, 24)
