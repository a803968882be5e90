"""Long polling: waiting for a record to change, with one subscription for all who wait in this process."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Protocol, TypeVar

from redis import Redis, RedisError

from chargeplan.worker.records import keyspace
from chargeplan.worker.records.redis.connection import pulse

RECHECK_SECONDS = 1  # messages are lost while Redis is down, so waiters also read the record this often
PULSE_SECONDS = 0.5
SILENT_SECONDS = 2
Record = TypeVar("Record")


class HungUpError(Exception):
    """The client disconnected during a long poll."""


class Poller(Protocol):
    """The request that a long poll is held for."""

    async def check_key(self, afresh: bool) -> None:
        """Raise if the request's API key no longer allows an answer."""

    async def wait_for_disconnect(self) -> None:
        """Return once the client has disconnected."""


current_poller: ContextVar[Poller] = ContextVar("current_poller")


class Changes:
    def __init__(self, redis: Redis) -> None:
        self.redis = redis
        self.waiters: defaultdict[str, set[asyncio.Event]] = defaultdict(set)
        self.closing = False

    def listen(self, loop: asyncio.AbstractEventLoop) -> None:
        """Wake the waiters of each key that changes, until closing. This blocks, so it needs a thread of its own."""
        while not self.closing:
            with suppress(RedisError, OSError):
                for key in self.changed_keys():
                    if self.closing:
                        return
                    if key in self.waiters:
                        loop.call_soon_threadsafe(self.wake, key)
            time.sleep(0.2)

    def changed_keys(self) -> Iterator[str]:
        """Yield each changed key, until a pulse is not echoed: the subscription is dead, or is to a former primary.

        The pulse also lets an idle API notice a fail-over before a request does.
        """
        with self.redis.pubsub() as subscription:  # type: ignore[no-untyped-call]
            subscription.subscribe(keyspace.CHANGES)
            heard = next_pulse = time.monotonic()
            while time.monotonic() < heard + SILENT_SECONDS:
                if time.monotonic() >= next_pulse:
                    pipe = self.redis.pipeline(transaction=False)
                    pulse(pipe)
                    pipe.execute()
                    next_pulse = time.monotonic() + PULSE_SECONDS
                if message := subscription.get_message(ignore_subscribe_messages=True, timeout=PULSE_SECONDS):
                    heard = time.monotonic()
                    yield message["data"].decode(errors="replace")

    def wake(self, key: str) -> None:
        for waiter in self.waiters.get(key, ()):
            waiter.set()

    @contextmanager
    def watching(self, *keys: str) -> Iterator[asyncio.Event]:
        changed = asyncio.Event()
        for key in keys:
            self.waiters[key].add(changed)
        try:
            yield changed
        finally:
            for key in keys:
                self.waiters[key].discard(changed)
                if not self.waiters[key]:
                    del self.waiters[key]

    async def until(
        self, key: str, read: Callable[[], Awaitable[Record]], settled: Callable[[Record], bool], seconds: float
    ) -> Record:
        """Read a record until it is settled or the time is up, and return the last reading.

        It raises as soon as the current poller hangs up or its key is revoked.
        """
        if seconds <= 0:
            return await read()
        deadline, poller = time.monotonic() + seconds, current_poller.get()
        with self.watching(key, keyspace.API_KEYS) as changed:
            gone = asyncio.create_task(poller.wait_for_disconnect())
            gone.add_done_callback(lambda _: changed.set())
            try:
                while True:
                    changed.clear()
                    record = await read()
                    left = deadline - time.monotonic()
                    is_last = settled(record) or left <= 0 or self.closing
                    # After the read, so that nothing written since a revocation can be in the answer.
                    await poller.check_key(afresh=is_last)
                    if is_last:
                        return record
                    with suppress(TimeoutError):
                        await asyncio.wait_for(changed.wait(), min(left, RECHECK_SECONDS))
                    if gone.done():
                        raise HungUpError("the client hung up")
            finally:
                gone.cancel()
