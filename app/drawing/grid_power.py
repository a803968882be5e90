"""What a site takes from the grid, against its billed peak, laid out for drawing."""

import math
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Floats, Ints
from chargeplan.solver.site.live.bill.cap import BillCap, allowed_peaks
from chargeplan.solver.site.live.bill.counting import charges_of
from chargeplan.solver.site.live.bill.net import latest_kw
from chargeplan.solver.site.model.hours import period_names
from chargeplan.solver.site.model.plan import Bill
from chargeplan.solver.site.model.series import Horizon, Steps
from chargeplan.solver.site.model.wiring import Site
from chargeplan.solver.site.planner.meter import calendar_of


class GridLoading(NamedTuple):
    net_kw: Steps  # the building less the solar
    solar_kw: Steps
    peak_kw: Steps  # infinite where no window counts


def job_grid(site: Site, horizon: Horizon, bill: Bill | None) -> GridLoading | None:
    """Return the grid's side of a job, with the peaks that its plan is billed, or None with no solar and no peaks."""
    if not (site.solar or site.peak_charges):
        return None
    billed = {(peak.charge, peak.period): peak.kw for peak in bill.peaks} if bill else {}

    def billed_kw(index: int, days: Ints) -> Floats:
        names = period_names(days, (site.peak_charges or [])[index].period).tolist()
        return np.array([billed.get((index, name), math.inf) for name in names])

    return GridLoading(site.net_kw(horizon), site.solar_kw(horizon), peak_line(site, horizon, billed_kw))


def live_grid(cap: BillCap | None) -> GridLoading | None:
    """Return the grid's side of a live site from now on, with the peaks that it aims at."""
    if cap is None or not (cap.state.config.peak_charges or cap.state.config.solar or cap.meter(cap.state.now)):
        return None
    state, charges = cap.state, charges_of(cap.state)

    def aimed_kw(index: int, days: Ints) -> Floats:
        charge, so_far = charges[index]
        if so_far.aim is None or math.isinf(charge.free_up_to(so_far.aim.daily_kw[-1][1])):
            return np.full(len(days), math.inf)
        return allowed_peaks(state, charge, so_far, days)

    return GridLoading(cap.net(latest_kw(state)), cap.series.solar_kw, peak_line(state.config, cap.horizon, aimed_kw))


def peak_line(site: Site, horizon: Horizon, peak_kw: Callable[[int, Ints], Floats]) -> Steps:
    """Return the mean power at which a window reaches a peak. `peak_kw` gives that for a charge and some days."""
    lines = [Steps.constant(math.inf)]
    for index, charge in enumerate(site.peak_charges or []):
        first, weight, days = calendar_of(charge, horizon, site.timezone)
        if weight.any():
            kw = np.where(weight > 0, peak_kw(index, days) / np.maximum(weight, 1e-9), math.inf)
            lines.append(Steps((first + charge.window_minutes * np.arange(len(kw))).clip(0), kw))
    return reduce(Steps.lower_of, lines)
