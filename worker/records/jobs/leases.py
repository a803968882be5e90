"""What a worker does to a job: it takes a lease, and can write to the job only while it holds that."""

from contextlib import suppress
from datetime import UTC, datetime

from pydantic_core import to_json
from redis.client import Pipeline

from chargeplan.solver.inputs.errors import NotFoundError
from chargeplan.worker.records import keyspace, metrics, queues
from chargeplan.worker.records.jobs.models import Result, SiteSample, Summary
from chargeplan.worker.records.jobs.store import JobStore, read
from chargeplan.worker.records.redis.replies import text

LEASE_SECONDS = 5
MAX_ATTEMPTS = 3


class JobLeases:
    def __init__(self, jobs: JobStore) -> None:
        self.jobs, self.redis = jobs, jobs.redis

    def claim_next(self, ticket: str) -> str | None:
        """Start the job whose turn it is and return its id, or None if no job is queued."""
        while turn := self.jobs.turns.next():
            owner, job_id = turn
            with suppress(NotFoundError):
                if self.claim(job_id, ticket):
                    return job_id
            self.jobs.turns.drop_unless_queued(owner, job_id)
        return None

    def claim(self, job_id: str, ticket: str) -> bool:
        """Start a job under a lease, or return False if it is not queued. So only one ticket at a time gets it."""

        def change(job: Summary, pipe: Pipeline, holder: str) -> bool:
            if job.status != "queued":
                return False
            job.status, job.started_at, job.attempts = "running", datetime.now(UTC), job.attempts + 1
            pipe.hset(keyspace.job(job_id), "ticket", ticket)
            pipe.set(keyspace.lease(ticket), job_id, ex=LEASE_SECONDS)
            return True

        return self.jobs.update(job_id, change)

    def renew(self, job_id: str, ticket: str) -> bool:
        """Renew a lease, even one that ran out in an outage. Return False if the job was cancelled or reassigned."""
        if self.redis.hget(keyspace.job(job_id), "ticket") != ticket.encode():
            return False  # read first, since a full Redis refuses the write
        self.redis.set(keyspace.lease(ticket), job_id, ex=LEASE_SECONDS)
        return True

    def record(
        self, job_id: str, ticket: str, progress: dict[str, object], samples: list[SiteSample], result: Result | None
    ) -> bool:
        """Store progress and return whether the ticket held the job. A result with a stop reason finishes the job."""

        def change(job: Summary, pipe: Pipeline, holder: str) -> bool:
            if holder != ticket:
                return False
            job.progress = job.models.progress.model_validate(progress)
            pipe.hset(keyspace.job(job_id), "samples", to_json(samples))
            if result is None:
                return True
            best = result
            if self.earlier_try_was_better(job, ticket, result):
                best = self.jobs.get(job_id).result().model_copy(update={"stop_reason": result.stop_reason})
            else:
                pipe.hset(keyspace.job(job_id), "found_by", ticket)
            job.totals = job.models.totals(**best.model_dump(exclude={"evs"}))
            pipe.hset(keyspace.job(job_id), "schedule", best.model_dump_json())
            if result.stop_reason is not None:
                job.status = "finished"
                metrics.observe_result(pipe, job.totals)
            return True

        return self.jobs.update(job_id, change)

    def earlier_try_was_better(self, job: Summary, ticket: str, result: Result) -> bool:
        """Return whether an earlier try did better. In one try the newest wins: a site trades energy for other aims."""
        is_lower = job.totals is not None and job.totals.objective < result.objective
        return is_lower and read(self.redis, job.id, "found_by")[0] != ticket.encode()

    def release(self, job_id: str, ticket: str, cause: str | None) -> bool:
        """Queue a job again, or fail it after too many tries, and return whether the ticket held it.

        A try that ends with no `cause` was not the job's fault, and is not counted.
        """

        def change(job: Summary, pipe: Pipeline, holder: str) -> bool:
            if holder != ticket:
                return False
            job.attempts -= cause is None
            if job.attempts >= MAX_ATTEMPTS:
                job.status, job.error = "failed", f"gave up after {job.attempts} tries: {cause}"
            else:
                job.status = "queued"
                queues.JOBS.enqueue(self.redis, pipe, job_id, at_front=True)
            return True

        return self.jobs.update(job_id, change)

    def release_held(self, ticket: str, cause: str) -> None:
        """Release whichever job a ticket holds. If its lease has run out, a sweeper does it."""
        if job_id := self.redis.get(keyspace.lease(ticket)):
            with suppress(NotFoundError):
                self.release(text(job_id), ticket, cause)

    def release_if_abandoned(self, job_id: str) -> bool:
        ticket = (read(self.redis, job_id, "ticket")[0] or b"").decode()
        if not ticket or self.redis.exists(keyspace.lease(ticket)):
            return False
        return self.release(job_id, ticket, "its worker stopped answering")
