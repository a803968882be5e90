"""One socket that carries OCPP frames, with one call of ours open at a time."""

import asyncio
import secrets
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Protocol

from websockets import ConnectionClosed

from chargeplan.app.gateway import metrics
from chargeplan.app.gateway.protocol.frames import (
    BadFrameError,
    Call,
    Error,
    Frame,
    Payload,
    Result,
    read_frame,
    written,
)
from chargeplan.app.gateway.protocol.version import Dialect, Request

ANSWER_SECONDS = 10
FRAMES_A_SECOND, FRAMES_AT_ONCE = 20, 200  # further frames are read more slowly
BYTES_A_FRAME = 4096  # a larger frame counts as several
MOST_BAD_FRAMES = 100  # in a row, after which the socket is closed


class Socket(Protocol):
    async def recv(self) -> str | bytes: ...

    async def send(self, message: str) -> None: ...

    async def close(self) -> None: ...


class Link:
    def __init__(self, socket: Socket, dialect: Dialect) -> None:
        self.socket, self.dialect, self.loop = socket, dialect, asyncio.get_running_loop()
        self.open_call: tuple[str, asyncio.Future[Result | Error]] | None = None
        self.heard_at = self.paid_until = self.loop.time()

    async def frames(self) -> AsyncIterator[Frame]:
        """Yield the frames that come, but for the answers to our calls, until the socket closes."""
        bad_frames = 0
        with suppress(ConnectionClosed):
            while bad_frames < MOST_BAD_FRAMES:
                data = await self.socket.recv()
                await self.pace(len(data))
                try:
                    frame, bad_frames = read_frame(data), 0
                except BadFrameError as error:
                    bad_frames += 1
                    metrics.BAD_FRAMES.inc()
                    await self.send(Error(error.id, self.dialect.format_error, str(error)))
                    continue
                if not isinstance(frame, Call) and self.open_call and frame.id == self.open_call[0]:
                    (_, answer), self.open_call = self.open_call, None
                    if not answer.done():
                        answer.set_result(frame)
                else:
                    yield frame

    async def pace(self, size: int) -> None:
        now = self.heard_at = self.loop.time()
        self.paid_until = max(self.paid_until, now) + (1 + size // BYTES_A_FRAME) / FRAMES_A_SECOND
        await asyncio.sleep(max(0, self.paid_until - now - FRAMES_AT_ONCE / FRAMES_A_SECOND))

    async def send(self, frame: Frame) -> None:
        with suppress(ConnectionClosed):
            await self.socket.send(written(frame))

    async def call(self, request: Request, seconds: float = ANSWER_SECONDS) -> Result | Error | None:
        """Return the answer to a call, or None if none comes in time. Only one task may make calls."""
        call_id, answer = f"cp-{secrets.token_hex(12)}", self.loop.create_future()
        self.open_call = call_id, answer
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self.send(Call(call_id, *request))
                found: Result | Error = await answer
                return found
        return None

    async def ask(self, request: Request) -> Payload | None:
        """Return a call's result: empty for an error, and None for no answer."""
        answer = await self.call(request)
        return None if answer is None else answer.payload if isinstance(answer, Result) else {}
