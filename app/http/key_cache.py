"""The keys that this API has seen lately. Asking Redis with every request would halve its throughput."""

import asyncio
import mmap
import time
from contextlib import suppress

from redis import RedisError

from chargeplan.worker.records import keyspace
from chargeplan.worker.records.api_keys import ApiKey, KeyStore, digest, parse_key
from chargeplan.worker.records.redis.changes import Changes

TRUST_SECONDS = 1  # how long a look-up is cached, in case the message about a change is lost
COPY_SECONDS = 10


class Latch:
    """A flag that, once set, makes every request need a key, even if Redis loses the keys.

    Forked processes share it, so it also holds for an API that its supervisor starts again.
    """

    def __init__(self) -> None:
        self.memory = mmap.mmap(-1, 1)

    def set(self) -> None:
        self.memory[0] = 1

    def is_set(self) -> bool:
        return bool(self.memory[0])


class KeyCache:
    def __init__(self, store: KeyStore, changes: Changes, locked: Latch) -> None:
        self.store, self.changes, self.locked = store, changes, locked
        self.seen: dict[str, ApiKey | None] = {}
        self.trusted_until = 0.0
        self.changed = asyncio.Event()
        changes.waiters[keyspace.API_KEYS].add(self.changed)
        self.copy: dict[str, bytes] | None = None  # of all records, for when Redis is down

    async def look_up(self, token: str, afresh: bool = False) -> ApiKey | None:
        """Return a token's key, revoked or not, or None if it is unknown. `afresh` bypasses the cache."""
        if self.changed.is_set() or time.monotonic() > self.trusted_until:
            self.changed.clear()
            self.seen, self.trusted_until = {}, time.monotonic() + TRUST_SECONDS
        seen = self.seen  # an answer that is overtaken by a change goes into the old table, and is forgotten
        if afresh or token not in seen:
            has_keys, seen[token] = await asyncio.to_thread(self.store.look_up, token)
            if has_keys:
                self.locked.set()
        return seen[token]

    async def look_up_or_recall(self, token: str) -> ApiKey | None:
        """Return a token's key or None, using the last copy of the keys while Redis is down."""
        try:
            return await self.look_up(token)
        except RedisError:
            if self.copy is None:
                raise
            stored = self.copy.get(digest(token))
            return parse_key(stored) if stored else None

    async def follow(self) -> None:
        """Keep the copy of the keys up to date, and set the latch once there are keys, even if no request comes."""
        with self.changes.watching(keyspace.API_KEYS) as changed:
            while True:
                changed.clear()
                with suppress(RedisError):
                    self.copy = await asyncio.to_thread(self.store.by_digest)
                if self.copy:
                    self.locked.set()
                with suppress(TimeoutError):
                    await asyncio.wait_for(changed.wait(), COPY_SECONDS if self.copy else TRUST_SECONDS)
                if changed.is_set():
                    self.locked.set()
                    self.copy = None  # it may hold a key that has just been revoked
