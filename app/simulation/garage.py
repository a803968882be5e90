"""A garage of simulated chargers at a gateway, with cars that come and go."""

import asyncio
import random
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import cycle
from urllib.parse import quote

from websockets import Subprotocol
from websockets.asyncio.client import connect

from chargeplan.app.simulation.charger import SimulatedCharger
from chargeplan.app.simulation.wording import ChargingSession, Plug
from chargeplan.solver.site.live.chargers import SiteChargers

SAMPLE_SECONDS = 10  # more often than a real charger, so that there is something to see
FIRST_CAR_SECONDS, EMPTY_SECONDS, STAY_SECONDS = (2, 20), (30, 120), (600, 1800)
CARS = ((3, 16), (3, 16), (1, 16), (1, 32), (2, 16))  # as (phases, amps)


def run_garage(
    site: SiteChargers, gateway: str, seconds: float | None, seed: int, say: Callable[[str], object]
) -> None:
    """Run a charger for each charge point, in OCPP 1.6 and 2.0.1 by turns, and say what each car draws."""
    plugs = defaultdict[str, list[Plug]](list)
    for point in site.points:
        plugs[point.charge_point_id].append(Plug(point.connector_id, point.max_amps, point.phases))
    versions = cycle(("1.6", "2.0.1"))
    chargers = [SimulatedCharger(name, next(versions), own, site.volts) for name, own in plugs.items()]
    with suppress(KeyboardInterrupt):
        asyncio.run(run(chargers, gateway, seconds, random.Random(seed), say))


async def run(
    chargers: list[SimulatedCharger],
    gateway: str,
    seconds: float | None,
    draw: random.Random,
    say: Callable[[str], object],
) -> None:
    tasks = []
    for charger in chargers:
        charger.sample_seconds = SAMPLE_SECONDS
        address, version = f"{gateway.rstrip('/')}/{quote(charger.name, safe='')}", f"ocpp{charger.wording.version}"
        dial = partial(connect, address, subprotocols=[Subprotocol(version)], proxy=None)
        tasks.append(asyncio.create_task(charger.stay_connected(dial)))
        tasks += [asyncio.create_task(bring_cars(charger, plug, draw)) for plug in charger.plugs.values()]
    try:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await watch(chargers, say)
    finally:  # the cars leave, so that the site is not left waiting for them
        for charger in chargers:
            for plug in charger.plugs.values():
                charger.unplug(plug)
        for _ in range(30):
            await asyncio.sleep(0.1 * any(charger.queue and charger.socket for charger in chargers))


async def bring_cars(charger: SimulatedCharger, plug: Plug, draw: random.Random) -> None:
    await asyncio.sleep(draw.uniform(*FIRST_CAR_SECONDS))
    while True:
        charger.plug_in(plug, ChargingSession(f"TAG{draw.randrange(20)}", 0, draw.uniform(0.5, 3), *draw.choice(CARS)))
        await asyncio.sleep(draw.uniform(*STAY_SECONDS))
        charger.unplug(plug)
        await asyncio.sleep(draw.uniform(*EMPTY_SECONDS))


async def watch(chargers: list[SimulatedCharger], say: Callable[[str], object]) -> None:
    said: dict[tuple[str, int], str] = {}
    while True:
        for charger in chargers:
            charger.move_on()
            for plug in charger.plugs.values():
                if said.get(place := (charger.name, plug.number)) != (state := state_of(charger, plug)):
                    said[place] = state
                    say(f"{time.strftime('%H:%M:%S')}  {charger.name}, connector {plug.number}: {state}")
        await asyncio.sleep(1)


def state_of(charger: SimulatedCharger, plug: Plug) -> str:
    if charger.socket is None:
        return "not connected to the gateway"
    if plug.session is None:
        return f"free, speaking OCPP {charger.wording.version}"
    if drawn := [amps for amps in plug.amps if amps]:
        return f"a car draws {drawn[0]:g} A on {len(drawn)} of {plug.phases} phases"
    return "a car is full" if plug.status == "SuspendedEV" else "a car waits for current"
