"""A site's meter as the planners see it: the solar that the building leaves, and the windows of each peak charge."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Floats, Ints
from chargeplan.solver.inputs.times import minute_down
from chargeplan.solver.site.model.billing import PeakCharge, PeakHours
from chargeplan.solver.site.model.hours import WallClock, day_of, period_names, wall_minute
from chargeplan.solver.site.model.series import Horizon, Steps
from chargeplan.solver.site.model.wiring import Site

METER_ROW = -1  # the last row of a site that has a meter. It counts amps × phases, and a cap on power lowers it
KW_DIGITS = 6  # a billed power is rounded before it is priced


class Windows(NamedTuple):
    """The windows of one peak charge that overlap a horizon, and the days and periods to which they belong."""

    charge: PeakCharge
    first: int  # the minute in which the first window begins: 0 or earlier
    weight: Floats  # of each window, as are the next two. It is 0 where a window does not count
    alone_kw: Floats  # what the site takes from the grid without the cars
    day: Ints  # an index into the next three
    days: Ints  # since 1970
    least_kw: Floats  # of each day: its peak without the cars
    period: Ints  # of each day, rising: an index into `period_names`
    period_names: list[str]

    @property
    def starts(self) -> Ints:
        return self.first + self.charge.window_minutes * np.arange(len(self.weight))

    @property
    def top_days(self) -> Ints:
        """Return for each period how many daily peaks make up its mean."""
        return np.minimum(np.bincount(self.period), self.charge.top_days)

    @property
    def most_per_kwh(self) -> float:
        """Return about what a kWh adds to the charge if all of it falls into the highest window."""
        return self.charge.mean_price_per_kw * float(self.weight.max()) * 60 / self.charge.window_minutes

    def changes(self) -> Ints:
        """Return the minutes in which a window begins that has another weight or day than the one before."""
        return np.asarray(self.starts[1:][(np.diff(self.weight) != 0) | (np.diff(self.day) != 0)])

    def by_window(self, of_each_minute: Floats) -> Floats:
        """Return figures for the horizon's minutes as a table with a row for each window, and 0 outside the horizon."""
        table = np.zeros(len(self.weight) * self.charge.window_minutes)
        inside = of_each_minute[: len(table) + self.first]
        table[-self.first : len(inside) - self.first] = inside
        return table.reshape(len(self.weight), self.charge.window_minutes)

    def daily_peaks(self, added_kw: Floats) -> Floats:
        """Return each day's peak, if the cars take so much from the grid in each minute."""
        peaks = self.least_kw.copy()
        np.maximum.at(peaks, self.day, self.weight * (self.alone_kw + self.by_window(added_kw).mean(axis=1)))
        return peaks

    def mean_of_top(self, daily_kw: Floats) -> Floats:
        """Return for each period the mean of its highest daily peaks."""
        order = np.lexsort((-daily_kw, self.period))
        rank = np.arange(len(order)) - self.period.searchsorted(self.period)
        return np.bincount(self.period, daily_kw[order] * (rank < self.charge.top_days)) / self.top_days

    def billed_kw(self, daily_kw: Floats) -> Floats:
        return np.asarray(np.maximum(self.mean_of_top(daily_kw), self.charge.floor_kw).round(KW_DIGITS))

    def added_cost(self, daily_kw: Floats) -> float:
        """Return by how much these daily peaks cost more than those of the site without the cars."""
        billed = zip(self.billed_kw(daily_kw).tolist(), self.billed_kw(self.least_kw).tolist(), strict=True)
        return sum(self.charge.price_at(kw) - self.charge.price_at(without) for kw, without in billed)


