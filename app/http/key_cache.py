"""The keys that this API has seen lately. Asking Redis with every request would halve its throughput."""

import asyncio
import time

from worker.records import keyspace
from worker.records.api_keys import ApiKey, KeyStore
from worker.records.changes import Changes

TRUST_SECONDS = 1  # in case word of a change is lost


class KeyCache:
    def __init__(self, store: KeyStore, changes: Changes) -> None:
        self.store = store
        self.seen: dict[str, tuple[bool, ApiKey | None]] = {}
        self.trusted_until = 0.0
        self.changed = asyncio.Event()
        changes.waiters[keyspace.API_KEYS].add(self.changed)

    async def look_up(self, token: str) -> tuple[bool, ApiKey | None]:
        if self.changed.is_set() or time.monotonic() > self.trusted_until:
            self.changed.clear()
            self.seen, self.trusted_until = {}, time.monotonic() + TRUST_SECONDS
        seen = self.seen  # an answer that is overtaken by a change goes into the old table, and is forgotten
        if token not in seen:
            seen[token] = await asyncio.to_thread(self.store.look_up, token)
        return seen[token]
