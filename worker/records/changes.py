"""Long polling: waiting for a record to change, with one subscription for all who wait in this process."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import TypeVar

from redis import RedisError
from redis.asyncio import Redis

from worker.records import keyspace

RECHECK_SECONDS = 1  # messages are lost while Redis is away, so look for oneself too
Record = TypeVar("Record")


class Changes:
    def __init__(self, redis_url: str) -> None:
        self.redis_url = redis_url
        self.waiters: defaultdict[str, set[asyncio.Event]] = defaultdict(set)
        self.closing = False

    async def listen(self) -> None:
        while True:
            with suppress(RedisError, OSError):
                async with Redis.from_url(self.redis_url) as redis, redis.pubsub() as subscription:
                    await subscription.subscribe(keyspace.CHANGES)
                    while True:
                        if message := await subscription.get_message(ignore_subscribe_messages=True, timeout=30):
                            for waiter in self.waiters.get(message["data"].decode(), ()):
                                waiter.set()
            await asyncio.sleep(0.2)

    async def until(
        self, key: str, read: Callable[[], Awaitable[Record]], settled: Callable[[Record], bool], seconds: float
    ) -> Record:
        """Read a record until it is settled or the time is up, and return the last reading."""
        deadline, changed = time.monotonic() + seconds, asyncio.Event()
        self.waiters[key].add(changed)
        try:
            while True:
                changed.clear()
                record = await read()
                left = deadline - time.monotonic()
                if settled(record) or left <= 0 or self.closing:
                    return record
                with suppress(TimeoutError):
                    await asyncio.wait_for(changed.wait(), min(left, RECHECK_SECONDS))
        finally:
            self.waiters[key].discard(changed)
            if not self.waiters[key]:
                del self.waiters[key]
