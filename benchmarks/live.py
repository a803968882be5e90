"""Live stations: how fast an arrival is answered, and how good a replayed day is.

`python -m benchmarks.live foresight [GARAGES.csv]` measures only what a week of history gains.
"""

import random
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path
from statistics import median, quantiles

import httpx

from benchmarks.live_days import garage_days, played
from benchmarks.targets import Targets
from chargeplan import Client
from chargeplan.app.replay.stated import replay
from chargeplan.solver import Options, Problem, Station, solve, verify
from chargeplan.solver.station.example import EVEN, SKEWED, example_day
from chargeplan.worker.records.keyspace import station as station_key
from tests.support.service import Serve
from tests.support.station_days import MAX_IMBALANCE, generated_cases

STATIONS = 200
EVENTS_PER_SECOND = 20
SECONDS = 30
REPLAN_ITERATIONS = 10  # counted, so that the figures do not depend on the machine


def fill_stations(service: Serve) -> None:
    """One station gets its 180 cars by HTTP, nearly all of them waiting. The others are copies of its record."""
    day = example_day(shares=SKEWED)
    for number in range(STATIONS):
        service.http.put(f"/v1/stations/{number}", json={**day.station.model_dump(), "clock": "manual"})
    for ev in day.evs:
        service.http.post("/v1/stations/0/arrivals", json={**ev.model_dump(), "arrival": 0})
    service.http.get("/v1/stations/0/schedule?wait=60")
    for number in range(1, STATIONS):
        service.redis.copy(station_key("0"), station_key(str(number)), replace=True)


def arrival_milliseconds(http: httpx.Client, stations: int, names: "count[int]") -> list[float]:
    """Arrivals, each followed by its car's departure, on a fixed timetable and timed from when they were due."""
    chance, began = random.Random(1), time.perf_counter()

    def stay(turn: int, station: int) -> float:
        due, name = began + 2 * turn / EVENTS_PER_SECOND, str(next(names))
        time.sleep(max(0, due - time.perf_counter()))
        car = {"id": name, "charging_minutes": 60 + turn, "due": 600}
        http.post(f"/v1/stations/{station}/arrivals", json=car).raise_for_status()
        answered = time.perf_counter()
        time.sleep(max(0, due + 1 / EVENTS_PER_SECOND - answered))
        http.post(f"/v1/stations/{station}/departures", json={"id": name}).raise_for_status()
        return 1000 * (answered - due)

    turns = range(SECONDS * EVENTS_PER_SECOND // 2)
    with ThreadPoolExecutor(8) as pool:
        return list(pool.map(stay, turns, [chance.randrange(stations) for _ in turns]))


def replay_days(targets: Targets, client: Client) -> None:
    for kind, most in (("even", 1.6), ("skewed", 1.1)):
        totals = Counter[str]()
        for case in generated_cases(days=1):
            if case.kind == kind and (day := case.days[0]).station.max_active == 20:
                totals["hindsight"] += solve(day).objective
                for algorithm in ("hybrid", "fcfs", "edt"):
                    charged = replay(client, day, Options(algorithm=algorithm, time_limit_seconds=0.15), lambda _: None)
                    assert verify(day, charged).feasible
                    totals[algorithm] += charged.objective or 0
        targets.at_most(f"{kind}: live against hindsight", totals["hybrid"] / totals["hindsight"], most)
        for rule in ("fcfs", "edt"):
            targets.at_most(f"{kind}: live against live {rule}", totals["hybrid"] / totals[rule], 1)


def after_a_week(weeks: list[list[Problem]]) -> Counter[str]:
    """The objectives of each week's eighth day, summed."""
    totals = Counter[str]()
    for *before, day in weeks:
        totals["hindsight"] += solve(day).objective
        totals["edt"] += played(day, "edt")
        totals["no history"] += played(day, "hybrid", max_iterations=REPLAN_ITERATIONS)
        totals["history"] += played(day, "hybrid", before, max_iterations=REPLAN_ITERATIONS)
    print(dict(totals))
    return totals


def foresight(targets: Targets, garages: list[str]) -> None:
    seeds = (*range(201, 208), 101)
    even = after_a_week([[example_day(180, 20, limit, EVEN, seed) for seed in seeds] for limit in MAX_IMBALANCE])
    targets.at_most("even, after a week: live against hindsight", even["history"] / even["hindsight"], 1.25)
    for file in garages:
        stations = [Station(lines=3, max_active=most, max_imbalance=limit) for most, limit in ((10, 0.3), (15, 0.4))]
        real = after_a_week([garage_days(Path(file), station, seeds) for station in stations])
        targets.at_most("garages, after a week: live against live edt", real["history"] / real["edt"], 0.9)


def main() -> None:
    with Targets() as targets:
        foresight(targets, sys.argv[2:])
        if sys.argv[1:2] == ["foresight"]:
            return
        with tempfile.TemporaryDirectory() as folder, Serve(folder, workers=2) as service:
            fill_stations(service)
            names = count()
            for stations in (1, STATIONS):
                waits = arrival_milliseconds(service.http, stations, names)
                targets.at_most(f"ms to answer an arrival, {stations} stations, median", median(waits), 25)
                targets.at_most(f"ms to answer an arrival, {stations} stations, p99", quantiles(waits, n=100)[98], 100)
            print(f"Redis holds {service.redis.memory_usage(station_key('1')) / 1024:.0f} kB for a station")
        with tempfile.TemporaryDirectory() as folder, Serve(folder) as service:
            replay_days(targets, Client(service.url))


if __name__ == "__main__":
    main()
