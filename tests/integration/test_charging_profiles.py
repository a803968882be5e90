"""The payloads go through the `ocpp` package, which checks them against its schemas, to a charge point on loopback."""

import asyncio
from importlib import import_module

import pytest
from ocpp.charge_point import camel_to_snake_case
from ocpp.routing import on
from websockets.asyncio.client import connect
from websockets.asyncio.server import serve

from tests.stations import arrival, new_station

DUE = "2027-03-02T08:00+01:00"


async def delivered(version, payload):
    """Return what the charge point received."""
    package, received = import_module(f"ocpp.v{version.replace('.', '')}"), {}

    class Charger(package.ChargePoint):
        @on("SetChargingProfile")
        def accept(self, **fields):
            received.update(fields)
            return package.call_result.SetChargingProfile(status="Accepted")

    async def be_charger(connection):
        await asyncio.gather(Charger("charger", connection).start(), return_exceptions=True)

    async with (
        serve(be_charger, "127.0.0.1", 0) as server,
        connect(f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}", proxy=None) as connection,
    ):
        central = package.ChargePoint("charger", connection)
        listening = asyncio.create_task(central.start())
        answer = await central.call(package.call.SetChargingProfile(**camel_to_snake_case(payload)), suppress=False)
        listening.cancel()
    assert answer.status == "Accepted"
    return received


def profile_at_charger(http, path, ev, version):
    received = asyncio.run(delivered(version, http.get(f"{path}/evs/{ev}/charging-profile?ocpp={version}").json()))
    profile = received.get("cs_charging_profiles") or received["charging_profile"]
    schedule = profile["charging_schedule"] if version == "1.6" else profile["charging_schedule"][0]
    assert {period["number_phases"] for period in schedule["charging_schedule_period"]} == {1}
    steps = [(period["start_period"] // 60, float(period["limit"])) for period in schedule["charging_schedule_period"]]
    return profile, schedule["start_schedule"], steps


@pytest.mark.parametrize(("version", "transaction"), [("1.6", 77), ("2.0.1", "77")])
def test_a_charger_is_told_to_wait_charge_pause_and_stop(embedded, version, transaction):
    http, config = embedded.http, {"charger_kw": 3.7, "on_conflict": "pause"}
    path = new_station(http, **config)
    http.post(f"{path}/arrivals", json=arrival("a", 30, DUE, arrival="2027-03-01T18:00+01:00", connector_id=1))
    http.post(f"{path}/arrivals", json=arrival("b", 60, DUE, connector_id=2, transaction_id=77))

    first, _, steps = profile_at_charger(http, path, "a", version)
    assert (first["charging_profile_purpose"], "transaction_id" in first, steps) == (
        "TxDefaultProfile",
        False,
        [(0, 16), (30, 0)],
    )
    second, begins, steps = profile_at_charger(http, path, "b", version)
    assert (second["charging_profile_purpose"], second["transaction_id"]) == ("TxProfile", transaction)
    assert (begins, steps) == ("2027-03-01T17:00:00Z", [(0, 0), (30, 16), (90, 0)])  # 3.7 kW is 16.09 A

    http.post(f"{path}/clock", json={"now": "2027-03-01T18:40+01:00"})
    cut = [{"max_active": 0, "from": "2027-03-01T18:40+01:00", "until": "2027-03-01T19:00+01:00"}]
    http.put(
        path, json={"lines": 1, "max_active": 1, "max_imbalance": 1, "clock": "manual", "line_limits": cut, **config}
    )
    again, _, steps = profile_at_charger(http, path, "b", version)
    assert steps == [(0, 0), (30, 16), (40, 0), (60, 16), (110, 0)]
    id_field = "charging_profile_id" if version == "1.6" else "id"
    assert again[id_field] == second[id_field] != first[id_field]


def test_a_profile_that_a_charger_could_not_follow_is_refused(embedded):
    http, path = embedded.http, new_station(embedded.http, charger_kw=1)
    http.post(
        f"{path}/arrivals", json=arrival("a", 30, DUE, arrival="2027-03-01T18:00Z", connector_id=1, transaction_id="x")
    )
    assert "6 A" in http.get(f"{path}/evs/a/charging-profile").json()["detail"]
    assert "whole number" in http.get(f"{path}/evs/a/charging-profile?amps=6").json()["detail"]
    assert http.get(f"{path}/evs/a/charging-profile?amps=6&ocpp=2.0.1").is_success
