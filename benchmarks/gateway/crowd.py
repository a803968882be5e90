"""500 chargers with a car each, that report every minute, and then all reconnect at once."""

import asyncio
import random
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks.targets import Targets
from chargeplan.app.simulation.charger import SimulatedCharger
from chargeplan.app.simulation.wording import ChargingSession, Message, Payload, Plug
from tests.support.gateway.processes import GatewayProcess, dial
from tests.support.live_site import ROTATIONS
from tests.support.service import Serve

CHARGERS, ARRIVING_SECONDS, SETTLING_SECONDS, STEADY_SECONDS, RECONNECTING_SECONDS = 500, 60, 80, 120, 15


class TimedCharger(SimulatedCharger):
    seconds: list[float] = []  # noqa: RUF012

    async def call(self, socket: Any, message: Message) -> Payload | None:
        began, answer = time.perf_counter(), await super().call(socket, message)
        self.seconds.append(time.perf_counter() - began)
        return answer


async def measure(name: str, process: psutil.Process, seconds: float) -> float:
    """Print how the gateway fares for some seconds, and return its memory in MB."""
    TimedCharger.seconds.clear()
    process.cpu_percent()
    await asyncio.sleep(seconds)
    share, megabytes = process.cpu_percent(), process.memory_info().rss / 1e6
    slow = 1000 * np.percentile(TimedCharger.seconds, 99)
    print(
        f"{name}: {share:.1f}% of a core, {megabytes:.0f} MB, {len(TimedCharger.seconds):,} calls, 99% in {slow:.0f} ms"
    )
    return float(megabytes)


async def drive(charger: TimedCharger, arrives: float) -> None:
    await asyncio.sleep(arrives)
    charger.sampled_at = time.time()
    charger.plug_in(charger.plugs[1], ChargingSession(charger.name, 0, 60, 3, 16))
    while True:
        charger.move_on()
        await asyncio.sleep(1)


async def check_crowd(folder: Path, targets: Targets) -> None:
    chargers = [TimedCharger(f"CP{n}", ("1.6", "2.0.1")[n % 2], [Plug(1, 16, 3)]) for n in range(CHARGERS)]
    points = [
        {"id": one.name, "charge_point_id": one.name, "lines": ROTATIONS[n % 3], "max_amps": 16}
        for n, one in enumerate(chargers)
    ]
    with Serve(folder) as service:
        service.http.put("/v1/sites/crowd", json={"max_amps": 10 * CHARGERS, "points": points}).raise_for_status()
        with GatewayProcess(folder, service.url, "crowd") as gateway:
            process, draw = psutil.Process(gateway.process.pid), random.Random(1)
            process.cpu_affinity(process.cpu_affinity()[:1])
            tasks = [asyncio.create_task(one.stay_connected(partial(dial, gateway.url, one))) for one in chargers]
            print()
            await measure("All boot", process, 15)
            tasks += [asyncio.create_task(drive(one, draw.uniform(0, ARRIVING_SECONDS))) for one in chargers]
            settled = await measure("All cars arrive within a minute", process, ARRIVING_SECONDS + SETTLING_SECONDS)
            steady = await measure("Steady", process, STEADY_SECONDS)
            await asyncio.gather(*(one.socket.close() for one in chargers if one.socket))
            await measure("All reconnect", process, RECONNECTING_SECONDS)
            charging = sum(any(one.plugs[1].amps) and one.socket is not None for one in chargers)
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
    targets.at_least("cars that are connected and charging in the end", charging, CHARGERS)
    targets.at_most("memory after two steady minutes, against before", steady / settled, 1.02)
