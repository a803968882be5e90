"""Generated days in the shape of the paper's benchmark. They are not the paper's own instances."""

from collections.abc import Sequence

import numpy as np

from chargeplan.solver.inputs.times import DAY
from chargeplan.solver.station.model import Station
from chargeplan.solver.station.problem import Ev, Problem

FULL_CHARGE_MINUTES = 600
EVEN = (1 / 3, 1 / 3, 1 / 3)
SKEWED = (0.6, 0.3, 0.1)

# Mixtures of normal distributions, as (share, mean, deviation).
RUSH_HOURS = ((2, 510, 15), (1, 720, 15), (5, 1170, 15), (1, 1350, 15))
PERCENT_CHARGED = ((1, 80, 10), (3, 50, 15), (3, 35, 7.5), (3, 12, 6))
STAY_MINUTES = ((1, 240, 120), (3, 360, 120), (3, 480, 120), (3, 660, 120))
OFF_PEAK_SHARE = 0.1


def example_day(
    evs: int = 180,
    max_active: int = 20,
    max_imbalance: float = 0.4,
    shares: Sequence[float] = EVEN,
    seed: int = 1,
    days: int = 1,
) -> Problem:
    """Return a generated problem with `evs` cars a day, divided among the lines in the proportions of `shares`."""
    random, size = np.random.default_rng(seed), evs * days

    def draw(mixture: Sequence[tuple[float, float, float]]) -> np.ndarray:
        share, mean, deviation = np.array(mixture, float).T
        part = random.choice(len(share), size, p=share / share.sum())
        return np.asarray(random.normal(mean[part], deviation[part]))

    time_of_day = np.where(random.random(size) < OFF_PEAK_SHARE, random.uniform(0, DAY, size), draw(RUSH_HOURS))
    arrival = time_of_day.round() + np.arange(size) // evs * DAY
    minutes = (FULL_CHARGE_MINUTES * (1 - draw(PERCENT_CHARGED).clip(0, 99) / 100)).round()
    due = arrival + np.maximum(minutes, draw(STAY_MINUTES).round())
    line = np.searchsorted(np.cumsum(shares), (np.arange(size) % evs + 0.5) / evs) + 1
    rows = np.stack([arrival, minutes, due, line], axis=1).astype(int).tolist()
    return Problem(
        station=Station(lines=len(shares), max_active=max_active, max_imbalance=max_imbalance),
        evs=[
            Ev(id=f"ev-{number:03}", arrival=row[0], charging_minutes=row[1], due=row[2], line=row[3])
            for number, row in enumerate(rows, start=1)
        ],
    )
