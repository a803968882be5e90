"""Queues on the event loop, so that the requests for one station or site take one thread and not all."""

import asyncio
from collections.abc import Callable
from typing import TypeVar
from weakref import WeakValueDictionary

Result = TypeVar("Result")


class RequestQueues:
    def __init__(self) -> None:
        self.locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    async def take(self, name: str, work: Callable[[], Result]) -> Result:
        async with self.locks.setdefault(name, asyncio.Lock()):
            return await asyncio.to_thread(work)
