"""A gateway on a simulated clock, with sockets in memory and a site that is driven through its pure rules."""

import asyncio
import json
import re
import selectors
from contextlib import suppress
from datetime import UTC, datetime
from urllib.parse import unquote

import httpx
from pydantic_core import to_jsonable_python
from websockets import ConnectionClosed

from chargeplan.app.gateway.chargers.upstream import Upstream
from chargeplan.app.gateway.gateway import Gateway
from chargeplan.app.gateway.protocol.handshake import DIALECTS
from chargeplan.app.gateway.site.api import SiteApi
from chargeplan.app.gateway.site.following import Site
from chargeplan.solver.inputs.errors import ConflictError, InvalidInputError, NotFoundError
from chargeplan.solver.site.live.chargers import ChargerReports, chargers_of
from chargeplan.solver.site.live.events import RULES
from chargeplan.solver.site.live.messages import Readings, SiteAmendment, SiteArrival
from chargeplan.solver.site.live.readings.message import take_readings
from chargeplan.solver.site.live.views import plan_of
from chargeplan.solver.stays.clock import at_wall_time
from chargeplan.solver.stays.messages import Departure
from tests.support.gateway.back_end import BackEnd
from tests.support.gateway.garage import Garage
from tests.support.live import ZERO
from tests.support.live_site import SiteController

STATUSES = {NotFoundError: 404, ConflictError: 409, InvalidInputError: 422}


class SkippingSelector(selectors.DefaultSelector):
    time = 0.0

    def select(self, timeout=None):
        assert timeout is not None, "every task waits for another"
        self.time += timeout
        return []


class SimulatedLoop(asyncio.SelectorEventLoop):
    """A loop whose clock jumps to the next timer."""

    def __init__(self):
        self.selector = SkippingSelector()
        super().__init__(self.selector)

    def time(self):
        return self.selector.time


def run_simulated(work):
    with asyncio.Runner(loop_factory=SimulatedLoop) as runner:
        return runner.run(work)


def now():
    return ZERO.timestamp() + asyncio.get_running_loop().time()


class Pipe:
    """One end of a socket."""

    def __init__(self, other=None):
        self.inbox, self.other, self.is_closed = asyncio.Queue(), other or Pipe(self), False

    async def send(self, message):
        if self.is_closed:
            raise ConnectionClosed(None, None)
        self.other.inbox.put_nowait(message)

    async def recv(self):
        if self.is_closed or (message := await self.inbox.get()) is None:
            raise ConnectionClosed(None, None)
        await asyncio.sleep(0.01)
        return message

    async def close(self):
        for end in (self, self.other):
            end.is_closed = True
            end.inbox.put_nowait(None)


class Service:
    """The routes that a gateway uses. While it is down, a request may take effect and still get no answer."""

    def __init__(self, setup):
        self.site, self.reports, self.is_up = SiteController(**setup, lines=3, volts=230, clock="wall"), {}, True
        self.changed = asyncio.Event()

    def advance(self):
        self.site.state = at_wall_time(self.site.state, datetime.fromtimestamp(now(), UTC))

    def publish(self):
        self.changed.set()
        self.changed = asyncio.Event()

    async def replan(self):
        while await self.changed.wait():
            await asyncio.sleep(0.3)
            self.advance()
            if self.site.state.news != self.site.replanned_news:
                self.site.replan_if_asked()
                self.publish()

    async def handle(self, request):
        await asyncio.sleep(0.01)
        if not self.is_up:
            raise httpx.ConnectError("down")
        with suppress(TimeoutError):
            async with asyncio.timeout(20):
                while request.url.params.get("after") == str(self.site.state.revision):
                    await self.changed.wait()
        self.advance()
        route = re.sub(r"^/v1/sites/\w+/|\?.*", "", request.url.raw_path.decode())
        try:
            answer = self.answer(request.method, route, json.loads(request.content or "null"))
            response = httpx.Response(200, json=to_jsonable_python(answer))
        except tuple(STATUSES) as error:
            response = httpx.Response(next(code for kind, code in STATUSES.items() if isinstance(error, kind)))
        if request.method != "GET":
            self.publish()
        await asyncio.sleep(0.01)
        if not self.is_up:
            raise httpx.ReadError("down")
        return response

    def answer(self, method, route, body):
        site, state = self.site, self.site.state
        match method, route:
            case "GET", "plan":
                return plan_of(state, False)
            case "GET", "chargers":
                return chargers_of(state, self.reports, None)
            case "PATCH", "chargers":
                self.reports |= {report.point: report for report in ChargerReports(**body).chargers}
                site.state = RULES.control(
                    state, tuple(sorted(p for p, one in self.reports.items() if one.is_controlled))
                )
            case "POST", "arrivals":
                site.take(RULES.arrive(state, SiteArrival(**body), site.past, 1000))
            case "POST", "departures":
                site.take(RULES.depart(state, Departure(**body), site.past))
            case "POST", "readings":
                site.state = take_readings(state, Readings(**body)).state
            case _:
                site.state = RULES.amend(state, unquote(route.removeprefix("evs/")), SiteAmendment(**body))
        return {"revision": site.state.revision}


