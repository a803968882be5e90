"""A charger's time on one socket: its calls are answered at any time, and ours go out one after the other."""

import asyncio
import logging
from collections import deque
from contextlib import suppress

from chargeplan.app.gateway import metrics
from chargeplan.app.gateway.chargers.answering import Answerer, Taken
from chargeplan.app.gateway.chargers.link import Link
from chargeplan.app.gateway.chargers.ordering import send_order
from chargeplan.app.gateway.chargers.setting_up import SetUp
from chargeplan.app.gateway.chargers.upstream import Upstream
from chargeplan.app.gateway.protocol.frames import Call
from chargeplan.app.gateway.protocol.version import Request
from chargeplan.app.gateway.rules.skew import Skew
from chargeplan.app.gateway.site.points import Charger
from chargeplan.app.gateway.site.stays import Stays
from chargeplan.worker.logs import note

BOOT_SECONDS = 5  # a new charger that has sent no boot by then is asked for one
UNANSWERED_SET_UP_SECONDS, REFUSED_SET_UP_SECONDS = 5, 300  # until the set-up is tried again
QUIET_SECONDS, DEAD_SECONDS = 120, 300  # with no frame, after which a heartbeat is asked for, and the socket is closed
MOST_OPEN_CALLS = 16  # of the charger's. With more, the oldest is dropped, since it has given up on that


