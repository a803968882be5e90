"""The whole gateway on a simulated clock, judged from the chargers' side."""

import asyncio
import json
import logging
from collections import Counter

import pytest

from chargeplan.app.gateway.protocol import loose
from tests.support.gateway.back_end import FIRST_ID
from tests.support.gateway.world import World, now, run_simulated

VERSIONS = pytest.mark.parametrize("version", ["1.6", "2.0.1"])


@pytest.fixture(autouse=True)
def no_errors_are_logged(caplog):
    yield
    assert not [record for record in caplog.get_records("call") if record.levelno >= logging.ERROR]


async def soak(seed, has_back_end, minutes):
    world = World(seed, has_back_end)
    garage, outages = world.garage, [world.kill_gateway, world.kill_service, *[world.kill_back_end] * has_back_end]
    world.open(stay_seconds=900)
    trouble = asyncio.create_task(garage.make_trouble(40, outages))
    await asyncio.sleep(60 * minutes)
    garage.close()
    await trouble
    await asyncio.sleep(400)
    world.check_tasks()
    return world


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "has_back_end"), [(20, False), (3, True)])
def test_no_fault_takes_the_limits_above_a_fuse_or_loses_a_stay(seed, has_back_end):
    world = run_simulated(soak(seed, has_back_end, minutes=25))
    garage, site = world.garage, world.service.site
    assert (garage.breaches, garage.faults, site.state.stays) == ([], [], [])
    assert Counter(stay.point for stay in site.ended.values()) == garage.stays
    assert garage.kwh > 3
    assert "SECRET" not in repr([site.ended, world.service.reports])


def scenario(test):
    """Run an async test in a world, which it makes by calling `start`."""

    def run(version):
        async def start(*quirks, **more):
            world = World(quirks=quirks or ["none"], versions=[version], **more)
            world.open()
            await asyncio.sleep(10)
            return world

        run_simulated(test(start))

    run.__name__ = test.__name__
    return VERSIONS(run)


def plug_in(world, number=0, connector=1, kwh=50, phases=3):
    charger = world.garage.chargers[number]
    world.garage.plug_in(charger, charger.plugs[connector], kwh, phases)
    return charger, charger.plugs[connector]


def profiles_of(charger, since=0):
    return [payload for time, action, payload in charger.calls if action == "SetChargingProfile" and time >= since]


@scenario
async def test_a_car_charges_gets_no_needless_profile_and_is_cut_within_two_seconds(start):
    world = await start()
    charger, plug = plug_in(world)
    await asyncio.sleep(300)
    settled = now()
    await asyncio.sleep(1200)
    assert (charger.limit(plug), profiles_of(charger, settled)) == (16, [])
    assert world.plan()["evs"][0]["delivered_kwh"] == pytest.approx(plug.session.kwh, abs=0.1)
    world.change(limits=[{"max_amps": 7}])
    await asyncio.sleep(2)
    assert charger.limit(plug) == 7
    kwh = plug.session.kwh
    charger.unplug(plug)
    await asyncio.sleep(2)
    (stay,) = world.service.site.ended.values()
    assert (stay.kwh, bool(stay.driver)) == (pytest.approx(kwh, abs=0.01), True)


@scenario
async def test_a_charger_that_is_gone_keeps_its_amps_also_through_a_restart(start):
    world = await start("none", "none")
    first, first_plug = plug_in(world)
    await asyncio.sleep(120)
    first.reconnect_seconds = 600
    await world.kill_gateway(5)
    second, second_plug = plug_in(world, 1)
    await asyncio.sleep(200)
    assert [ev["is_fixed"] for ev in world.plan()["evs"]] == [True, False]
    assert (first.limit(first_plug), second.limit(second_plug)) == (16, 9)
    await asyncio.sleep(500)
    assert [ev["is_fixed"] for ev in world.plan()["evs"]] == [False, False]
    assert world.garage.breaches == []


@scenario
async def test_a_point_that_refuses_its_default_has_its_amps_kept_free(start):
    world = await start("none", "refuses all")
    charger, plug = plug_in(world)
    await asyncio.sleep(120)
    assert [(one["kind"], one["point"]) for one in world.plan()["warnings"]] == [("uncontrolled", "p2")]
    assert charger.limit(plug) == 9


