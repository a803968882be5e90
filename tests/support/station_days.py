"""The days that the benchmarks run on: generated in the paper's shape, or read from a folder."""

import csv
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from chargeplan.solver import Ev, Problem, Station
from chargeplan.solver.inputs.times import DAY
from chargeplan.solver.station.example import EVEN, SKEWED, example_day
from chargeplan.solver.station.model import LineLimit

MAX_ACTIVE = (20, 30, 40)
MAX_IMBALANCE = (0.2, 0.4, 0.6, 0.8)


@dataclass
class Case:
    """A row of the paper's Table I: its figures are summed over its days."""

    kind: str
    days: list[Problem]
    reference: dict[str, int] = field(default_factory=dict)


def generated_cases(days: int) -> list[Case]:
    return [
        Case(kind, [example_day(180, max_active, imbalance, shares, seed) for seed in range(101, 101 + days)])
        for kind, shares in (("even", EVEN), ("skewed", SKEWED))
        for max_active in MAX_ACTIVE
        for imbalance in MAX_IMBALANCE
    ]


def day_with_cuts(seed: int) -> Problem:
    """All lines are limited through the evening rush, and one through the morning's."""
    day = example_day(180, 30, 0.2, EVEN, seed)
    evening = {"max_active": 8, "from": 1020, "until": 1260}
    morning = {"max_active": 12, "line": 2, "from": 420, "until": 600}
    day.station.line_limits = [LineLimit.model_validate(limit) for limit in (evening, morning)]
    return day


def day_with_scarce_points(seed: int) -> Problem:
    """Lines are free, but the points force a skew."""
    day = example_day(180, 20, 0.4, SKEWED, seed)
    day.station.points_per_line = [108, 54, 18]
    for ev in day.evs:
        ev.line = None
    return day


def day_with_weights(seed: int) -> Problem:
    day = example_day(180, 20, 0.6, SKEWED, seed)
    weights = np.random.default_rng([seed, 1]).choice([1, 10, 1000], len(day.evs), p=[0.7, 0.25, 0.05])
    for ev, weight in zip(day.evs, weights.tolist(), strict=True):
        ev.weight = weight
    return day


def garage_day(seed: int, max_imbalance: float) -> Problem:
    """Like a garage under flats: short charges with a long tail, and cars that leave at once or stay the night."""
    random, size = np.random.default_rng(seed), 180
    arrival = random.normal(1030, 220, size) % DAY
    minutes = random.lognormal(5, 0.85, size).clip(3, 1200)
    spare = np.where(random.random(size) < 0.35, random.normal(10, 50, size), random.lognormal(6.4, 0.7, size))
    line = random.choice([1, 2, 3], size, p=[0.45, 0.35, 0.2])
    rows = np.stack([arrival, minutes, arrival + np.maximum(1, minutes + spare), line], axis=1).astype(int).tolist()
    evs = [
        Ev(id=f"ev-{number:03}", arrival=row[0], charging_minutes=row[1], due=row[2], line=row[3])
        for number, row in enumerate(rows, start=1)
    ]
    return Problem(station=Station(max_active=10, max_imbalance=max_imbalance), evs=evs)


HARD_KINDS: dict[str, Callable[[int], Problem]] = {
    "cuts": day_with_cuts,
    "points": day_with_scarce_points,
    "weights": day_with_weights,
    "garage": lambda seed: garage_day(seed, 0.3),
    "tight": lambda seed: garage_day(seed, 0.1),
    "overload": lambda seed: example_day(180, 20, 0.4, SKEWED, seed, days=10),
}


def hard_cases(days: int) -> list[Case]:
    return [Case(kind, [day(seed) for seed in range(101, 101 + days)]) for kind, day in HARD_KINDS.items()]


def stored_cases(folder: Path, table: Path) -> list[Case]:
    """Each row names a `day`, read from DAY.json, its `max_active` and `max_imbalance`, and figures to show."""
    cases = []
    for row in csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines()):
        name = row.pop("day")
        request = json.loads((folder / f"{name}.json").read_bytes())
        limits = {"max_active": int(row.pop("max_active")), "max_imbalance": float(row.pop("max_imbalance"))}
        day = Problem(station=request["station"] | limits, evs=request["evs"])
        cases.append(Case(name, [day], {f"ref {column}": int(value) for column, value in row.items() if value}))
    return cases


def hard_days() -> list[Problem]:
    """A few of each kind on which the imbalance rule binds."""
    even = [example_day(180, 20, 0.2, EVEN, seed) for seed in (101, 102, 103)]
    return even + [example_day(180, *limits, SKEWED, 101) for limits in ((20, 0.2), (20, 0.4), (30, 0.4), (20, 0.8))]
