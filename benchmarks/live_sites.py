"""What a live site's events cost, beside a station's arrival. Both have 180 cars parked, on a manual clock."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import httpx

from benchmarks.targets import Targets
from chargeplan.solver.site.example import example_site
from chargeplan.solver.station.example import SKEWED, example_day
from chargeplan.worker.records import keyspace
from tests.support.service import Serve

TURNS = 40
QUICK = {"clock": "manual", "solver": {"time_limit_seconds": 0.2}}
STATION, SITE = "/v1/stations/one", "/v1/sites/one"


def fill(http: httpx.Client) -> None:
    day, garage = example_day(shares=SKEWED), example_site("homes-roomy", evs=181)
    http.put(STATION, json={**day.station.model_dump(), **QUICK}).raise_for_status()
    http.put(SITE, json={**garage.site.model_dump(mode="json"), **QUICK}).raise_for_status()
    for number, (ev, car) in enumerate(zip(day.evs, garage.evs, strict=False), start=1):
        http.post(f"{STATION}/arrivals", json={**ev.model_dump(), "arrival": 0}).raise_for_status()
        parked = {"point": f"p{number}", "arrival": number, "due": 600 + 4 * number}
        http.post(f"{SITE}/arrivals", json=car.model_dump() | parked).raise_for_status()


def meters(plan: Any, minute: int) -> list[dict[str, object]]:
    """A minute on, as cars that follow their offers would report it."""
    evs: list[dict[str, object]] = []
    for ev in plan["evs"]:
        amps, phases = sum(p["amps"] for p in ev["periods"] if p["start"] < minute <= p["end"]), len(ev["lines"])
        kwh = round(ev["delivered_kwh"] + 0.99 * amps * phases * 230 / 60_000, 3)
        evs.append({"id": ev["id"], "energy_kwh": kwh, "amps": [0.99 * amps] * phases})
    return evs


def milliseconds(send: Callable[[], httpx.Response]) -> float:
    began = time.perf_counter()
    send().raise_for_status()
    return 1000 * (time.perf_counter() - began)


def one_turn(http: httpx.Client, turn: int) -> tuple[float, float, float]:
    """Each event is timed when no re-plan is running."""
    name, taken = f"guest-{turn}", []
    for path, plan, car in (
        (STATION, "schedule", {"charging_minutes": 60, "due": 600}),
        (SITE, "plan", {"point": "p181", "energy_kwh": 10, "due": 900}),
    ):
        taken.append(milliseconds(partial(http.post, f"{path}/arrivals", json={"id": name, **car})))
        http.post(f"{path}/departures", json={"id": name}).raise_for_status()
        settled = http.get(f"{path}/{plan}?wait=30").json()
    reading = {"at": settled["now"] + 1, "evs": meters(settled, settled["now"] + 1)}
    taken.append(milliseconds(partial(http.post, f"{SITE}/readings", json=reading)))
    http.get(f"{SITE}/plan?wait=30")
    return taken[0], taken[1], taken[2]


def main() -> None:
    with Targets() as targets, tempfile.TemporaryDirectory() as folder, Serve(folder) as service:
        fill(service.http)
        station, arrival, reading = map(
            median, zip(*(one_turn(service.http, turn) for turn in range(TURNS)), strict=True)
        )
        print(f"median ms: a station's arrival {station:.1f}, a site's {arrival:.1f}, a reading of all {reading:.1f}")
        print(f"a reading writes {service.redis.strlen(keyspace.site('one')) / 1000:.0f} kB")
        print(f"so one API carries {60_000 / reading:,.0f} such sites that each report once a minute")
        targets.at_most("a site's arrival, × a station's", arrival / station, 2)
        targets.at_most("a reading of 180 cars, × a station's arrival", reading / station, 2)


if __name__ == "__main__":
    main()
