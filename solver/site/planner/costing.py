"""What a plan adds to the site's bill."""

from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Floats, Ints
from chargeplan.solver.site.model.series import Steps
from chargeplan.solver.site.planner.instance import Instance, Periods


class Costs(NamedTuple):
    of_cars: Floats  # for their energy
    solar_kwh: float
    daily_peaks: dict[int, Floats]  # by the index of their charge
    of_peaks: float

    @property
    def in_all(self) -> float:
        return float(self.of_cars.sum()) + self.of_peaks


def costs_of(instance: Instance, periods: Periods) -> Costs:
    """Return a plan's costs. Cars that charge in the same minute share its solar by their power."""
    meter = instance.meter
    if meter is None or not (meter.has_solar or meter.peaks):
        return Costs(energy_costs(instance, periods, instance.price), 0.0, {}, 0.0)
    minutes, cars_kw, price = np.arange(instance.minutes + 1), taken_kw(instance, periods), instance.price
    solar_kw = np.zeros(len(minutes))
    if meter.has_solar:
        solar_kw = np.minimum(cars_kw, meter.spare_amps.at(minutes) * meter.kw_per_amp)
        saving = price.plus(meter.export_price, -1).at(minutes)
        price = Steps(minutes, price.at(minutes) - saving * solar_kw / np.maximum(cars_kw, 1e-12))
    peaks = {index: windows.daily_peaks(cars_kw - solar_kw) for index, windows in meter.peaks.items()}
    of_peaks = sum(meter.peaks[index].added_cost(daily_kw) for index, daily_kw in peaks.items())
    return Costs(energy_costs(instance, periods, price), float(solar_kw.sum() / 60), peaks, of_peaks)


def energy_costs(instance: Instance, periods: Periods, price: Steps) -> Floats:
    """Return what each car pays for its energy."""
    offered = periods.total((price.sum_before(periods.end) - price.sum_before(periods.start)) * periods.amps)
    last_minute, untaken_kwh = untaken(instance, periods)
    return np.asarray(offered * instance.fleet.kwh_per_amp_minute - untaken_kwh * price.at(last_minute))


def taken_kw(instance: Instance, periods: Periods) -> Floats:
    """Return the power that all the cars take in each minute, up to and with the one after the last due time."""
    size, kw = instance.minutes + 1, 60 * periods.amps * instance.fleet.kwh_per_amp_minute[periods.ev]
    offered = np.cumsum(np.bincount(periods.start, kw, size) - np.bincount(periods.end, kw, size))
    last_minute, untaken_kwh = untaken(instance, periods)
    return np.asarray(np.maximum(0, offered - 60 * np.bincount(last_minute, untaken_kwh, size)))


def untaken(instance: Instance, periods: Periods) -> tuple[Ints, Floats]:
    """Return each car's last minute, and the kWh of that minute's offer that it no longer needs."""
    fleet, last_minute = instance.fleet, np.zeros(instance.size, np.int64)
    np.maximum.at(last_minute, periods.ev, periods.end - 1)
    return last_minute, np.maximum(0, periods.offered() * fleet.kwh_per_amp_minute - fleet.energy_kwh)
