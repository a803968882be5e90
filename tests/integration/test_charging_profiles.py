"""Each payload goes over OCPP to a simulated charger, which is then asked what it allows."""

import asyncio
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.chargers import Charger, connected
from tests.support.stations import arrival, new_station

START = datetime.fromisoformat("2027-03-01T18:00+01:00")
BOTH = pytest.mark.parametrize("version", ["1.6", "2.0.1"])


def at(minute):
    return (START + timedelta(minutes=minute)).isoformat()


def park(http, path, name, minutes, minute=0, **more):
    return http.post(f"{path}/arrivals", json=arrival(name, minutes, at(900), arrival=at(minute), **more))


def send(charger, *responses):
    async def deliver():
        async with connected(charger) as send_one:
            return [await send_one(response.raise_for_status().json()) for response in responses]

    assert asyncio.run(deliver()) == ["Accepted"] * len(responses)


def profile(http, path, name, charger=None, **query):
    return http.get(f"{path}/evs/{name}/charging-profile", params=(charger.query if charger else {}) | query)


def allowed(charger, connector, *minutes):
    return [charger.amps_at(connector, START + timedelta(minutes=minute)) for minute in minutes]


def periods_in(response):
    return response.json()["csChargingProfiles"]["chargingSchedule"]["chargingSchedulePeriod"]


@BOTH
def test_a_charger_is_told_to_wait_charge_pause_and_stop(embedded, version):
    http, config, charger = embedded.http, {"charger_kw": 3.7, "on_conflict": "pause"}, Charger(version)
    path = new_station(http, **config)
    park(http, path, "a", 30, connector_id=1)
    park(http, path, "b", 60, connector_id=2, transaction_id=77)
    charger.plug_in(2, 77)
    send(charger, profile(http, path, "a", charger), profile(http, path, "b", charger))
    assert [allowed(charger, number, 0, 29, 30, 89, 90) for number in (1, 2)] == [[16, 16, 0, 0, 0], [0, 0, 16, 16, 0]]
    assert {(one.id, one.purpose) for one in charger.profiles.values()} == {
        (1, "TxDefaultProfile"),
        (2**31 - 3, "TxProfile"),
    }

    http.post(f"{path}/clock", json={"now": at(40)})
    cut = [{"max_active": 0, "from": at(40), "until": at(60)}]
    http.put(
        path, json={"lines": 1, "max_active": 1, "max_imbalance": 1, "clock": "manual", "line_limits": cut, **config}
    )
    send(charger, profile(http, path, "b", charger))
    assert allowed(charger, 2, 40, 59, 60, 109, 110) == [0, 0, 16, 16, 0]


@BOTH
@pytest.mark.parametrize("transaction", [None, 5])
def test_after_a_departure_the_next_car_gets_nothing_until_it_is_planned(embedded, version, transaction):
    http, path, charger = embedded.http, new_station(embedded.http), Charger(version)
    default = http.get(f"{path}/default-profile", params={"connector_id": 1, "ocpp": version})
    park(http, path, "a", 180, connector_id=1, transaction_id=transaction)
    charger.plug_in(1, transaction)
    send(charger, default, profile(http, path, "a", charger))
    assert allowed(charger, 1, 29) == [16]
    charger.unplug(1)
    send(charger, *[default] * (transaction is None))  # a TxProfile goes by itself, and leaves the default in place
    assert allowed(charger, 1, 31, 10**6) == [0, 0]


def test_a_charger_with_no_connector_number_takes_one_car_after_another(embedded):
    http, path, charger = embedded.http, new_station(embedded.http), Charger("2.0.1", connectors=1)
    for name, minute in (("a", 0), ("b", 50)):
        park(http, path, name, 30, minute, charge_point_id="wallbox", replace=True)
        send(charger, profile(http, path, name, charger))
    assert allowed(charger, 1, 50, 80) == [16, 0]