@pytest.mark.parametrize(
    "quirk", ["watts", "five periods", "ignores schedules", "local time", "year 1970", "foreign profile"]
)
@VERSIONS
def test_a_quirky_charger_charges_and_follows_a_cut(version, quirk):
    async def play():
        limits = [{"max_amps": 8 + minute % 7, "from": minute, "until": minute + 2} for minute in range(12, 30, 2)]
        world = World(quirks=[quirk], versions=[version], setup={"limits": [*limits, {"max_amps": 6, "from": 30}]})
        world.open()
        await asyncio.sleep(10)
        charger, plug = plug_in(world)
        offered = []
        await asyncio.sleep(11 * 60 - 5)
        for _ in range(11, 32):
            offered.append(round(charger.limit(plug)))
            await asyncio.sleep(60)
        assert offered == [16, *(limit["max_amps"] for limit in limits for _ in range(2)), 6, 6]
        assert charger.faults == []

    run_simulated(play())


@scenario
async def test_a_stay_that_began_and_ended_while_the_service_was_away_is_in_the_history_once(start):
    world = await start("starts twice")
    world.service.is_up = False
    charger, plug = plug_in(world)
    await asyncio.sleep(100)
    charger.unplug(plug)
    await world.kill_gateway(30)
    await world.kill_service(30)
    await asyncio.sleep(60)
    (stay,) = world.service.site.ended.values()
    assert (stay.departure_stamp - stay.arrival_stamp) * 60 == pytest.approx(100, abs=2)


@scenario
async def test_a_lost_stop_is_ended_by_available(start):
    world = await start("loses stops")
    charger, plug = plug_in(world)
    await asyncio.sleep(100)
    charger.unplug(plug)
    await asyncio.sleep(5)
    assert (world.plan()["evs"], len(world.service.site.ended)) == ([], 1)


@scenario
async def test_a_wrong_available_frees_no_amps_until_the_profile_is_cleared_and_the_car_goes_on(start):
    world = await start("none", "none")
    (first, first_plug), _ = plug_in(world), plug_in(world, 1)
    await asyncio.sleep(120)
    status = {"connectorId": 1, "status": "Available", "evseId": 1, "connectorStatus": "Available"}
    await first.socket.send(json.dumps([2, "late", "StatusNotification", status]))
    await asyncio.sleep(10)
    assert (first.limit(first_plug), world.garage.breaches) == (0, [])
    await asyncio.sleep(120)
    assert (first.limit(first_plug) >= 6, len(world.plan()["evs"]), world.garage.breaches) == (True, 2, [])


@scenario
async def test_a_clearing_that_fails_is_tried_again_and_the_point_is_not_trusted_meanwhile(start):
    world = await start()
    charger = world.garage.chargers[0]
    receive = charger.receive

    async def failing(socket, frame):
        if frame[2] != "ClearChargingProfile":
            return await receive(socket, frame)
        return await socket.send(json.dumps([4, frame[1], "InternalError", "", {}]))

    charger.receive = failing
    charger.reboot()
    await charger.socket.close()
    await asyncio.sleep(20)
    assert {one["kind"] for one in world.plan()["warnings"]} == {"uncontrolled"}
    charger.receive = receive
    await asyncio.sleep(20)
    assert world.plan()["warnings"] == []


@scenario
async def test_a_start_that_is_held_is_billed_once_through_a_new_socket(start):
    world = await start(has_back_end=True)
    world.service.is_up = False
    charger, _ = plug_in(world)
    await asyncio.sleep(5)
    await charger.socket.close()
    await world.kill_service(100)
    await asyncio.sleep(100)
    starts = [one for _, action, one in world.back_end.seen if "meterStart" in one or one.get("eventType") == "Started"]
    assert (len(starts), len(world.plan()["evs"])) == (1, 1)


