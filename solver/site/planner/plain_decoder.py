"""The decoder in plain NumPy. It defines what `decoder` does faster, and is used only to test that."""

from collections.abc import Iterable

import numpy as np

from chargeplan.solver.compiled.arrays import Ints
from chargeplan.solver.site.planner.instance import Instance


def decode_plainly(instance: Instance, order: Iterable[int]) -> tuple[Ints, Ints]:
    """Let each car in turn take the most current that is left. Return the amps [car, minute] and each car's choice.

    Of its wirings a car takes the one that gives it the most, then the one that ends soonest, then the first.
    """
    fleet, minutes = instance.fleet, np.arange(instance.minutes)
    slack = np.array([steps.at(minutes) for steps in instance.capacity], np.int64)
    amps, choice = np.zeros((instance.size, instance.minutes), np.int64), np.zeros(instance.size, np.int64)
    for ev in order:
        need = fleet.amp_minutes()[ev]
        wirings = instance.coefficients[fleet.wiring[ev] :][: fleet.choices[ev]].astype(np.int64)
        offers = [most_current(instance, ev, coefficients, slack) for coefficients in wirings]
        ranks = [(-min(offer.sum(), need), np.count_nonzero(offer.cumsum() < need)) for offer in offers]
        choice[ev] = ranks.index(min(ranks))
        amps[ev] = offers[choice[ev]]
        slack -= np.outer(wirings[choice[ev]], amps[ev])
    return amps, choice


def most_current(instance: Instance, ev: int, coefficients: Ints, slack: Ints) -> Ints:
    """Return the amps that the car takes in each minute, on one wiring, of the slack that is left."""
    fleet, minutes = instance.fleet, np.arange(instance.minutes)
    need, loads = fleet.amp_minutes()[ev], coefficients > 0
    most = (slack[loads] // coefficients[loads, None]).min(axis=0, initial=fleet.max_amps[ev])
    most[(most < fleet.min_amps[ev]) | (minutes < fleet.arrival[ev]) | (minutes >= fleet.due[ev])] = 0
    for start in range(fleet.arrival[ev], fleet.due[ev]):
        offer = np.where(minutes >= start, most, 0)
        is_lacking = offer.cumsum() - offer < need
        if fleet.can_pause[ev] or offer[start : fleet.due[ev]][is_lacking[start : fleet.due[ev]]].all():
            return np.asarray(offer * is_lacking)
    return np.zeros(instance.minutes, np.int64)
