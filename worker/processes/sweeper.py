"""Puts back on the queues what they have lost. Any number of sweepers may run."""

import logging
import time
from contextlib import suppress

from redis import Redis, RedisError

from solver.inputs.errors import NotFoundError
from worker.logs import note
from worker.records import keyspace, queues
from worker.records.connection import connect, probe
from worker.records.job_leases import JobLeases
from worker.records.job_store import JobStore
from worker.records.replies import texts
from worker.settings import Settings

SWEEP_SECONDS = 1


class Sweeper:
    def __init__(self, redis: Redis, settings: Settings) -> None:
        self.redis = redis
        self.jobs = JobStore(redis, settings)
        self.suspects: dict[str, set[str]] = {}

    def sweep(self) -> None:
        for job_id in self.jobs.ids_with("running"):
            with suppress(NotFoundError):
                if JobLeases(self.jobs).release_if_abandoned(job_id):
                    note("took a job back from a silent worker", logging.WARNING, job_id=job_id)
        self.reissue(queues.JOBS, set(self.jobs.ids_with("queued")))
        optimizing = texts(self.redis.smembers(keyspace.OPTIMIZING))
        self.reissue(queues.REPLANS, set(optimizing))
        self.jobs.forget_expired()

    def reissue(self, queue: queues.TicketQueue, wanting: set[str]) -> None:
        """A ticket is on no list just after a worker takes it, so it must be missed twice in a row."""
        missing = wanting - queue.waiting(self.redis)
        lost = missing & self.suspects.get(queue.name, set())
        self.suspects[queue.name] = missing - lost
        pipe = self.redis.pipeline()
        for subject in lost:
            queue.enqueue(self.redis, pipe, subject, at_front=True)
        pipe.execute()


def sweep_forever(redis_url: str, settings: Settings) -> None:
    sweeper, reachable = Sweeper(connect(redis_url), settings), True
    while True:
        try:
            # After an outage, workers get a moment to take up their leases before any is judged.
            if reachable:
                sweeper.sweep()
            else:
                probe(sweeper.redis)
            reachable = True
        except RedisError:
            if reachable:
                note("cannot use Redis; waiting for it", logging.WARNING)
            reachable = False
        time.sleep(SWEEP_SECONDS)
