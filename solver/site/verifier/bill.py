"""The verifier's own bill: the site's meter minute by minute, once with the chargers and once without."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from chargeplan.solver.inputs.times import minute_down
from chargeplan.solver.site.model.billing import PeakCharge, PeakHours
from chargeplan.solver.site.model.plan import Bill, BilledPeak
from chargeplan.solver.site.model.series import Horizon
from chargeplan.solver.site.model.wiring import Site

HOUR = 60  # no window is longer
PERIOD_FORMATS = {"day": "%Y-%m-%d", "month": "%Y-%m", "year": "%Y"}
DAY_NAMES = "mon", "tue", "wed", "thu", "fri", "sat", "sun"


class Draw(NamedTuple):
    """The power that a car really takes, in minutes of the horizon."""

    start: int
    end: int
    kw: float


class Metered:
    """The meter of a site whose cars take these draws."""

    def __init__(self, site: Site, horizon: Horizon, draws: Sequence[Draw]) -> None:
        self.site, self.horizon = site, horizon
        # The windows of a peak charge may begin before the first arrival, and end after the last due time.
        wider = horizon._replace(origin=horizon.origin - HOUR, minutes=horizon.minutes + 2 * HOUR)
        minutes = np.arange(wider.minutes)
        start, end, kw = np.array(draws, np.float64).reshape(-1, 3).T
        rises, falls = (np.bincount(HOUR + edge.astype(np.int64), kw, wider.minutes) for edge in (start, end))
        self.cars_kw = np.cumsum(rises - falls).clip(0)
        self.rest_kw = np.zeros(wider.minutes)
        if site.solar or site.peak_charges:
            self.rest_kw = site.building_kw(wider).at(minutes) - site.solar_kw(wider).at(minutes)
        self.own_solar_kw = np.minimum(self.cars_kw, (-self.rest_kw).clip(0))
        solar_share = self.own_solar_kw / np.maximum(self.cars_kw, 1e-12)
        price, export_price = site.prices(wider).at(minutes), site.export_prices(wider).at(minutes)
        self.mean_price = solar_share * export_price + (1 - solar_share) * price
        self.price_sums: list[float] = np.cumsum(self.mean_price)[HOUR - 1 :].tolist()

    def energy_cost_of(self, draws: Sequence[Draw]) -> float:
        return sum(kw / 60 * (self.price_sums[end] - self.price_sums[start]) for start, end, kw in draws)

    def bill(self) -> Bill:
        peaks, peak_cost = [], 0.0
        for index, charge in enumerate(self.site.peak_charges or []):
            windows = list(self.windows(charge))
            without = self.billed_kw(charge, windows, self.rest_kw)
            for period, kw in self.billed_kw(charge, windows, self.rest_kw + self.cars_kw).items():
                peaks.append(BilledPeak(charge=index, period=period, kw=kw, kw_without=without[period]))
                peak_cost += price_of(charge, kw) - price_of(charge, without[period])
        energy_cost, solar_kwh = self.cars_kw @ self.mean_price / 60, self.own_solar_kw.sum() / 60
        return Bill(
            energy_cost=round(energy_cost, 6), peak_cost=round(peak_cost, 6), solar_kwh=round(solar_kwh, 6), peaks=peaks
        )

    def wall_clock(self, minute: int) -> datetime:
        return datetime.fromtimestamp(60 * minute, ZoneInfo(self.site.timezone or "UTC"))

    def windows(self, charge: PeakCharge) -> Iterator[tuple[int, float, date]]:
        """Yield the start in the meter's arrays, the weight and the day of each window that counts."""
        origin, minutes, is_dated = self.horizon

        @cache
        def weight_at(month: int, weekday: int, hour: int, minute: int) -> float:
            time, all_hours = f"{hour:02}:{minute:02}", charge.when or [PeakHours()]
            return next((hours.weight for hours in all_hours if applies(hours, month, DAY_NAMES[weekday], time)), 0)

        first = origin - self.wall_clock(origin).minute % charge.window_minutes
        for start in range(first, origin + minutes if is_dated else first, charge.window_minutes):
            moment = self.wall_clock(start)
            if weight := weight_at(moment.month, moment.weekday(), moment.hour, moment.minute):
                yield start - origin + HOUR, weight, moment.date()

    def billed_kw(
        self, charge: PeakCharge, windows: list[tuple[int, float, date]], site_kw: NDArray[np.float64]
    ) -> dict[str, float]:
        """Return by period what is billed for this power of the whole site."""
        length, period_format = charge.window_minutes, PERIOD_FORMATS[charge.period]
        means = (np.convolve(site_kw.clip(0), np.ones(length), "valid") / length).tolist()
        daily: defaultdict[date, float] = defaultdict(float)
        for start, weight, day in windows:
            daily[day] = max(daily[day], weight * means[start])
        periods: dict[str, list[float]] = {day.strftime(period_format): [] for day in daily}
        for peak in charge.peaks_so_far or []:
            day = self.wall_clock(minute_down(peak.at, self.site.timezone)).date()
            daily[day] = max(daily[day], peak.kw)
        for day, kw in daily.items():
            periods.get(day.strftime(period_format), []).append(kw)
        means_of_top = {period: np.mean(sorted(peaks)[-charge.top_days :]) for period, peaks in periods.items()}
        return {period: round(max(charge.floor_kw, float(kw)), 6) for period, kw in means_of_top.items()}


def applies(hours: PeakHours, month: int, day: str, time: str) -> bool:
    since, until = hours.since or "00:00", hours.until or "24:00"
    is_outside = not since <= time < until if since < until else until <= time < since
    return not is_outside and (not hours.days or day in hours.days) and month in (hours.months or [month])


def price_of(charge: PeakCharge, kw: float) -> float:
    for step in reversed(charge.steps or []):
        if step.from_kw <= kw:
            return step.price
    return (charge.price_per_kw or 0) * kw