class Meter(NamedTuple):
    """What a site's bill depends on besides the price of a kWh from the grid."""

    kw_per_amp: float  # on one phase of a car
    spare_amps: Steps  # the solar that the building leaves, in amps × phases
    export_price: Steps
    peaks: dict[int, Windows]  # by the index of their charge. A charge none of whose windows count is left out
    kwh_value: float | None

    @property
    def has_solar(self) -> bool:
        return bool(self.spare_amps.values.any())

    def price_with_sun(self, price: Steps, load: float = 0) -> Steps:
        """Return the mean price of a kWh for a load in amps × phases. With none, it is that of the first kWh."""
        since = np.unique(np.concatenate([price.since, self.export_price.since, self.spare_amps.since]))
        solar_share = np.minimum(1, self.spare_amps.at(since) / max(load, 1e-9))
        return Steps(since, price.at(since) + solar_share * (self.export_price.at(since) - price.at(since)))


class Calendar(NamedTuple):
    """The windows of one peak charge that overlap a horizon."""

    first: int  # the minute in which the first begins: 0 or earlier
    weight: Floats  # of each. It is 0 where a window does not count
    day: Ints  # of each, since 1970


def meter_of(site: Site, horizon: Horizon) -> Meter | None:
    """Return a site's meter, or None if its bill has nothing but a tariff."""
    if not site.has_more_than_a_tariff:
        return None
    kw_per_amp, zone, peaks = site.volts / 1000, site.timezone, {}
    for index, charge in enumerate(site.peak_charges or []):
        calendar, length = calendar_of(charge, horizon, zone), charge.window_minutes
        covered = Horizon(horizon.origin + calendar.first, length * len(calendar.day), horizon.is_dated)
        drawn = site.net_kw(covered).at_least(0).sum_before(np.arange(0, covered.minutes + 1, length))
        if windows := windows_of(charge, calendar, np.diff(drawn) / length, given_peaks(charge, zone)):
            peaks[index] = windows
    spare = spare_amps(site.net_kw(horizon), kw_per_amp) if site.solar else Steps.constant(0)
    return Meter(kw_per_amp, spare, site.export_prices(horizon), peaks, site.kwh_value)


def spare_amps(net_kw: Steps, kw_per_amp: float) -> Steps:
    """Return the solar that the building leaves, in amps × phases."""
    return Steps(net_kw.since, -net_kw.values / kw_per_amp).at_least(0)


def given_peaks(charge: PeakCharge, zone: str | None) -> dict[int, float]:
    """Return by day the highest of a charge's `peaks_so_far`."""
    rising = sorted(charge.peaks_so_far or [], key=lambda peak: peak.kw)
    return {day_of(minute_down(peak.at, zone), zone): peak.kw for peak in rising}


def calendar_of(charge: PeakCharge, horizon: Horizon, zone: str | None) -> Calendar:
    length, when = charge.window_minutes, charge.when or [PeakHours()]
    first = -(wall_minute(horizon.origin, zone) % length)
    count = math.ceil((horizon.minutes - first) / length) * horizon.is_dated
    covered = horizon._replace(origin=horizon.origin + first, minutes=count * length)
    clock = WallClock.at(length * np.arange(count), covered, zone)
    weight = np.select([clock.is_in(hours) for hours in when], [float(hours.weight) for hours in when])
    return Calendar(first, weight, clock.day)


def windows_of(charge: PeakCharge, calendar: Calendar, alone_kw: Floats, known: Mapping[int, float]) -> Windows | None:
    """Return a charge's windows with their days and periods, or None if none counts. `known` has peaks by day."""
    first, weight, dates = calendar
    if not weight.any():
        return None
    counted, known_days = np.unique(dates[weight > 0]), np.array(list(known), np.int64)
    is_billed = np.isin(period_names(known_days, charge.period), period_names(counted, charge.period))
    days = np.union1d(counted, known_days[is_billed])
    day = np.minimum(days.searchsorted(dates), len(days) - 1)
    least_kw = np.array([known.get(one, 0) for one in days.tolist()], np.float64)
    np.maximum.at(least_kw, day, weight * alone_kw)
    names, period = np.unique(period_names(days, charge.period), return_inverse=True)
    return Windows(charge, first, weight, alone_kw, day, days, least_kw, period, names.tolist())
