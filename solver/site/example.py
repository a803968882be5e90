"""Generated days at a site: homes, a workplace, or the paper's evening rush."""

from typing import Literal, NamedTuple, get_args

import numpy as np

from chargeplan.solver.inputs.times import DAY
from chargeplan.solver.site.model.billing import TariffStep
from chargeplan.solver.site.model.problem import SiteEv, SiteProblem
from chargeplan.solver.site.model.wiring import BaseLoadStep, Circuit, Point, Site

Kind = Literal["homes-roomy", "homes-tight", "work-roomy", "work-tight", "rush", "unrotated", "relays"]
KINDS: tuple[Kind, ...] = get_args(Kind)
Mixture = tuple[tuple[float, float, float], ...]  # of normal distributions, as (share, mean, deviation)


class Drivers(NamedTuple):
    arrival: Mixture
    stay_minutes: Mixture
    median_kwh: float
    kwh_spread: float  # of its logarithm
    cars: tuple[tuple[float, int, int], ...]  # as (share, phases, amps)


EUROPEAN_CARS = ((55, 3, 16), (35, 1, 16), (4, 2, 16), (4, 3, 32), (2, 1, 20))
HOMES = Drivers(
    arrival=((7, 1020, 170), (2, 700, 220), (1, 1320, 60)),
    stay_minutes=((35, 130, 90), (55, 780, 220), (10, 1500, 600)),
    median_kwh=9.5,
    kwh_spread=0.75,
    cars=EUROPEAN_CARS,
)
WORK = Drivers(((65, 410, 55), (25, 700, 130), (10, 1050, 110)), ((6, 590, 50), (4, 250, 130)), 11, 0.6, EUROPEAN_CARS)
RUSH = Drivers(
    arrival=((1, 720, 400), (2, 510, 15), (1, 720, 15), (5, 1170, 15), (1, 1350, 15)),
    stay_minutes=((1, 300, 120), (6, 480, 80), (3, 660, 120)),
    median_kwh=22.5,
    kwh_spread=0.3,
    cars=EUROPEAN_CARS,
)
# Each kind's drivers, and its main fuse for 180 cars a day.
SITES: dict[Kind, tuple[Drivers, int]] = {
    "homes-roomy": (HOMES, 250),
    "homes-tight": (HOMES, 100),
    "work-roomy": (WORK, 630),
    "work-tight": (WORK, 250),
    "rush": (RUSH, 315),
    "unrotated": (WORK._replace(cars=((38, 1, 16), (30, 1, 20), (32, 3, 16))), 400),
    "relays": (HOMES, 160),
}
ROTATIONS = ([1, 2, 3], [2, 3, 1], [3, 1, 2])
LEVELS = 3


def example_site(kind: Kind = "homes-tight", evs: int = 180, seed: int = 1, days: int = 1) -> SiteProblem:
    """Return `evs` cars a day in a three-level garage, with a building, an imbalance cap and quarter-hour prices.

    On `unrotated` all points begin with line 1. On `relays` cars take their full current without a pause.
    """
    random, size = np.random.default_rng(seed), evs * days
    drivers, fuse = SITES[kind]
    fuse = max(16, round(fuse * evs / 180))

    def draw(mixture: Mixture) -> np.ndarray:
        share, mean, deviation = np.array(mixture, float).T
        part = random.choice(len(share), size, p=share / share.sum())
        return np.asarray(random.normal(mean[part], deviation[part]).round().astype(int))

    arrival = np.sort(draw(drivers.arrival) % DAY + np.arange(size) // max(1, evs) * DAY)
    due = arrival + np.abs(draw(drivers.stay_minutes)) + 10
    shares = np.array([share for share, _, _ in drivers.cars])
    _, phases, amps = np.array(drivers.cars, int)[random.choice(len(shares), size, p=shares / shares.sum())].T
    wanted = random.lognormal(np.log(drivers.median_kwh), drivers.kwh_spread, size).clip(max=80)
    energy = np.minimum(wanted, (due - arrival) / 60 * np.maximum(phases * amps * 0.23, 4)).round(2)

    free_from = np.zeros(evs, int)  # of each point; one is added when all are taken
    cars = []
    for ev in range(size):
        if not (free := np.flatnonzero(free_from <= arrival[ev])).size:
            free, free_from = np.array([len(free_from)]), np.append(free_from, 0)
        point = random.choice(free)
        free_from[point] = due[ev]
        relay = {"min_amps": int(amps[ev]), "can_pause": False} if kind == "relays" else {}
        times = {"arrival": int(arrival[ev]), "due": int(due[ev])}
        own = {"energy_kwh": float(energy[ev]), "phases": int(phases[ev]), "max_amps": int(amps[ev])}
        cars.append(SiteEv.model_validate({"id": f"ev-{ev + 1:03}", "point": f"p{point + 1}", **times, **own, **relay}))

    rotations = ROTATIONS[:1] if kind == "unrotated" else ROTATIONS
    levels = random.integers(1, LEVELS + 1, len(free_from))
    site = Site(
        max_amps=fuse,
        max_imbalance_amps=20,
        circuits=[Circuit(id=f"level-{level}", max_amps=max(16, fuse // 2)) for level in range(1, LEVELS + 1)],
        points=[
            Point(id=f"p{index + 1}", lines=rotations[index % len(rotations)], max_amps=32, circuit=f"level-{level}")
            for index, level in enumerate(levels)
        ],
        base_load=building(fuse, int(due.max(initial=1)), random),
        tariff=prices(int(due.max(initial=1)), random),
    )
    return SiteProblem(site=site, evs=cars)


def peak(minutes: np.ndarray, hour: float, width: float) -> np.ndarray:
    return np.asarray(np.exp(-(((minutes % DAY / 60 - hour) / width) ** 2) / 2))


def building(fuse: int, until: int, random: np.random.Generator) -> list[BaseLoadStep]:
    minutes = np.arange(0, until, 60)
    share = 0.08 + 0.13 * peak(minutes, 8, 1) + 0.2 * peak(minutes, 18.5, 2)
    amps = (fuse * share[:, None] * random.uniform(0.9, 1.1, (len(minutes), 3))).round()
    steps = zip(minutes.tolist(), amps.tolist(), strict=True)
    return [BaseLoadStep.model_validate({"from": since, "amps": lines}) for since, lines in steps]


def prices(until: int, random: np.random.Generator) -> list[TariffStep]:
    """Return quarter-hour prices that are highest, and vary the most, in the morning and the evening."""
    minutes = np.arange(0, until, 15)
    peaks = 0.08 * peak(minutes, 8.5, 1.2) + 0.3 * peak(minutes, 18.8, 1.1) + 0.04 * peak(minutes, 19, 3)
    price = (0.255 + peaks + random.normal(0, 0.006 + 0.2 * peaks)).round(4)
    steps = zip(minutes.tolist(), price.tolist(), strict=True)
    return [TariffStep.model_validate({"from": since, "price": value}) for since, value in steps]
