"""Whose job is next. Each API key has a queue of its own, and the keys take turns."""

import json
import time
from collections import Counter
from typing import NamedTuple

from redis import Redis
from redis.client import Pipeline

from chargeplan.worker.records import keyspace
from chargeplan.worker.records.limits import BusyError
from chargeplan.worker.records.redis.replies import texts
from chargeplan.worker.records.redis.transactions import transact

NO_KEY = "local"


class Owner(NamedTuple):
    """The API key that submits a job, and its quota."""

    id: str = NO_KEY
    max_jobs: int | None = None  # queued or running


class JobTurns:
    def __init__(self, redis: Redis) -> None:
        self.redis = redis

    def check_room(self, owner: Owner, max_queued: int) -> None:
        """Raise if the queue or the quota is full. So that no key is shut out, a full queue takes a key's first job."""
        pipe = self.redis.pipeline(transaction=False)
        pipe.zcard(keyspace.jobs_with("queued"))
        pipe.zcard(keyspace.jobs_queued_by(owner.id))
        queued, own = pipe.execute()
        if queued >= max_queued and own:
            raise BusyError(f"{max_queued:,} jobs are queued already: try again later")
        if owner.max_jobs is not None and own + self.running()[owner.id] >= owner.max_jobs:
            raise BusyError(f"this key's quota of queued or running jobs is {owner.max_jobs:,}: wait, or cancel one")

    def join(self, pipe: Pipeline, owner: str, job_id: str) -> None:
        """Add a job to its key's queue. The key keeps the time of its last turn, so an empty queue gains it nothing."""
        pipe.hset(keyspace.job(job_id), "owner", owner)
        pipe.zadd(keyspace.jobs_queued_by(owner), {job_id: 0})
        pipe.zadd(keyspace.TURNS, {owner: self.redis.zscore(keyspace.LAST_TURNS, owner) or 0}, gt=True)

    def leave(self, pipe: Pipeline, owner: str, job_id: str, starts: bool) -> None:
        pipe.zrem(keyspace.jobs_queued_by(owner), job_id)
        if starts:
            for index in (keyspace.TURNS, keyspace.LAST_TURNS):
                pipe.zadd(index, {owner: time.time()})

    def next(self) -> tuple[str, str] | None:
        """Return the id of the key whose turn it is and that of its oldest job, or None if no job is queued.

        The turn goes to the key with the fewest jobs running, and among those to the one longest without a turn.
        """
        running = self.running()
        while owners := texts(self.redis.zrange(keyspace.TURNS, 0, len(running))):
            owner = min(owners, key=lambda owner: running[owner])
            for job_id in texts(self.redis.zrange(keyspace.jobs_queued_by(owner), 0, 0)):
                return owner, job_id
            self.drop_if_idle(owner)
        # A job of format 1 is in no key's queue until a sweeper has seen it.
        for job_id in texts(self.redis.zrange(keyspace.jobs_with("queued"), 0, 0)):
            return NO_KEY, job_id
        return None

    def running(self) -> Counter[str]:
        running = texts(self.redis.zrange(keyspace.jobs_with("running"), 0, -1))
        return Counter(filter(None, self.owners(running)))

    def owners(self, job_ids: list[str]) -> list[str | None]:
        pipe = self.redis.pipeline(transaction=False)
        for job_id in job_ids:
            pipe.hget(keyspace.job(job_id), "owner")
        return [owner and owner.decode() for owner in pipe.execute()]

    def drop_if_idle(self, owner: str) -> None:
        def drop(pipe: Pipeline) -> None:
            if not pipe.exists(keyspace.jobs_queued_by(owner)):
                pipe.multi()
                pipe.zrem(keyspace.TURNS, owner)

        transact(self.redis, drop, keyspace.jobs_queued_by(owner))

    def drop_unless_queued(self, owner: str, job_id: str) -> None:
        """Remove a lost or no longer queued job from the queues, where it would otherwise stay at the head for ever."""

        def drop(pipe: Pipeline) -> None:
            summary = pipe.hget(keyspace.job(job_id), "summary")
            if summary is None or json.loads(summary)["status"] != "queued":
                pipe.multi()
                for index in (keyspace.jobs_queued_by(owner), keyspace.jobs_with("queued")):
                    pipe.zrem(index, job_id)

        transact(self.redis, drop, keyspace.job(job_id))


def fallback_owner(station_id: str | None) -> str:
    """Return an owner for a job of format 1, which does not say which key submitted it."""
    return f"station {station_id}" if station_id else NO_KEY
