"""A day at a station whose chargers are simulated: what they allow is judged, and not what the plan says."""

import asyncio
from collections import Counter
from contextlib import AsyncExitStack
from datetime import datetime, timedelta
from typing import NamedTuple

import pytest

from tests.support.chargers import VOLTS, Charger, connected
from tests.support.stations import new_station

DAWN = datetime.fromisoformat("2027-03-01T06:00Z")
KILOWATTS = 3.68
DAY_MINUTES = 900
OFFLINE = range(45, 200)


class Car(NamedTuple):
    id: str
    charger: str
    connector: int | None
    line: int
    arrives: int
    minutes: int
    leaves: int = DAY_MINUTES - 1
    transaction: int | None = None


CARS = [
    Car("early", "old", 1, 1, 0, 180, leaves=30),
    Car("next on that connector", "old", 1, 1, 40, 100, transaction=11),
    Car("long", "old", 2, 2, 0, 330, transaction=12),
    Car("support", "new", 1, 3, 1, 200, leaves=100, transaction=13),
    Car("after the support", "new", 1, 3, 250, 90),
    Car("steady", "new", 2, 1, 2, 240),
    Car("unreachable", "flaky", 1, 2, 3, 120, transaction=14),
    Car("also unreachable", "flaky", 2, 2, 4, 60, transaction=15),
    Car("in watts", "watts", 1, 2, 60, 45, transaction=16),
    Car("first at the wallbox", "wallbox", None, 3, 5, 60, leaves=130),
    Car("second at the wallbox", "wallbox", None, 3, 140, 150),
]


def at(minute):
    return DAWN + timedelta(minutes=minute)


def cuts(since):
    return [{"max_active": 0, "from": at(m).isoformat(), "until": at(m + 5).isoformat()} for m in range(since, 400, 40)]


class Day:
    def __init__(self, http, on_conflict):
        self.http = http
        self.config = {"lines": 3, "max_active": 2, "max_imbalance": 0.5, "charger_kw": KILOWATTS, "clock": "manual"}
        self.config |= {"on_conflict": on_conflict, "solver": {"time_limit_seconds": 0.01}}
        self.path = new_station(http, **self.config)
        self.chargers = {
            "old": Charger("1.6", max_periods=4),
            "new": Charger("2.0.1"),
            "flaky": Charger("2.0.1"),
            "watts": Charger("1.6", unit="W"),
            "wallbox": Charger("2.0.1", connectors=1),
        }
        self.told, self.send_again, self.answers = {}, {}, Counter()
        self.kwh, self.pauses, self.excused, self.unexcused = Counter(), Counter(), 0, []
        self.charging = set()

    def call(self, method, route, body=None, **query):
        query = {name: value for name, value in query.items() if value is not None}
        return self.http.request(method, self.path + route, json=body, params=query).raise_for_status()

    async def run(self):
        async with AsyncExitStack() as connections:
            self.send = {name: await connections.enter_async_context(connected(c)) for name, c in self.chargers.items()}
            for name, connector in {(car.charger, car.connector) for car in CARS}:
                await self.send_default(name, connector)
            for minute in range(DAY_MINUTES):
                await self.control(minute)
                self.measure(minute)

    async def send_default(self, name, connector):
        charger = self.chargers[name]
        profile = self.call("GET", "/default-profile", connector_id=connector, ocpp=charger.version, unit=charger.unit)
        self.answers[await self.send[name](profile.json())] += 1

    async def control(self, minute):
        times = {20, 70, OFFLINE.start, OFFLINE.stop, *(time for car in CARS for time in (car.arrives, car.leaves))}
        if minute not in times and at(minute).strftime("%Y-%m-%dT%H:%M:%SZ") not in self.send_again.values():
            return
        self.call("POST", "/clock", {"now": at(minute).isoformat()})
        if minute in (20, 70):  # cuts are announced, and then put off
            self.call("PUT", "", self.config | {"line_limits": cuts(minute + 60)})
        for car in CARS:
            await self.tell_of(car, minute)
        self.plan = self.call("GET", "/schedule", wait=300).json()
        for slot in self.plan["evs"]:
            await self.send_profile(slot, minute)

    async def tell_of(self, car, minute):
        charger, now = self.chargers[car.charger], at(minute).isoformat()
        if minute == car.arrives:
            charger.plug_in(car.connector or 1, car.transaction)
            place = {"charge_point_id": car.charger, "connector_id": car.connector, "transaction_id": car.transaction}
            need = {
                "energy_kwh": round(car.minutes * KILOWATTS / 60, 6),
                "due": at(minute + 2 * car.minutes).isoformat(),
            }
            self.call("POST", "/arrivals", {"id": car.id, "arrival": now, "line": car.line, **place, **need})
        elif minute == car.leaves:
            charger.unplug(car.connector or 1)
            self.call("POST", "/departures", {"id": car.id, "at": now})
            await self.send_default(car.charger, car.connector)
        elif car.charger == "flaky" and minute in (OFFLINE.start, OFFLINE.stop):
            charger.is_online = minute == OFFLINE.stop
            self.call("PATCH", f"/evs/{car.id}", {"fixed_periods": None if charger.is_online else self.told[car.id]})

    async def send_profile(self, slot, minute):
        name, charger = slot["charge_point_id"], self.chargers[slot["charge_point_id"]]
        runs_out = self.send_again.get(slot["id"]) == at(minute).strftime("%Y-%m-%dT%H:%M:%SZ")
        if charger.is_online and (runs_out or slot["periods"] != self.told.get(slot["id"])):
            profile = self.call("GET", f"/evs/{slot['id']}/charging-profile", **charger.query)
            self.answers[await self.send[name](profile.json())] += 1
            self.told[slot["id"]] = slot["periods"]
            self.send_again[slot["id"]] = profile.headers.get("Chargeplan-Send-Again-By")
            self.answers["cut short"] += bool(self.send_again[slot["id"]])

    def measure(self, minute):
        loads, charging = [0, 0, 0], set()
        for car in CARS:
            amps = self.chargers[car.charger].amps_at(car.connector or 1, at(minute))
            if car.arrives <= minute < car.leaves and amps:
                loads[car.line - 1] += amps / 16
                self.pauses[car.id] += car.id not in self.charging and self.kwh[car.id] > 0
                self.kwh[car.id] += amps * VOLTS / 60_000
                charging.add(car.id)
        self.charging = charging
        limits = cuts(130) if minute >= 70 else []
        most = 0 if any(limit["from"] <= at(minute).isoformat() < limit["until"] for limit in limits) else 2
        if max(loads) > most or max(loads) - min(loads) > 1:
            if any(c["start"] <= at(minute).isoformat() < c["end"] for c in self.plan["conflicts"]):
                self.excused += 1
            else:
                self.unexcused.append((minute, loads))


@pytest.mark.parametrize("on_conflict", ["pause", "report"])
def test_chargers_take_every_profile_keep_the_limits_and_fill_the_cars(embedded, on_conflict):
    day = Day(embedded.http, on_conflict)
    asyncio.run(day.run())
    assert (day.answers["Rejected"], day.unexcused) == (0, [])
    stayed = [car for car in CARS if car.leaves == DAY_MINUTES - 1]
    assert [day.kwh[car.id] for car in stayed] == pytest.approx([car.minutes * KILOWATTS / 60 for car in stayed])
    # The day is as hard as it is meant to be.
    assert day.excused > 0
    assert (max(day.pauses.values()) > 3 and day.answers["cut short"] > 0) == (on_conflict == "pause")
