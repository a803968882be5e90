"""Waiting until every replica that could be promoted has what was written."""

import asyncio
from typing import Any

from redis import Redis, RedisError

from chargeplan.worker.records.redis.connection import primary_of, pulse

WAIT_MILLISECONDS = 1000


class NotReplicatedError(RedisError):
    """The write is on the primary, but a fail-over could lose it."""


class Replicas:
    """Confirmation of writes by replicas. `redis` must be the client that writes, and must identify its servers."""

    def __init__(self, redis: Redis, fewest: int) -> None:
        self.redis, self.fewest, self.primary = redis, fewest, primary_of(redis)
        self.lock = asyncio.Lock()
        self.next_wait: asyncio.Task[None] | None = None

    def mark(self) -> int:
        """Return the count of the primary's changes. Take it before writing, and hand it to `confirm` afterwards."""
        return self.primary.server_changes

    def confirm(self, mark: int) -> None:
        if self.fewest:
            self.wait()
            self.check_same_primary(mark)

    async def confirm_together(self, mark: int) -> None:
        """Confirm as `confirm` does. Calls made during one wait share the next, so a slow replica holds one thread."""
        if self.fewest:
            self.next_wait = self.next_wait or asyncio.create_task(self.run_next_wait())
            await asyncio.shield(self.next_wait)
            self.check_same_primary(mark)

    async def run_next_wait(self) -> None:
        async with self.lock:
            self.next_wait = None
            await asyncio.to_thread(self.wait)

    def wait(self) -> None:
        """Wait until the replicas have all writes so far, a repeated request's too, or raise NotReplicatedError.

        WAIT covers only its own connection's writes, but replicas take all in order, so this adds one behind the rest.
        """
        needed = max(self.fewest, len(attached(self.redis.info("replication")) | self.primary.promotable()))
        pipe = self.redis.pipeline(transaction=False)
        pulse(pipe)
        pipe.wait(needed, WAIT_MILLISECONDS)
        if (reached := pipe.execute()[-1]) < needed:
            raise NotReplicatedError(f"only {reached} of {needed} replicas of the store confirm writes")

    def check_same_primary(self, mark: int) -> None:
        """Raise if the primary has changed since the mark: its replicas say nothing of a write to the old one."""
        if self.primary.server_changes != mark:
            raise NotReplicatedError("the store failed over or restarted meanwhile")


def attached(replication: dict[str, Any]) -> set[str]:
    listed = (entry for name, entry in replication.items() if name.startswith("slave") and isinstance(entry, dict))
    return {f"{replica['ip']}:{replica['port']}" for replica in listed}
