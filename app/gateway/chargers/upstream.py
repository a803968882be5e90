"""One charger's socket to the back end that bills it."""

import asyncio
import logging
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress

from chargeplan.app.gateway.chargers.link import Link, Socket
from chargeplan.app.gateway.protocol.frames import Call, Error, MessageId, Result
from chargeplan.app.gateway.protocol.version import Dialect, Refusal
from chargeplan.worker.logs import note

ANSWER_SECONDS = 60
FIRST_PAUSE, LONGEST_PAUSE = 0.5, 10
MOST_WAITING_CALLS = 20

Answer = Result | Error


class RefusedError(Exception):
    """The back end does not let a charger in."""

    def __init__(self, status: int) -> None:
        super().__init__(status)
        self.status = status


Dial = Callable[[], Awaitable[Socket | None]]  # gives None while the back end is down, or raises RefusedError


class Upstream:
    def __init__(self, charge_point_id: str, dialect: Dialect, dial: Dial, socket: Socket | None) -> None:
        self.charge_point_id, self.dialect, self.dial = charge_point_id, dialect, dial
        self.link = Link(socket, dialect) if socket else None
        self.open_calls: dict[MessageId, asyncio.Future[Answer | None]] = {}  # the charger's
        self.calls: deque[tuple[Link, Call]] = deque()  # the back end's, which wait for their turn at the charger

    async def run(self, on_call: Callable[[], object], on_return: Callable[[], object]) -> None:
        """Keep the socket open. Return if the back end refuses the charger."""
        pause = FIRST_PAUSE
        with suppress(RefusedError):
            while True:
                if self.link is None:
                    await asyncio.sleep(pause)
                    pause = min(LONGEST_PAUSE, 2 * pause)
                    if (socket := await self.dial()) is None:
                        continue
                    self.link = Link(socket, self.dialect)
                    on_return()
                began = self.link.loop.time()
                await self.listen(self.link, on_call)
                pause = FIRST_PAUSE if asyncio.get_running_loop().time() - began > LONGEST_PAUSE else pause
                note("the back end has closed a charger's socket", logging.WARNING, charge_point=self.charge_point_id)

    async def listen(self, link: Link, on_call: Callable[[], object]) -> None:
        try:
            async for frame in link.frames():
                if not isinstance(frame, Call):
                    if (answer := self.open_calls.pop(frame.id, None)) and not answer.done():
                        answer.set_result(frame)
                elif isinstance(passed := self.dialect.from_back_end(frame.action, frame.payload), Refusal):
                    await link.send(Result(frame.id, passed.payload))
                elif len(self.calls) >= MOST_WAITING_CALLS:
                    await link.send(Error(frame.id, "GenericError", "too many calls are waiting for this charger"))
                else:
                    self.calls.append((link, Call(frame.id, *passed)))
                    on_call()
        finally:
            self.link = None
            self.calls.clear()
            for waiting in self.open_calls.values():
                if not waiting.done():
                    waiting.set_result(None)
            await link.socket.close()

    async def forward(self, call: Call, seconds: float = ANSWER_SECONDS) -> Answer | None:
        """Return the back end's answer to a charger's call, or None if it is down or gives none."""
        if self.link is None:
            return None
        answer = self.open_calls[call.id] = asyncio.Future[Answer | None]()
        try:
            async with asyncio.timeout(seconds):
                await self.link.send(call)
                return await answer
        except TimeoutError:
            return None
        finally:
            if self.open_calls.get(call.id) is answer:
                del self.open_calls[call.id]
