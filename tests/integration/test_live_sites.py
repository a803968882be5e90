import asyncio
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack
from datetime import UTC, datetime, timedelta
from urllib.parse import quote
from uuid import uuid4

import pytest

from chargeplan.app.examples import SITE_VAN, WIRING
from chargeplan.solver.site.live.events import driver_digest
from tests.support.chargers import VOLTS, Charger, connected
from tests.support.live_site import points

START = datetime.fromisoformat("2027-03-01T18:00Z")


def new_site(http, **config):
    path = f"/v1/sites/{uuid4()}"
    response = http.put(path, json={**WIRING, "clock": "manual", "solver": {"max_iterations": 3}, **config})
    assert response.status_code == 201, response.text
    return path


def offers(plan):
    return {ev["id"]: [tuple(period.values()) for period in ev["periods"]] for ev in plan["evs"]}


def test_an_arrival_is_answered_at_once_then_improved_and_corrected_by_its_meter(http):
    path = new_site(http)
    answers = [http.post(f"{path}/arrivals", json=SITE_VAN) for _ in range(2)]
    assert [answer.status_code for answer in answers] == [201, 200]
    assert answers[0].json()["periods"] == [{"start": 0, "end": 120, "amps": 16}]
    first, cheap = offers(http.get(f"{path}/plan?wait=300").json())["van"]
    assert (first, cheap[0] >= 120) == ((0, 4, 6), True)
    reading = {"at": 200, "evs": [{"id": "van", "energy_kwh": 5, "suspended": True}, {"id": "ghost"}]}
    plan = http.post(f"{path}/readings", json=reading).json()
    assert (plan["ignored"], plan["evs"][0]["state"], plan["evs"][0]["delivered_kwh"]) == (["ghost"], "charged", 5)
    assert http.post(f"{path}/departures", json={"id": "van"}).json()["state"] == "departed"
    assert [(ev["id"], ev["delivered_kwh"]) for ev in http.get(f"{path}/history").json()["evs"]] == [("van", 5)]


@pytest.mark.parametrize(
    ("route", "name", "series", "amps"),
    [("limits", "limits", [{"max_kw": 2.3}], 10), ("base-load", "base_load", [{"from": 0, "amps": [0, 18, 0]}], 7)],
)
def test_one_series_is_replaced_and_lowers_currents_in_its_answer(embedded, route, name, series, amps):
    http, path = embedded.http, new_site(embedded.http, tariff=None)
    http.post(f"{path}/arrivals", json=SITE_VAN)
    for body in (series, {name: series}):
        assert offers(http.put(f"{path}/{route}", json=body).json())["van"][0][2] == amps
    assert (len(http.get(path).json()[name]), http.get(path).json()["max_amps"]) == (1, 25)
    assert http.put(f"{path}/{route}", json=[]).is_success and http.get(path).json()[name] == []


@pytest.mark.parametrize(
    ("route", "body", "field"),
    [
        ("tariff", WIRING["tariff"][::-1], "tariff[1].from"),
        ("tariff", [{"from": "2027-03-01T18:00Z", "price": 1}], "tariff[0].from"),
        ("limits", [{"max_amps": 6, "circuit": "cellar"}], "limits[0].circuit"),
        ("base-load", {"tariff": []}, "tariff"),
    ],
)
def test_a_bad_series_names_its_field_and_changes_nothing(embedded, route, body, field):
    http, path = embedded.http, new_site(embedded.http)
    before, refused = http.get(path).json(), http.put(f"{path}/{route}", json=body)
    assert (refused.status_code, refused.json()["errors"][0]["field"], http.get(path).json()) == (422, field, before)


def test_a_site_is_listed_followed_and_deleted_apart_from_the_station_of_its_id(http):
    path = new_site(http)
    station = path.replace("sites", "stations")
    http.put(station, json={"max_active": 1, "max_imbalance": 1}).raise_for_status()
    assert path.split("/")[-1] in [site["id"] for site in http.get("/v1/sites?limit=500").json()["sites"]]
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(http.get, f"{path}/plan?wait=60&after=1")
        http.post(f"{path}/arrivals", json=SITE_VAN)
        assert waiting.result(20).json()["revision"] >= 2
    assert [http.delete(path).status_code, http.get(path).status_code, http.get(station).status_code] == [204, 404, 200]


