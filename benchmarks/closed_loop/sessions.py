"""Workplace stays, with what each driver stated: generated, or from an export of ACN-Data."""

import csv
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

STEP_MINUTES = 5
DAY_STEPS = 24 * 60 // STEP_MINUTES
POINTS, DRIVERS = 52, 110


class Session(NamedTuple):
    """Times are steps of the simulator."""

    id: str
    point: str
    arrival: int
    departure: int
    kwh: float
    stated_departure: int
    stated_kwh: float

    def told_truly(self) -> "Session":
        return self._replace(stated_departure=self.departure, stated_kwh=self.kwh)


def generated(days: int, seed: int) -> list[Session]:
    """Each driver has habits, and states the same every day. Most ask for far more than their car takes."""
    random, sessions = np.random.default_rng(seed), list[Session]()
    usual_arrival = np.where(
        random.random(DRIVERS) < 0.7, random.normal(84, 10, DRIVERS), random.normal(140, 25, DRIVERS)
    )
    usual_steps = np.where(
        random.random(DRIVERS) < 0.65, random.normal(112, 12, DRIVERS), random.normal(50, 18, DRIVERS)
    )
    usual_kwh = random.lognormal(np.log(12), 0.6, DRIVERS)
    stated_steps = (usual_steps + random.normal(-8, 26, DRIVERS)).clip(12)
    stated_kwh = (usual_kwh * random.lognormal(np.log(1.7), 0.45, DRIVERS)).round(1)
    free_from = np.zeros(POINTS, int)
    for day in range(days):
        arrivals = day * DAY_STEPS + (usual_arrival + random.normal(0, 5, DRIVERS)).astype(int)
        for driver in np.argsort(arrivals).tolist():
            if random.random() > 0.7 or not len(
                free := np.flatnonzero(free_from <= (arrival := int(arrivals[driver])))
            ):
                continue
            steps, point = max(4, int(usual_steps[driver] + random.normal(0, 14))), random.choice(free)
            kwh = round(min(float(usual_kwh[driver] * random.lognormal(0, 0.3)), 0.5 * steps), 3)
            free_from[point], stated = arrival + steps, arrival + int(stated_steps[driver])
            name = f"car-{len(sessions)}"
            sessions.append(
                Session(name, f"p{point:02}", arrival, arrival + steps, kwh, stated, float(stated_kwh[driver]))
            )
    return sessions


def exported(path: Path, first_day: datetime) -> list[Session]:
    """Steps count from `first_day`, on the local clock of the file."""

    def step(text: str) -> int:
        return int(
            (datetime.fromisoformat(text).replace(tzinfo=None) - first_day).total_seconds() // (60 * STEP_MINUTES)
        )

    sessions = []
    for number, row in enumerate(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines())):
        arrival, departure, kwh = step(row["arrival"]), step(row["departure"]), float(row["delivered_energy (kWh)"])
        stated = max(arrival + 1, step(row["estimated_departure"])), max(0.1, float(row["requested_energy (kWh)"]))
        if 0 <= arrival < departure and kwh > 0:
            sessions.append(Session(f"car-{number}", row["station_id"], arrival, departure, kwh, *stated))
    return sessions
