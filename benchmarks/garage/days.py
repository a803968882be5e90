"""Generated weeks of a garage: drivers with habits, their cars, a noisy building and daily prices."""

from typing import NamedTuple

import numpy as np

from chargeplan.app.simulation.car import SimulatedCar
from chargeplan.solver.inputs.times import DAY
from chargeplan.solver.site.example import ROTATIONS, peak

POINT_AMPS, DRIVERS = 32, 36
PAST_DAYS, JUDGED_DAYS = 21, 3
# As (share, phases, most amps, least amps).
CARS = ((40, 3, 16, 6), (28, 1, 16, 6), (20, 1, 32, 6), (6, 2, 16, 6), (6, 3, 32, 8))


class Kind(NamedTuple):
    fuse: int
    arrival_hour: float  # of the mean driver
    departure_hour: float  # on the next day, if it is earlier
    share_a_day: float  # of the drivers who plug in
    building_hour: float  # of its peak


KINDS = {
    "homes-tight": Kind(40, 18, 8, 0.55, 18.5),
    "homes": Kind(63, 18, 8, 0.55, 18.5),
    "homes-roomy": Kind(160, 18, 8, 0.55, 18.5),
    "work": Kind(80, 8, 16.5, 0.7, 12),
}


class Visit(NamedTuple):
    driver: int  # each has a point of that number
    arrival: int
    departure: int
    car: SimulatedCar

    @property
    def lines(self) -> list[int]:
        return ROTATIONS[self.driver % 3]


class Week(NamedTuple):
    fuse: int
    past: list[Visit]
    judged: list[Visit]
    building: np.ndarray  # [minute, line]
    prices: list[float]  # of a day's quarter-hours


def generated_week(name: str, seed: int) -> Week:
    kind, random, first = KINDS[name], np.random.default_rng(seed), PAST_DAYS * DAY + 240
    visits = [visit for driver in range(DRIVERS) for visit in visits_of(kind, driver, random)]
    quarters = np.arange(0, DAY, 15)
    prices = 0.25 + 0.08 * peak(quarters, 8.5, 1.5) + 0.25 * peak(quarters, 18.8, 1.8) + random.normal(0, 0.004, 96)
    past, judged = [one for one in visits if one.departure < first], [one for one in visits if one.arrival >= first]
    minutes = max(visit.departure for visit in visits)
    return Week(kind.fuse, past, judged, building(kind, minutes, random), prices.round(4).tolist())


def visits_of(kind: Kind, driver: int, random: np.random.Generator) -> list[Visit]:
    """Each driver has a usual hour to come and to go, a usual need, and an own share of short stays."""
    shares = np.array([car[0] for car in CARS])
    _, phases, most, least = CARS[random.choice(len(CARS), p=shares / shares.sum())]
    comes, goes = kind.arrival_hour + random.normal(0, 1.6), kind.departure_hour + random.normal(0, 1)
    usual_kwh, short_share, start_minutes = random.lognormal(np.log(12), 0.5), random.beta(1, 3), random.integers(3)
    visits: list[Visit] = []
    for day in np.flatnonzero(random.random(PAST_DAYS + JUDGED_DAYS) < kind.share_a_day).tolist():
        arrival = max(0, round(day * DAY + 60 * random.normal(comes, 1.2)))
        departure = round(day * DAY + 60 * (random.normal(goes, 0.8) + 24 * (kind.departure_hour < kind.arrival_hour)))
        if random.random() < short_share or departure < arrival + 45:
            departure = arrival + int(random.integers(45, 240))
        kwh = min(usual_kwh * random.lognormal(0, 0.5), phases * most * 0.23 * (departure - arrival - 25) / 60)
        if not visits or visits[-1].departure <= arrival:
            car = SimulatedCar(f"{driver}-{day}", round(kwh, 2), phases, most, least, int(start_minutes), taper_kwh=1.5)
            visits.append(Visit(driver, arrival, departure, car))
    return visits


def building(kind: Kind, minutes: int, random: np.random.Generator) -> np.ndarray:
    """A daily hump and some noise; and on each line, cookers and kettles of 9 A that run for ten minutes."""
    hump = peak(np.arange(minutes), kind.building_hour, 2.5)[:, None]
    switched_on = random.random((minutes, 3)) < 0.003 + 0.012 * hump
    running = np.stack([np.convolve(line, np.ones(10))[:minutes] > 0 for line in switched_on.T], axis=1)
    amps = min(kind.fuse, 80) * (0.08 + 0.17 * hump) + 9 * running + random.normal(0, 0.6, (minutes, 3))
    return np.asarray(np.maximum(0, amps))