def test_on_the_wall_clock_a_raise_waits_for_the_guard_and_a_cut_does_not(embedded):
    http, path = embedded.http, new_site(embedded.http, clock="wall", tariff=None, guard_seconds=90)
    sent = datetime.now(UTC)
    start = http.post(f"{path}/arrivals", json={"id": "van", "point": "p1"}).json()["periods"][0]["start"]
    assert timedelta(seconds=90) <= datetime.fromisoformat(start) - sent < timedelta(seconds=170)
    assert http.post(f"{path}/readings", json={"base_load_amps": 25}).json()["evs"][0]["periods"] == []


def at(minute):
    return (START + timedelta(minutes=minute)).isoformat()


def test_a_profile_puts_off_each_raise_for_clocks_that_differ(embedded):
    limits = [{"max_amps": 8, "from": at(10), "until": at(20)}]
    http, path = (
        embedded.http,
        new_site(embedded.http, tariff=None, limits=limits, handover_seconds=20, solver={"algorithm": "edt"}),
    )
    http.post(f"{path}/arrivals", json=SITE_VAN | {"arrival": at(0), "due": at(30)})
    schedule = http.get(f"{path}/evs/van/charging-profile").json()["csChargingProfiles"]["chargingSchedule"]
    steps = [(period["startPeriod"] - 300, period["limit"]) for period in schedule["chargingSchedulePeriod"]]
    assert steps == [(-300, 0), (20, 16), (600, 8), (1220, 16), (1800, 0)]


def test_a_raise_in_this_minute_is_put_off_in_a_profile_that_is_cut_short(embedded):
    http, limits = embedded.http, [{"max_amps": 8, "from": at(10), "until": at(20)}]
    path = new_site(http, tariff=None, limits=limits, handover_seconds=30, solver={"algorithm": "edt"})
    http.post(f"{path}/arrivals", json=SITE_VAN | {"arrival": at(0), "due": at(30)})
    answer = http.get(f"{path}/evs/van/charging-profile?max_periods=3")
    periods = answer.json()["csChargingProfiles"]["chargingSchedule"]["chargingSchedulePeriod"]
    assert [(period["startPeriod"] - 300, period["limit"]) for period in periods] == [(-300, 0), (30, 16), (600, 0)]
    assert datetime.fromisoformat(answer.headers["Chargeplan-Send-Again-By"]).isoformat() == at(10)


def warnings_counted(http, kind):
    return float(re.search(rf'chargeplan_site_warnings{{kind="{kind}"}} (\S+)', http.get("/metrics").text)[1])


def test_bad_values_are_named_and_warnings_are_shown_and_counted(embedded):
    http, path = embedded.http, new_site(embedded.http, tariff=None)
    before = warnings_counted(http, "energy")
    http.post(f"{path}/arrivals", json={"id": "van", "point": "p1"})
    reading = '{"at": 5, "evs": [{"id": "van", "energy_kwh": 9000, "amps": [NaN]}], "grid_amps": [-3, 18, 2]}'
    plan = http.post(f"{path}/readings", content=reading).json()
    assert [(value["ev"], value["field"]) for value in plan["ignored_values"]] == [
        ("van", "amps"),
        ("van", "energy_kwh"),
    ]
    assert (offers(plan)["van"][0][2], plan["evs"][0]["held_by"]) == (7, "fuse")
    assert [(one["kind"], one["ev"], one["point"]) for one in plan["warnings"]] == [("energy", "van", "p1")]
    assert (warnings_counted(http, "energy"), http.get(path).json()["warning_count"]) == (before + 1, 1)
    http.delete(path)
    assert warnings_counted(http, "energy") == before


def test_a_driver_is_learnt_of_and_forgotten_and_their_text_is_never_stored(embedded):
    http, driver = embedded.http, "card/17 ø"
    path = new_site(http, tariff=[{"from": "00:00", "price": 0.2}, {"from": "06:00", "price": 0.4}])

    def held_by_on(day):
        came = day * 1440 + 18 * 60
        http.post(f"{path}/arrivals", json={"id": "van", "point": "p1", "arrival": came, "driver": driver})
        http.post(f"{path}/readings", json={"at": came + 2, "evs": [{"id": "van", "amps": [16, 16, 16]}]})
        held_by = http.get(f"{path}/plan?wait=300").json()["evs"][0]["held_by"]
        http.post(
            f"{path}/readings", json={"at": came + 780, "evs": [{"id": "van", "energy_kwh": 9, "suspended": True}]}
        )
        http.post(f"{path}/departures", json={"id": "van"})
        return held_by

    def stored(text):
        name, redis = path.removeprefix("/v1/sites"), embedded.redis
        records = [*redis.zrange(f"chargeplan:history:{name}", 0, -1), redis.get(f"chargeplan:last-visit:{name}/van")]
        return sum(text.encode() in record for record in records)

    assert [held_by_on(day) for day in range(8)][::7] == [None, "price"]
    assert (stored("card"), stored(driver_digest(driver))) == (0, 9)
    assert [http.delete(f"{path}/drivers/{quote(name, safe='')}").status_code for name in (driver, "x")] == [204, 204]
    assert (stored(driver_digest(driver)), len(http.get(f"{path}/history").json()["evs"])) == (0, 8)
    assert held_by_on(8) is None


