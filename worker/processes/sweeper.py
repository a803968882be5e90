"""The sweeper, which queues lost tickets and abandoned jobs again. Any number of sweepers may run."""

import logging
import time
from collections.abc import Iterable
from contextlib import suppress

from redis import Redis, RedisError

from chargeplan.solver.inputs.errors import NotFoundError
from chargeplan.worker.logs import note
from chargeplan.worker.records import keyspace, queues
from chargeplan.worker.records.jobs.leases import JobLeases
from chargeplan.worker.records.jobs.store import JobStore
from chargeplan.worker.records.redis.connection import connect, probe
from chargeplan.worker.records.redis.fitness import warn_of_risks
from chargeplan.worker.records.redis.replies import texts
from chargeplan.worker.settings import Settings

SWEEP_SECONDS = 1
RETRY_SECONDS = 0.25
GRACE_SECONDS = 3  # after an outage, for workers to take up their leases before any is judged


class Sweeper:
    """The periodic check for lost work. A ticket must be missed twice in a row, as one just taken is on no list."""

    def __init__(self, redis: Redis, settings: Settings) -> None:
        self.redis = redis
        self.jobs = JobStore(redis, settings)
        self.seen_queued: set[str] = set()
        self.missed_job_tickets = 0
        self.missed_replans: set[str] = set()
        self.grace_ends = 0.0

    def sweep(self) -> None:
        self.jobs.forget_expired()
        if time.monotonic() >= self.grace_ends:
            self.take_back_abandoned()
        queued = self.jobs.ids_with("queued")
        self.reissue_job_tickets(queued)
        self.jobs.assign_owners([job_id for job_id in queued if job_id not in self.seen_queued])
        self.seen_queued = set(queued)
        self.reissue_replans()

    def take_back_abandoned(self) -> None:
        for job_id in self.jobs.ids_with("running"):
            with suppress(NotFoundError):
                if JobLeases(self.jobs).release_if_abandoned(job_id):
                    note("took a job back from a silent worker", logging.WARNING, job_id=job_id)

    def reissue_job_tickets(self, queued: list[str]) -> None:
        missing = max(0, len(queued) - queues.JOBS.bind(self.redis).count)
        lost = min(missing, self.missed_job_tickets)
        self.missed_job_tickets = missing - lost
        self.issue(queues.JOBS, queued[:lost])

    def reissue_replans(self) -> None:
        missing = set(texts(self.redis.smembers(keyspace.OPTIMIZING))) - queues.REPLANS.waiting(self.redis)
        lost = missing & self.missed_replans
        self.missed_replans = missing - lost
        self.issue(queues.REPLANS, lost)

    def issue(self, queue: queues.TicketQueue, subjects: Iterable[str]) -> None:
        pipe = self.redis.pipeline()
        for subject in subjects:
            queue.enqueue(self.redis, pipe, subject, at_front=True)
        pipe.execute()

    def wait_for_redis(self) -> None:
        while True:
            with suppress(RedisError):
                self.jobs.forget_expired()  # this makes room in a full Redis
                probe(self.redis)
                self.grace_ends = time.monotonic() + GRACE_SECONDS
                note("Redis is back")
                warn_of_risks(self.redis)  # it may be another server now
                return
            time.sleep(RETRY_SECONDS)


def sweep_forever(redis_url: str, settings: Settings) -> None:
    sweeper = Sweeper(connect(redis_url), settings)
    while True:
        try:
            probe(sweeper.redis)  # a sweep may only read, and would then not notice a demoted or full server
            sweeper.sweep()
            time.sleep(SWEEP_SECONDS)
            continue
        except RedisError:
            note("cannot use Redis; waiting for it", logging.WARNING)
        time.sleep(RETRY_SECONDS)
        sweeper.wait_for_redis()