def test_a_transaction_keeps_its_evse_its_late_stop_counts_and_half_a_character_harms_nothing():
    async def play():
        world = World(quirks=["none"], versions=["2.0.1"], tags=frozenset(["ok"]))
        world.open()
        await asyncio.sleep(10)

        async def send(action, **payload):
            await world.garage.chargers[0].socket.send(json.dumps([2, "own", action, payload]))
            await asyncio.sleep(0.5)

        def event(kind, wh):
            meter = [{"timestamp": loose.timestamp(now()), "sampledValue": [{"value": wh}]}]
            return {"eventType": kind, "transactionInfo": {"transactionId": "\ud800"}, "meterValue": meter}

        await send("TransactionEvent", **event("Started", 0), evse={"id": 2})
        await send("TransactionEvent", **event("Updated", 0), idToken={"idToken": "ok"})
        assert [ev["point"] for ev in world.plan()["evs"]] == ["p1"]
        await send("StatusNotification", evseId=2, connectorId=1, connectorStatus="Available")
        await send("TransactionEvent", **event("Ended", 10))
        world.check_tasks()
        assert [stay.kwh for stay in world.service.site.ended.values()] == [pytest.approx(0.01)]

    run_simulated(play())


@scenario
async def test_a_tag_that_is_not_listed_gets_no_current(start):
    world = await start(tags=frozenset(["other"]))
    charger, plug = plug_in(world)
    await asyncio.sleep(200)
    assert (charger.limit(plug), world.plan()["evs"]) == (0, [])


@scenario
async def test_a_back_end_sees_the_transaction_and_cannot_lift_the_limit(start):
    world = await start(has_back_end=True, setup={"limits": [{"max_amps": 10}]})
    (charger, plug), back_end = plug_in(world), world.back_end
    await asyncio.sleep(130)
    is_16 = charger.wording.version == "1.6"
    ours = profiles_of(charger)[-1]
    profile = json.loads(
        json.dumps(ours).replace('"limit": 10.0', '"limit": 32').replace('"stackLevel": 0', '"stackLevel": 1')
    )
    assert (await back_end.call(charger.name, "SetChargingProfile", profile))["status"] == "Rejected"
    await back_end.call(charger.name, "ClearChargingProfile", {})
    await back_end.call(charger.name, "ClearChargingProfile", {"id" if is_16 else "chargingProfileId": 1})
    start_call = ("RemoteStartTransaction", {"idTag": "A"})
    if not is_16:
        start_call = "RequestStartTransaction", {"remoteStartId": 1, "idToken": {"idToken": "A", "type": "Central"}}
    answer = await back_end.call(charger.name, start_call[0], start_call[1] | {"chargingProfile": {}})
    assert (answer, charger.remote_starts, charger.limit(plug)) == ({"status": "Accepted"}, [start_call[1]], 10)
    assert len(charger.store.profiles) == 3

    maximum = "ChargePointMaxProfile" if is_16 else "ChargingStationMaxProfile"
    default = (
        json.dumps(profiles_of(charger)[0]).replace("TxDefaultProfile", maximum).replace('"limit": 0.0', '"limit": 7')
    )
    await back_end.call(
        charger.name, "SetChargingProfile", json.loads(default) | {"connectorId" if is_16 else "evseId": 0}
    )
    assert (charger.limit(plug), len(charger.store.profiles)) == (7, 4)
    assert world.plan()["evs"][0]["transaction_id"] == plug.session.id == (FIRST_ID if is_16 else plug.session.id)


@scenario
async def test_while_the_back_end_is_down_a_car_charges_and_its_transaction_waits_for_it(start):
    world = await start(has_back_end=True)
    outage = asyncio.create_task(world.kill_back_end(300))
    await asyncio.sleep(1)
    charger, plug = plug_in(world)
    await asyncio.sleep(200)
    assert charger.limit(plug) == 16
    charger.unplug(plug)
    kept = [message for message, _ in charger.queue]
    await outage
    await asyncio.sleep(120)
    seen = [
        (action, {k: v for k, v in payload.items() if k != "transactionId"})
        for _, action, payload in world.back_end.seen
    ]
    assert [message for message in seen if message in kept] == kept
    assert (world.plan()["evs"], len(world.service.site.ended)) == ([], 1)