class World:
    def __init__(self, seed=0, has_back_end=False, tags=None, setup=None, **garage):
        self.garage, self.tags = Garage(now, seed, **garage), tags
        self.service, self.back_end = Service(self.garage.setup(**setup or {})), BackEnd() if has_back_end else None
        self.is_back_end_up, self.gateway, self.pipes, self.back_end_pipes = True, None, [], []
        self.tasks, self.gateway_tasks = [asyncio.create_task(self.service.replan())], []
        self.start_gateway()

    def open(self, stay_seconds=None):
        self.tasks += self.garage.start(self.dial, stay_seconds)

    def start_gateway(self):
        http = httpx.AsyncClient(base_url="http://service", transport=httpx.MockTransport(self.service.handle))
        self.gateway = Gateway(Site(SiteApi(http, "garage"), now), b"key", self.tags)
        self.gateway_tasks = [asyncio.create_task(self.gateway.run())]

    async def dial(self, charger):
        return await self.connect(charger.name, charger.wording.version)

    async def connect(self, name, version):
        gateway, pipe, dialect, upstream = self.gateway, Pipe(), DIALECTS[f"ocpp{version}"], None
        if gateway is None or name not in gateway.site.chargers:
            raise OSError
        if self.back_end:
            upstream = Upstream(name, dialect, lambda: self.dial_back_end(name), await self.dial_back_end(name))

        async def serve():
            try:
                await gateway.serve(gateway.site.chargers[name], pipe.other, dialect, upstream)
            finally:
                await pipe.close()

        self.gateway_tasks.append(asyncio.create_task(serve()))
        return pipe

    async def dial_back_end(self, name):
        if not self.is_back_end_up:
            return None
        self.back_end_pipes.append(pipe := Pipe())
        self.tasks.append(asyncio.create_task(self.back_end.serve(name, pipe.other)))
        return pipe

    def check_tasks(self):
        for task in (*self.tasks, *self.gateway_tasks):
            if task.done() and not task.cancelled():
                task.result()

    async def kill_gateway(self, seconds):
        self.check_tasks()
        self.gateway = None
        for task in self.gateway_tasks:
            task.cancel()
        await asyncio.sleep(seconds)
        self.start_gateway()

    async def kill_service(self, seconds):
        self.service.is_up = False
        await asyncio.sleep(seconds)
        self.service.is_up = True

    async def kill_back_end(self, seconds):
        self.is_back_end_up = False
        for pipe in self.back_end_pipes:
            await pipe.close()
        await asyncio.sleep(seconds)
        self.is_back_end_up = True

    def plan(self):
        self.service.advance()
        return plan_of(self.service.site.state, False)

    def change(self, **setup):
        self.service.advance()
        self.service.site.configure(**setup)
        self.service.publish()