@pytest.mark.parametrize(
    ("config", "query", "limit", "phases"),
    [
        ({"charger_kw": 7.4}, {}, 32.1, 1),
        ({"charger_kw": 11, "charger_phases": 3}, {}, 15.9, 3),
        ({"charger_kw": 22, "charger_phases": 3}, {"unit": "W"}, 22_000, 3),
        ({"charger_kw": 9.6, "volts": 240}, {}, 40, 1),
        ({"charger_kw": 22}, {"amps": 32}, 32, 1),
        ({"volts": 208}, {"unit": "W"}, 3328, 1),
    ],
)
def test_the_limit_follows_the_power_the_volts_and_the_phases(embedded, config, query, limit, phases):
    path = new_station(embedded.http, **config)
    park(embedded.http, path, "a", 30)
    assert periods_in(profile(embedded.http, path, "a", **query))[1] == {
        "startPeriod": 300,
        "limit": limit,
        "numberPhases": phases,
    }


def test_fewer_amps_than_planned_are_given_with_what_the_car_will_lack(embedded):
    http, path = embedded.http, new_station(embedded.http, charger_kw=7.4)
    park(http, path, "a", None, energy_kwh=11)
    headers = [profile(http, path, "a", **query).headers for query in ({"amps": 16}, {"amps": 32}, {})]
    assert [one.get("Chargeplan-Shortfall-Kwh") for one in headers] == ["5.48", None, None]  # 90 minutes at 3.68 kW


@pytest.mark.parametrize(("most", "limits", "again"), [(None, 10, None), (4, 4, 544), (5, 4, 544), (2, 2, 524)])
def test_a_profile_has_no_past_and_can_be_cut_short(embedded, most, limits, again):
    cuts = [{"max_active": 0, "from": at(m), "until": at(m + 4)} for m in range(20, 600, 20)]
    http, path = embedded.http, new_station(embedded.http, on_conflict="pause", line_limits=cuts)
    http.post(f"{path}/arrivals", json=arrival("a", 490, at(500), arrival=at(0)))
    http.post(f"{path}/clock", json={"now": at(510)})
    response = profile(http, path, "a", **{"max_periods": most} if most else {})
    assert [period["limit"] for period in periods_in(response)] == ([16, 0] * 5)[:limits]
    told = response.headers.get("Chargeplan-Send-Again-By")
    assert (told and datetime.fromisoformat(told)) == (again and START + timedelta(minutes=again))


def test_a_charger_whose_clock_is_slow_has_a_limit_from_the_start(embedded):
    http, path = embedded.http, new_station(embedded.http, clock="wall")
    now, charger = datetime.now(UTC), Charger("1.6", clock_error=timedelta(minutes=-3))
    http.post(f"{path}/arrivals", json=arrival("a", 30, (now + timedelta(hours=9)).isoformat(), connector_id=1))
    send(charger, profile(http, path, "a", charger))
    assert [charger.amps_at(1, now + timedelta(minutes=minutes)) for minutes in (0, 10)] == [0, 16]


def test_a_charger_that_can_switch_is_told_its_line(embedded):
    http, path = embedded.http, new_station(embedded.http, lines=3)
    park(http, path, "a", 30, line=1)
    park(http, path, "b", 30, connector_id=1, can_switch_line=True)
    charger = Charger("2.0.1")
    send(charger, profile(http, path, "b", charger))
    assert {period["phase_to_use"] for period in charger.profiles[1].periods} == {2}
    assert "2.0.1" in profile(http, path, "b").json()["detail"]


@pytest.mark.parametrize(
    ("config", "transaction", "words"),
    [
        ({"charger_kw": 1}, 1, "below the 6 A"),
        ({"charger_kw": 11}, 1, "volts and charger_phases, or use a site"),
        ({}, "x", "whole number"),
        ({}, str(2**31), "32 bits"),
    ],
)
def test_a_profile_that_a_charger_could_not_follow_is_refused(embedded, config, transaction, words):
    http, path = embedded.http, new_station(embedded.http, **config)
    park(http, path, "a", 30, connector_id=1, transaction_id=transaction)
    refused = profile(http, path, "a")
    assert (refused.status_code, words in refused.json()["detail"]) == (422, True)
    assert profile(http, path, "a", amps=6, ocpp="2.0.1").is_success


def test_three_phases_need_a_station_of_one_line(embedded):
    refused = embedded.http.put("/v1/stations/x", json={"max_active": 2, "max_imbalance": 1, "charger_phases": 3})
    assert refused.json()["errors"][0]["field"] == "charger_phases"