def test_a_null_transaction_changes_nothing_and_a_very_late_arrival_is_parked_without_current(embedded):
    http, path = embedded.http, new_site(embedded.http)
    http.post(f"{path}/clock", json={"now": 20_000})
    late = http.post(f"{path}/arrivals", json=SITE_VAN | {"transaction_id": 7})
    assert (late.status_code, late.json()["periods"]) == (201, [])
    assert http.patch(f"{path}/evs/van", json={"transaction_id": None}).json()["transaction_id"] == 7
    assert http.post(f"{path}/departures", json={"id": "van", "at": 240}).json()["delivered_kwh"] == 0


def test_simulated_chargers_take_every_profile_keep_the_fuse_and_fill_the_cars(embedded):
    chargers = {"old": Charger("1.6"), "new": Charger("2.0.1"), "watts": Charger("2.0.1", unit="W")}
    sockets = [(name, connector) for name in chargers for connector in (1, 2)]
    wired = [
        one | {"charge_point_id": name, "connector_id": n} for one, (name, n) in zip(points(), sockets, strict=True)
    ]
    cut = {"max_amps": 12, "from": at(60), "until": at(90)}
    http, path = embedded.http, new_site(embedded.http, points=wired, max_amps=32, tariff=None, limits=[cut])
    # As (arrival, departure, phases, kWh). The car at `a` leaves early, and its connector is used again.
    cars = {"a": (0, 20, 3, 30), "b": (1, 300, 1, 6), "c": (5, 300, 3, 20), "d": (9, 300, 1, 5), "e": (30, 300, 3, 9)}
    cars |= {"f": (65, 300, 1, 4), "a2": (100, 300, 3, 8)}
    point_of = {name: wired[ord(name[0]) - 97] for name in cars}
    kwh, answers, overloads = dict.fromkeys(cars, 0), set(), []

    async def control(minute, send):
        for number, (name, (arrives, leaves, phases, need)) in enumerate(cars.items()):
            point = point_of[name]
            charger, connector = chargers[point["charge_point_id"]], point["connector_id"]
            if minute == arrives:
                charger.plug_in(connector, number)
                car = {"id": name, "point": point["id"], "phases": phases, "transaction_id": number, "energy_kwh": need}
                http.post(f"{path}/arrivals", json=car | {"arrival": at(minute), "due": at(300)}).raise_for_status()
            elif minute == leaves:
                charger.unplug(connector)
                http.post(f"{path}/departures", json={"id": name, "at": at(minute)}).raise_for_status()
        for ev in http.get(f"{path}/plan?wait=300").json()["evs"]:
            profile = http.get(f"{path}/evs/{ev['id']}/charging-profile", params=chargers[ev["charge_point_id"]].query)
            answers.add(await send[ev["charge_point_id"]](profile.json()))

    async def play():
        async with AsyncExitStack() as connections:
            send = {name: await connections.enter_async_context(connected(one)) for name, one in chargers.items()}
            for point in wired:
                query = {"point": point["id"], **chargers[point["charge_point_id"]].query}
                answers.add(
                    await send[point["charge_point_id"]](http.get(f"{path}/default-profile", params=query).json())
                )
            for minute in range(300):
                if any(minute in car[:2] for car in cars.values()):
                    await control(minute, send)
                loads = dict.fromkeys((1, 2, 3), 0)
                for name, (arrives, leaves, phases, _) in cars.items():
                    point, time = point_of[name], START + timedelta(minutes=minute)
                    amps = chargers[point["charge_point_id"]].amps_at(point["connector_id"], time) * (
                        arrives <= minute < leaves
                    )
                    kwh[name] += amps * phases * VOLTS / 60_000
                    loads |= {line: loads[line] + amps for line in point["lines"][:phases]}
                if (
                    max(loads.values()) > (12 if 60 <= minute < 90 else 32)
                    or max(loads.values()) - min(loads.values()) > 20
                ):
                    overloads.append((minute, loads))

    asyncio.run(play())
    assert (answers, overloads) == ({"Accepted"}, [])
    assert [name for name, car in cars.items() if not car[3] - 1e-6 <= kwh[name] < car[3] + 0.2] == ["a"]