class Session:
    def __init__(self, stays: Stays, charger: Charger, link: Link, upstream: Upstream | None) -> None:
        self.site, self.charger, self.link, self.upstream = stays.site, charger, link, upstream
        self.answerer, self.dialect = Answerer(stays, charger, link.dialect, upstream), link.dialect
        self.answers: dict[asyncio.Task[None], None] = {}  # oldest first
        self.errands: deque[Request] = deque()  # calls that can wait for the profiles
        self.has_booted, self.boots_open, self.boots = asyncio.Event(), 0, 0
        self.set_up_at: float | None = None  # when to set the charger up again
        self.meter_set_up: SetUp | None = None

    async def run(self) -> None:
        """Serve the charger until its socket closes, or until this task is cancelled for a newer socket."""
        self.connect()
        work = [self.listen(), self.speak()]
        work += [self.upstream.run(self.charger.has_work.set, self.catch_up_back_end)] if self.upstream else []
        tasks = [*map(asyncio.create_task, work)]
        try:
            for done in (await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED))[0]:
                done.result()
        finally:
            for task in (*tasks, *self.answers):
                task.cancel()
            self.disconnect()

    def connect(self) -> None:
        charger = self.charger
        charger.is_set_up &= charger.version == self.dialect.version
        charger.is_connected, charger.version = True, self.dialect.version
        for point in charger.points.values():
            point.retry_at = 0
            if charger.is_set_up and point.has_default and (point.held or not point.transaction):
                point.is_well()
        if charger.is_set_up:
            self.ask_for("StatusNotification")
        if not all(point.has_default for point in charger.points.values()):
            self.set_up_at = self.site.now()
        self.site.touch(*charger.points.values())

    def disconnect(self) -> None:
        self.charger.is_connected = False
        for point in self.charger.points.values():
            point.has_trouble("not connected", self.site.now())
        self.site.touch(*self.charger.points.values())

    def ask_for(self, *messages: str) -> None:
        for request in (self.dialect.trigger(one, connector) for one in messages for connector in self.charger.points):
            if request not in self.errands:
                self.errands.append(request)
        self.charger.has_work.set()

    def catch_up_back_end(self) -> None:
        """Tell a back end that has returned of the boot and the states that it has missed."""
        boot, self.answerer.unseen_boot = self.answerer.unseen_boot, None
        if boot and self.upstream:
            self.keep(asyncio.create_task(self.upstream.forward(boot)))  # type: ignore[arg-type]
        self.ask_for("StatusNotification")

    async def listen(self) -> None:
        async for frame in self.link.frames():
            if isinstance(frame, Call):
                taken = self.answerer.take(frame)
                if taken.is_a_boot:
                    self.take_boot()
                self.keep(asyncio.create_task(self.answer(taken)))

    def keep(self, task: asyncio.Task[None]) -> None:
        self.answers[task] = None
        task.add_done_callback(lambda done: self.answers.pop(done))
        if len(self.answers) > MOST_OPEN_CALLS:
            next(iter(self.answers)).cancel()

    def take_boot(self) -> None:
        """A charger that has booted may have lost its profiles, and its clock is about to be set."""
        self.charger.is_set_up, self.charger.skew, self.boots_open = False, Skew(), self.boots_open + 1
        self.boots += 1
        for point in self.charger.points.values():
            point.has_default, point.held = False, None
            if point.transaction:
                point.transaction.stamp = 0
        self.site.touch()

    async def answer(self, taken: Taken) -> None:
        began = self.link.loop.time()
        try:
            if (answer := await self.answerer.answer(taken)) is None:
                return
            await self.link.send(answer)
            metrics.ANSWER_SECONDS.observe(self.link.loop.time() - began)
            if taken.started:
                taken.started.quiet_until = 0
                self.site.changed.set()
        finally:
            if taken.is_a_boot:
                self.boots_open -= 1
                self.has_booted.set()
                self.charger.has_work.set()

    async def speak(self) -> None:
        """Make our calls: the set-up first, then profiles, then the back end's calls, and last the errands."""
        charger = self.charger
        if not any(point.has_default for point in charger.points.values()):
            await self.await_boot()
        while charger.points and self.link.loop.time() - self.link.heard_at < DEAD_SECONDS:
            charger.has_work.clear()
            if not await self.make_next_call():
                with suppress(TimeoutError):
                    async with asyncio.timeout(UNANSWERED_SET_UP_SECONDS if self.set_up_at else QUIET_SECONDS / 4):
                        await charger.has_work.wait()
        note("a charger is silent or no longer at the site", logging.WARNING, charge_point=charger.id)

    async def await_boot(self) -> None:
        for is_late in (False, True):
            if is_late and not self.dialect.is_accepted(await self.link.ask(self.dialect.trigger("BootNotification"))):
                return
            with suppress(TimeoutError):
                async with asyncio.timeout(1 if is_late else BOOT_SECONDS):
                    await self.has_booted.wait()
                    return

    async def make_next_call(self) -> bool:
        """Make the most urgent call, and return whether there was any."""
        charger, link = self.charger, self.link
        ordered = [point for point in charger.points.values() if point.order] if self.site.is_decided else []
        if self.boots_open:
            return False
        if not charger.is_set_up or (self.set_up_at and self.site.now() >= self.set_up_at and not ordered):
            await self.set_up()
        elif ordered:
            if not await send_order(self.site, ordered[0], link) and ordered[0].failures == 2:
                self.ask_for("StatusNotification")  # its stop may have been lost
        elif self.upstream and self.upstream.calls:
            back_end, call = self.upstream.calls.popleft()
            if answer := await link.call((call.action, call.payload)):
                await back_end.send(answer._replace(id=call.id))
        elif self.meter_set_up:
            set_up, self.meter_set_up = self.meter_set_up, None
            await set_up.ask_for_meter_values()
            self.ask_for("StatusNotification", "MeterValues", *["TransactionEvent"] * (self.dialect.version == "2.0.1"))
        elif self.errands:
            await link.ask(self.errands.popleft())
        elif link.loop.time() - link.heard_at > QUIET_SECONDS:
            await link.ask(self.dialect.trigger("Heartbeat"))
        else:
            return False
        return True

    async def set_up(self) -> None:
        charger, boots, is_first = self.charger, self.boots, not self.charger.is_set_up
        set_up = SetUp(self.site, charger, self.link)
        has_answered = await set_up.limit()
        if boots != self.boots:  # it has booted meanwhile
            for point in charger.points.values():
                point.has_default = False
            return
        charger.is_set_up, self.set_up_at = True, None
        self.meter_set_up = set_up if is_first or set_up.settings else self.meter_set_up
        if not has_answered or not all(point.has_default for point in charger.points.values()):
            self.set_up_at = self.site.now() + (REFUSED_SET_UP_SECONDS if has_answered else UNANSWERED_SET_UP_SECONDS)
