"""The same cars through the gateway and straight over HTTP, at the same time; and then how soon a cut arrives."""

import asyncio
import random
import time
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import httpx

from benchmarks.targets import Targets
from chargeplan.app.gateway.site.api import offers_in
from chargeplan.app.simulation.profiles import StoredProfile
from chargeplan.solver.site.live.offers import amps_at
from tests.support.gateway.garage import MAIN_AMPS, POINT_AMPS, Garage
from tests.support.gateway.processes import GatewayProcess, dial
from tests.support.service import Serve

CUTS = (10, 20, 30, 40)  # the building's amps, one reading after the other


class Car(NamedTuple):
    arrives: float  # seconds after the beginning
    kwh: float
    phases: int


async def straight(http: httpx.AsyncClient, point: str, car: Car, seconds: float) -> float:
    """Return what a car gets from a controller that asks for the plan each second, and reads its meter each minute."""
    ends, kwh, amps, read_at = time.time() + seconds, 0.0, 0, time.time()
    await asyncio.sleep(car.arrives)
    await http.post("/arrivals", json={"id": point, "point": point})
    while (now := time.time()) < ends:
        periods = next(ev["periods"] for ev in (await http.get("/plan")).json()["evs"] if ev["id"] == point)
        was_charging, amps = amps > 0, min(POINT_AMPS, amps_at(offers_in(periods), int(now // 60))) * (kwh < car.kwh)
        if now - read_at >= 60 or (was_charging and kwh >= car.kwh):
            drawn = [amps * (phase < car.phases) for phase in range(3)]
            reading = {"id": point, "energy_kwh": kwh, "amps": drawn, "suspended": kwh >= car.kwh}
            await http.post("/readings", json={"evs": [reading]})
            read_at += 60 * ((now - read_at) // 60)
        await asyncio.sleep(1)
        kwh += amps * car.phases * 230 * (time.time() - now) / 3_600_000
    return kwh


async def through_gateway(garage: Garage, charger: Any, plug: Any, car: Car, seconds: float) -> float:
    await asyncio.sleep(car.arrives)
    garage.plug_in(charger, plug, car.kwh, car.phases)
    await asyncio.sleep(seconds - car.arrives)
    return float(plug.session.kwh)


async def seconds_to_cut(garage: Garage, http: httpx.AsyncClient, building_amps: int) -> float:
    began = time.perf_counter()
    await http.post("/readings", json={"base_load_amps": building_amps})
    while garage.excess(MAIN_AMPS - building_amps) and time.perf_counter() - began < 30:
        await asyncio.sleep(0.01)
    return time.perf_counter() - began


def repeated_profiles(garage: Garage) -> int:
    """Return how many profiles offer, from their own time on, just what the one before did."""

    def ahead(payload: dict[str, Any], now: float) -> list[float | None]:
        profile = StoredProfile.read(payload)
        return [profile.amps_at(now + 60 * minutes, 0, 230) for minutes in range(3000)]

    repeats = 0
    for charger in garage.chargers:
        for number in charger.plugs:
            calls = [(at, one) for at, action, one in charger.calls if action == "SetChargingProfile"]
            own = [(at, one) for at, one in calls if StoredProfile.read(one).slot[:2] == (number, "TxProfile")]
            repeats += sum(ahead(one, at) == ahead(before, at) for (_, before), (at, one) in pairwise(own))
    return repeats


async def check_parity(folder: Path, minutes: float, seed: int, targets: Targets) -> None:
    garage, draw, seconds = Garage(time.time, seed, quirks=["none"] * 6), random.Random(seed), 60 * minutes
    plugs = [(charger, plug) for charger in garage.chargers for plug in charger.plugs.values()]
    cars = [
        Car(draw.uniform(0, 0.4) * seconds, draw.uniform(0.05, 0.3) * minutes, draw.choice([1, 3, 3])) for _ in plugs
    ]
    with Serve(folder) as service:
        for site in ("gateway", "straight"):
            service.http.put(f"/v1/sites/{site}", json=garage.setup()).raise_for_status()
        own, other = (
            httpx.AsyncClient(base_url=f"{service.url}/v1/sites/{site}", trust_env=False)
            for site in ("gateway", "straight")
        )
        with GatewayProcess(folder, service.url, "gateway") as gateway:
            tasks = garage.start(lambda charger: dial(gateway.url, charger))
            await asyncio.sleep(5)
            points = [str(garage.points[charger.name, plug.number]["id"]) for charger, plug in plugs]
            got = await asyncio.gather(
                *(through_gateway(garage, *plug, car, seconds) for plug, car in zip(plugs, cars, strict=True)),
                *(straight(other, point, car, seconds) for point, car in zip(points, cars, strict=True)),
            )
            cuts = [await seconds_to_cut(garage, own, amps) for amps in CUTS]
            for task in tasks:
                task.cancel()
    ours, theirs = sum(got[: len(cars)]), sum(got[len(cars) :])
    print(f"\n{len(cars)} cars got {ours:.2f} kWh through the gateway, and {theirs:.2f} straight over HTTP")
    targets.at_most("difference in energy", abs(ours / theirs - 1), 0.02)
    targets.at_most("seconds from a reading to the cut, at worst", max(cuts), 2)
    targets.at_most("profiles that changed nothing", repeated_profiles(garage), 0)
