"""Two garages of quirky chargers, one of them with a back end, while sockets drop and processes are killed."""

import asyncio
import time
from collections import Counter
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from websockets import Subprotocol
from websockets.asyncio.server import Server, serve

from benchmarks.targets import Targets
from chargeplan import Client
from tests.support.gateway.back_end import BackEnd
from tests.support.gateway.garage import Garage
from tests.support.gateway.processes import GatewayProcess, dial
from tests.support.service import Serve

STAY_SECONDS, SECONDS_BETWEEN_FAULTS, SETTLING_SECONDS = 200, 6, 90


class Soak:
    def __init__(self, folder: Path, service: Serve, site: str, seed: int) -> None:
        self.folder, self.service, self.site, self.garage = folder, service, site, Garage(time.time, seed)
        self.back_end, self.back_end_port, self.kills = BackEnd(), 0, Counter[str]()
        self.flags: list[str] = []
        service.http.put(f"/v1/sites/{site}", json=self.garage.setup(guard_seconds=5)).raise_for_status()

    async def start_back_end(self) -> None:
        async def handle(socket: Any) -> None:
            await self.back_end.serve(unquote(socket.request.path[1:]), socket)

        subprotocols = [*map(Subprotocol, ("ocpp1.6", "ocpp2.0.1"))]
        self.server: Server = await serve(handle, "127.0.0.1", self.back_end_port, subprotocols=subprotocols)
        self.back_end_port = next(iter(self.server.sockets)).getsockname()[1]
        self.flags = ["--upstream", f"ws://127.0.0.1:{self.back_end_port}"]

    async def start_gateway(self, port: int = 0) -> None:
        arguments = self.folder, self.service.url, self.site, *self.flags
        self.gateway: GatewayProcess = await asyncio.to_thread(GatewayProcess, *arguments, port=port)

    async def kill_gateway(self, seconds: float) -> None:
        self.kills["gateway"] += 1
        self.gateway.process.kill()
        await asyncio.sleep(seconds)
        await self.start_gateway(self.gateway.port)

    async def kill_api(self, seconds: float) -> None:
        for api in self.service.children("api"):  # its supervisor starts it again
            self.kills["API"] += 1
            api.kill()
        await asyncio.sleep(seconds)

    async def kill_back_end(self, seconds: float) -> None:
        self.kills["back end"] += 1
        self.server.close()
        await asyncio.sleep(seconds)
        await self.start_back_end()

    async def run(self, minutes: float, has_back_end: bool) -> None:
        if has_back_end:
            await self.start_back_end()
        await self.start_gateway()
        garage, outages = self.garage, [self.kill_gateway, self.kill_api, *[self.kill_back_end] * has_back_end]
        tasks = garage.start(lambda charger: dial(self.gateway.url, charger), STAY_SECONDS)
        try:
            trouble = asyncio.create_task(garage.make_trouble(SECONDS_BETWEEN_FAULTS, outages))
            await asyncio.sleep(60 * minutes)
            garage.close()
            await trouble
            for _ in range(SETTLING_SECONDS):
                if not any(charger.queue for charger in garage.chargers) and not self.parked():
                    break
                await asyncio.sleep(1)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.to_thread(self.gateway.stop)

    def parked(self) -> int:
        with Client(self.service.url) as client:
            return len(client.site(self.site).plan().evs)

    def report(self, targets: Targets) -> None:
        garage = self.garage
        with Client(self.service.url) as client:
            ended = Counter(ev.point for ev in client.site(self.site).history())
        print(f"\n{self.site}: {garage.stays.total()} stays, {garage.kwh:.1f} kWh, killed {dict(self.kills)}")
        targets.at_most("times that the limits rose above a fuse", len(garage.breaches), 0)
        targets.at_most(
            "stays that are lost, doubled or still parked",
            (ended - garage.stays).total() + (garage.stays - ended).total() + self.parked(),
            0,
        )
        targets.at_most("frames that break a schema", len(garage.faults), 0)


async def check_soak(folder: Path, minutes: float, seed: int, targets: Targets) -> None:
    with Serve(folder) as service:
        alone, between = Soak(folder, service, "alone", seed), Soak(folder, service, "upstream", seed + 1)
        await asyncio.gather(alone.run(minutes, has_back_end=False), between.run(minutes, has_back_end=True))
        alone.report(targets)
        between.report(targets)
