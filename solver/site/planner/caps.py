"""From the peak that each day may reach to a cap on the cars' power in each minute."""

import math

import numpy as np

from chargeplan.solver.compiled.arrays import Floats
from chargeplan.solver.site.model.series import Steps
from chargeplan.solver.site.planner.instance import UNLIMITED, Instance
from chargeplan.solver.site.planner.meter import METER_ROW, Windows

BELOW_A_STEP_KW = 1e-4  # a step is paid from its `from_kw` on
BISECTIONS = 30
ROUNDING = 1e-5  # of an amp. It covers that of a billed power


def shifted_to(windows: Windows, daily_kw: Floats, billed_kw: Floats) -> Floats:
    """Return daily peaks that are all moved alike, but not below the building's, so that these kW are billed."""
    most = UNLIMITED * float(windows.weight.max())
    if windows.charge.top_days == 1:
        return np.maximum(windows.least_kw, np.minimum(billed_kw, most)[windows.period])
    low, high = np.full(len(billed_kw), -daily_kw.max()), np.full(len(billed_kw), most)
    for _ in range(2 * BISECTIONS):
        middle = (low + high) / 2
        fits = windows.mean_of_top(np.maximum(windows.least_kw, daily_kw + middle[windows.period])) <= billed_kw
        low, high = np.where(fits, middle, low), np.where(fits, high, middle)
    return np.asarray(np.maximum(windows.least_kw, daily_kw + low[windows.period]))


def with_free_room(windows: Windows, daily_kw: Floats) -> Floats:
    """Return daily peaks that are raised as far as costs nothing: to the floor, or to just below the next step."""
    charge, billed = windows.charge, windows.billed_kw(daily_kw)
    free = np.array([charge.free_up_to(kw) for kw in billed.tolist()]) - BELOW_A_STEP_KW * bool(charge.steps)
    return shifted_to(windows, daily_kw, np.maximum(free, billed))


def cap_for(instance: Instance, daily_peaks: list[Floats]) -> Steps:
    """Return the amps × phases that the cars may take in each minute, so that no day exceeds its peak.

    What a window may import is spread evenly over the minutes in which cars could use it.
    """
    assert instance.meter is not None
    fleet, minutes = instance.fleet, np.arange(instance.minutes)
    most = fleet.max_amps * instance.coefficients[fleet.wiring, METER_ROW]
    rises, falls = (np.bincount(edge, most, len(minutes) + 1)[:-1] for edge in (fleet.arrival, fleet.due))
    spare = instance.meter.spare_amps.at(minutes)
    wanted, imported = np.maximum(0, np.cumsum(rises - falls) - spare), np.full(len(minutes), math.inf)
    for windows, daily_kw in zip(instance.peaks, daily_peaks, strict=True):
        counts = windows.weight > 0
        allowed = np.full(len(counts), math.inf)
        allowed[counts] = daily_kw[windows.day[counts]] / windows.weight[counts] - windows.alone_kw[counts]
        level = even_level(windows.by_window(wanted), np.maximum(0, allowed) / instance.meter.kw_per_amp)
        imported = np.minimum(imported, level[(minutes - windows.first) // windows.charge.window_minutes])
    return in_whole_amps(Steps(minutes, spare + imported))


def in_whole_amps(cap: Steps) -> Steps:
    return Steps(cap.since, np.floor(np.minimum(cap.values + ROUNDING, UNLIMITED))).without_repeats()


def even_level(wanted: Floats, allowed: Floats) -> Floats:
    """Return for each row the highest level to which its entries can be cut and have a mean of what is allowed."""
    length, rising = wanted.shape[1], np.sort(wanted, axis=1)
    below = np.cumsum(rising, axis=1) - rising
    level = ((length * allowed[:, None] - below) / np.arange(length, 0, -1)).max(axis=1)
    return np.where(rising.sum(axis=1) <= length * allowed, math.inf, level)
