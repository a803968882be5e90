"""The days that the benchmarks run on: generated in the paper's shape, or read from a folder."""

import csv
import json
from dataclasses import dataclass, field
from pathlib import Path

from solver import Problem
from solver.station.example import EVEN, SKEWED, example_day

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
