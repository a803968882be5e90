"""The relaxation's meter: what each cell imports from the grid, and the peaks that those imports make.

All powers are in amps × phases. A cell imports at least its load less its spare solar. A day's peak is at least the
weighted mean power of each of its groups, which are runs of whole windows. The mean of a period's k highest days is
the least, over all thresholds, of the threshold plus the days' excesses over it, divided by k. All of that is linear.
"""

from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Floats, Ints, Singles
from chargeplan.solver.compiled.kernel import at, inlined
from chargeplan.solver.site.planner.draft import Records
from chargeplan.solver.site.planner.instance import Instance
from chargeplan.solver.site.planner.meter import Windows

CELL = np.dtype(
    [
        ("minutes", np.float64),
        ("premium", np.float64),  # what an amp-minute from the grid costs above one from the sun
        ("amps", np.float64),  # imported
        ("ahead", np.float64),  # the amps, extrapolated by their last step
        ("peak_toll", np.float64),  # the sum over its groups
    ]
)
GROUP = np.dtype(
    [
        ("first_cell", np.int64),
        ("end_cell", np.int64),
        ("day", np.int64),
        ("minutes", np.float64),
        ("weight", np.float64),
        ("alone", np.float64),  # its mean power without the cars
        ("toll", np.float64),  # for an amp-minute
        ("toll_step", np.float64),
    ]
)
DAY = np.dtype(
    [
        ("period", np.int64),
        ("least", np.float64),  # its peak without the cars
        ("minutes", np.float64),  # of its groups, each divided by its weight
        ("excess", np.float64),  # of its peak over the period's threshold
        ("ahead", np.float64),
        ("paid", np.float64),  # by its groups' tolls, for an amp of its peak
    ]
)
PERIOD = np.dtype(
    [
        ("top_days", np.float64),
        ("least", np.float64),  # of the threshold
        ("minutes", np.float64),
        ("threshold", np.float64),
        ("ahead", np.float64),
        ("paid", np.float64),
        ("billed", np.float64),  # extrapolated
        ("free", np.float64),  # the billed power up to which nothing more is paid
        ("price", np.float64),  # of each amp above that. It is infinite where a step must not be left
        ("rate", np.float64),  # what an amp of billed power costs at the margin
        ("rate_step", np.float64),
    ]
)


class Imports(NamedTuple):
    cells: Records
    groups: Records
    days: Records  # those of all the charges, one after the other, as are the periods
    periods: Records
    step: float  # the step size of the powers against that of the tolls


def build_imports(instance: Instance, peaks: list[Windows], edges: Ints, step: float) -> Imports:
    assert instance.meter is not None
    cells = np.zeros(len(edges) - 1, CELL)
    cells["minutes"] = np.diff(edges)
    groups, days, periods = np.zeros(0, GROUP), np.zeros(0, DAY), np.zeros(0, PERIOD)
    for windows in peaks:
        of_charge = groups_of(windows, edges, instance.meter.kw_per_amp)
        its_days, its_periods = np.zeros(len(windows.period), DAY), np.zeros(len(windows.period_names), PERIOD)
        its_days["least"] = windows.least_kw / instance.meter.kw_per_amp
        its_periods["top_days"] = windows.top_days
        falling = its_days["least"][np.lexsort((-its_days["least"], windows.period))]
        its_periods["least"] = falling[windows.period.searchsorted(np.arange(len(its_periods))) + windows.top_days - 1]
        of_charge["day"] += len(days)
        its_days["period"] = windows.period + len(periods)
        groups, days, periods = np.append(groups, of_charge), np.append(days, its_days), np.append(periods, its_periods)
    days["minutes"] = np.bincount(groups["day"], groups["minutes"] / groups["weight"], len(days))
    periods["minutes"] = np.bincount(days["period"], days["minutes"], len(periods))
    groups["toll_step"] = 1 / (step * (1 + len(peaks) + 2 / groups["weight"]))
    periods["threshold"] = periods["least"]
    days["excess"] = np.maximum(0, days["least"] - periods["least"][days["period"]])
    of_days = np.bincount(days["period"], 1 / days["minutes"], len(periods)) * (periods["top_days"] > 1)
    periods["rate_step"] = 1 / (step * (1 / periods["minutes"] + of_days / periods["top_days"] ** 2))
    return Imports(cells, groups, days, periods, step)


