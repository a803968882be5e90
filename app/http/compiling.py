"""How requests are handled while the solver is being compiled."""

import asyncio
import re
from collections.abc import Sequence

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from chargeplan.solver.compiled.stages import Stage
from chargeplan.solver.warm_up import EVENTS

HEADER = (b"chargeplan-solver", b"compiling")
LIVE_PATH = re.compile(r"/v1/(station|site)s/.")


class Compiling:
    """Middleware that marks answers while the solver compiles, and has live requests wait for their kernels.

    They wait here, in order: in the routes they would take up the threads that all other requests need.
    """

    def __init__(self, app: ASGIApp, stages: Sequence[Stage]) -> None:
        self.app, self.left = app, list(stages)
        self.loading = {kind: asyncio.Lock() for kind in EVENTS}

    def is_compiling(self) -> bool:
        while self.left and self.left[-1].is_compiled:
            self.left.pop()
        return bool(self.left)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        if live := LIVE_PATH.search(scope["path"]):
            async with self.loading[live[1]]:
                if not EVENTS[live[1]].is_loaded:
                    await asyncio.to_thread(EVENTS[live[1]].load)
        scope["state"]["is_compiling"] = is_compiling = self.is_compiling()

        async def send_marked(message: Message) -> None:
            if message["type"] == "http.response.start" and self.is_compiling():
                message["headers"] = [*message["headers"], HEADER]
            await send(message)

        return await self.app(scope, receive, send_marked if is_compiling else send)
