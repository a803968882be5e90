"""Solar as the annealing sees it: every kWh is charged the grid's price, and a plan pays for the sun that it leaves.

The solar that is left in a minute is the slack of the meter's row, less the slack that it has when all is used.
"""

from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Ints, Singles
from chargeplan.solver.compiled.kernel import at, inlined
from chargeplan.solver.site.planner.draft import Draft, Record
from chargeplan.solver.site.planner.instance import Instance
from chargeplan.solver.site.planner.meter import METER_ROW


class Sun(NamedTuple):
    """Arrays by the minute, which are empty at a site with no spare solar."""

    used_up: Singles  # the slack of the meter's row when the cars take just the spare solar
    saving: Singles  # of an amp-minute on one phase that is solar, in the currency of the aims
    sunny_before: Ints  # how many earlier minutes have spare solar


def new_sun(instance: Instance, unit_price: float) -> Sun:
    if instance.meter is None or not instance.has_solar:
        return Sun(np.zeros(0, np.float32), np.zeros(0, np.float32), np.zeros(0, np.int64))
    meter, minutes = instance.meter, np.arange(instance.minutes)
    spare = meter.spare_amps.at(minutes)
    saving = instance.price.plus(meter.export_price, -1).at(minutes) * meter.kw_per_amp / 60 / unit_price * (spare > 0)
    used_up = instance.capacity[METER_ROW].at(minutes) - spare
    return Sun(used_up.astype(np.float32), saving.astype(np.float32), np.concatenate([[0], np.cumsum(spare > 0)]))


@inlined
def shines(sun: Sun, start: int, end: int) -> bool:
    return len(sun.saving) > 0 and bool(sun.sunny_before[at(end)] > sun.sunny_before[at(start)])


@inlined
def meter_term(draft: Draft, car: Record) -> Record:
    """Return the term in the meter's row of a car, or of its seat. The site must have spare solar."""
    return draft.terms[at(car.end_term - at(1))]


@inlined
def saving_in(sun: Sun, slack: int, minute: int, load: int) -> float:
    """Return what the sun takes off the cost of a further load in a minute in which the meter's row has this slack."""
    left, none = np.float32(slack) - sun.used_up[at(minute)], np.float32(0)
    saving: float = sun.saving[at(minute)] * (max(left, none) - max(left - np.float32(load), none))
    return saving


@inlined
def saving_between(draft: Draft, sun: Sun, term: Record, load: int, start: int, end: int) -> float:
    saving = 0.0
    for minute in range(start, end):
        saving += saving_in(sun, draft.slack[at(term.shift + minute)], minute, load)
    return saving


@inlined
def alike_in_saving(
    draft: Draft, sun: Sun, term: Record, load: int, focus: int, start: int, end: int
) -> tuple[int, int]:
    """Return the part of a stretch, around the focus, in which a further load saves no less than it does there."""
    least = saving_in(sun, draft.slack[at(term.shift + focus)], focus, load) - 1e-9
    first, last = focus, focus + 1
    while first > start and saving_in(sun, draft.slack[at(term.shift + first - 1)], first - 1, load) >= least:
        first -= 1
    while last < end and saving_in(sun, draft.slack[at(term.shift + last)], last, load) >= least:
        last += 1
    return first, last