def groups_of(windows: Windows, edges: Ints, kw_per_amp: float) -> Records:
    """Return the runs of windows between cell edges that count for one day, and a group of no cells for each day.

    The second kind keeps a day's peak above what it is without the cars.
    """
    firsts = np.flatnonzero(np.isin(np.maximum(windows.starts, 0), edges[:-1]))
    counts = np.diff(firsts, append=len(windows.weight))
    runs = np.zeros(len(firsts), GROUP)
    runs["first_cell"] = edges.searchsorted(np.maximum(windows.starts[firsts], 0))
    runs["end_cell"] = np.append(runs["first_cell"][1:], len(edges) - 1)
    runs["day"], runs["minutes"] = windows.day[firsts], counts * windows.charge.window_minutes
    runs["weight"] = np.minimum.reduceat(windows.weight, firsts)
    runs["alone"] = np.add.reduceat(windows.alone_kw, firsts) / counts / kw_per_amp
    runs = runs[(runs["weight"] > 0) & (runs["day"] == windows.day[firsts + counts - 1])]

    floors = np.zeros(len(windows.least_kw), GROUP)
    floors["day"], floors["weight"], floors["alone"] = np.arange(len(floors)), 1, windows.least_kw / kw_per_amp
    floors["minutes"] = np.maximum(60, np.bincount(runs["day"], runs["minutes"], len(floors)) / 4)
    return np.append(runs, floors)


@inlined
def move_imports(imports: Imports, toll: Singles, load: Singles, first: int) -> None:
    """Take one step with the imports and the peaks. The imports' row begins at `first` in `toll` and `load`."""
    cells, days, periods, step = imports.cells, imports.days, imports.periods, imports.step
    for index in range(len(cells)):
        cell = cells[index]
        amps = max(0.0, cell.amps + step * (toll[at(first + index)] - cell.premium - cell.peak_toll))
        cell.amps, cell.ahead, cell.peak_toll = amps, 2 * amps - cell.amps, 0.0
        load[at(first + index)] -= cell.ahead
    for period in periods:
        threshold = max(period.least, period.threshold + step * (period.paid - period.rate) / period.minutes)
        period.threshold, period.ahead, period.paid = threshold, 2 * threshold - period.threshold, 0.0
        period.billed = period.ahead
    for day in days:
        period = periods[at(day.period)]
        if period.top_days > 1:
            excess = max(0.0, day.excess + step * (day.paid - period.rate / period.top_days) / day.minutes)
            day.excess, day.ahead = excess, 2 * excess - day.excess
            period.billed += day.ahead / period.top_days
        day.paid = 0.0
    for period in periods:
        period.rate = min(max(0.0, period.rate + 0.5 * period.rate_step * (period.billed - period.free)), period.price)
    for group in imports.groups:
        day, taken = days[at(group.day)], 0.0
        period = periods[at(day.period)]
        for index in range(at(group.first_cell), at(group.end_cell)):
            taken += cells[index].ahead * cells[index].minutes
        over = group.alone + taken / group.minutes - (period.ahead + day.ahead) / group.weight
        group.toll = max(0.0, group.toll + group.toll_step * over)
        for index in range(at(group.first_cell), at(group.end_cell)):
            cells[index].peak_toll += group.toll
        day.paid += group.toll * group.minutes / group.weight
        period.paid += group.toll * group.minutes / group.weight


class PeakTolls(NamedTuple):
    """Tolls that no peaks can turn into a gain, and so give a true bound."""

    of_cells: Floats  # for an imported amp-minute
    without_cars: float  # what the site pays by them with no cars
    rates: Floats  # of each period: no plan pays more by them than this for each amp that is billed


def peak_tolls(imports: Imports) -> PeakTolls:
    """Return the groups' tolls, cut back to what the periods' rates cover. The days' own peaks take up the rest."""
    cells, groups, days, periods, _ = imports
    period, rates = days["period"], periods["rate"].copy()
    tolls = groups["toll"] * (groups["first_cell"] < groups["end_cell"])
    paid = np.bincount(groups["day"], tolls * groups["minutes"] / groups["weight"], len(days))
    most = (rates / periods["top_days"])[period]
    kept = np.minimum(paid, most)
    kept *= np.minimum(1, rates / np.maximum(np.bincount(period, kept, len(periods)), 1e-100))[period]
    tolls *= (kept / np.maximum(paid, 1e-100))[groups["day"]]

    order = np.lexsort((-days["least"], period))
    room, left = (most - kept)[order], rates - np.bincount(period, kept, len(periods))
    room_before = np.cumsum(room) - room
    taken_up = np.clip(left[period] - (room_before - room_before[period.searchsorted(period)]), 0, room)
    rises, falls = (np.bincount(groups[edge], tolls, len(cells) + 1) for edge in ("first_cell", "end_cell"))
    without_cars = tolls @ (groups["minutes"] * groups["alone"]) + taken_up @ days["least"][order]
    return PeakTolls(np.maximum(0, np.cumsum(rises - falls)[:-1]), float(without_cars), rates)
