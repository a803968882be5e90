"""Job records. Each change is one Redis transaction, which also updates the indexes and the queue."""

import hashlib
import json
import secrets
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, get_args

from pydantic import TypeAdapter
from redis import Redis
from redis.client import Pipeline

from solver.inputs.errors import ConflictError, Fault, InvalidInputError, NotFoundError
from solver.station.schedule import Schedule
from worker.records import formats, keyspace, metrics, queues
from worker.records.connection import transact
from worker.records.jobs import JobPage, JobProgress, JobRequest, JobSummary, Sample, Status
from worker.records.limits import BusyError, check_evs, check_options
from worker.records.replies import text, texts
from worker.settings import DAY_SECONDS, Settings

IDEMPOTENCY_SECONDS = DAY_SECONDS
SAMPLES = TypeAdapter(list[Sample])

# Alters a job in place, given the open transaction and the ticket that holds the job. False means: leave it be.
Change = Callable[[JobSummary, Pipeline, str], bool]


@dataclass
class StoredJob:
    summary: JobSummary
    schedule_json: bytes | None

    def document(self) -> bytes:
        """The `Job` as JSON. The schedule is passed on as it was stored: parsing a large one would cost seconds."""
        return b'%s,"schedule":%s}' % (self.summary.model_dump_json().encode()[:-1], self.schedule_json or b"null")

    def schedule(self) -> Schedule:
        if self.schedule_json is None:
            raise ConflictError(f"job {self.summary.id} is {self.summary.status} and has no schedule")
        return Schedule.model_validate_json(self.schedule_json)


class JobStore:
    def __init__(self, redis: Redis, settings: Settings) -> None:
        self.redis = redis
        self.settings = settings

    def submit(
        self,
        request: JobRequest,
        idempotency_key: str | None = None,
        station_id: str | None = None,
        notes: Sequence[str] = (),
    ) -> str:
        """Store and queue a job and return its id; or the id of the job that the same key made before."""
        check_evs(len(request.evs), self.settings)
        check_options(request.solver, self.settings)
        body = request.model_dump_json(exclude_none=True).encode()
        fingerprint = request.fingerprint() if idempotency_key else ""
        receipts = (
            [keyspace.idempotency(hashlib.sha256(idempotency_key.encode()).hexdigest())] if idempotency_key else []
        )
        job = JobSummary(
            id=new_job_id(),
            algorithm=request.solver.algorithm,
            ev_count=len(request.evs),
            station_id=station_id,
            notes=list(notes),
            created_at=datetime.now(UTC),
            progress=JobProgress(time_limit_seconds=request.solver.seconds),
        )

        def store(pipe: Pipeline) -> str:
            if receipts and (earlier := earlier_job(pipe, receipts[0], fingerprint)):
                return earlier
            if self.redis.zcard(keyspace.jobs_with("queued")) >= self.settings.max_queued_jobs:
                raise BusyError(f"{self.settings.max_queued_jobs:,} jobs are queued already: try again later")
            pipe.multi()
            pipe.hset(
                keyspace.job(job.id),
                mapping={"format": formats.FORMAT, "summary": job.model_dump_json(), "request": body},
            )
            for index in (keyspace.JOBS, keyspace.jobs_with("queued"), *station_index(station_id)):
                pipe.zadd(index, {job.id: 0})
            for key in receipts:
                receipt = {"format": formats.FORMAT, "job": job.id, "fingerprint": fingerprint}
                pipe.set(key, json.dumps(receipt), ex=IDEMPOTENCY_SECONDS)
            queues.JOBS.enqueue(self.redis, pipe, job.id)
            return job.id

        return transact(self.redis, store, *receipts)

    def get(self, job_id: str) -> StoredJob:
        return stored_job(job_id, self.fetch([job_id])[0])

    def fetch(self, job_ids: list[str]) -> list[list[Any]]:
        """The raw records of several jobs, in one round trip."""
        pipe = self.redis.pipeline(transaction=False)
        for job_id in job_ids:
            pipe.hmget(keyspace.job(job_id), "format", "summary", "schedule")
        return list(pipe.execute())

    def summary(self, job_id: str) -> JobSummary:
        return JobSummary.model_validate_json(read(self.redis, job_id, "summary")[0])

    def request(self, job_id: str) -> JobRequest:
        return JobRequest.model_validate_json(read(self.redis, job_id, "request")[0])

    def samples(self, job_id: str) -> list[Sample]:
        return SAMPLES.validate_json(read(self.redis, job_id, "samples")[0] or b"[]")

    def page(self, status: Status | None, cursor: str | None, limit: int, station_id: str | None = None) -> JobPage:
        """Newest first."""
        index, *_ = station_index(station_id) or [keyspace.jobs_with(status) if status else keyspace.JOBS]
        jobs: list[JobSummary] = []
        while len(jobs) <= limit and (
            ids := self.redis.zrevrangebylex(index, f"({cursor}" if cursor else "+", "-", 0, limit + 1)
        ):
            pipe = self.redis.pipeline(transaction=False)
            for job_id in ids:
                pipe.hget(keyspace.job(text(job_id)), "summary")
            found = (JobSummary.model_validate_json(summary) for summary in pipe.execute() if summary)
            jobs += [job for job in found if status in (None, job.status)]
            cursor = text(ids[-1])
        return JobPage(jobs=jobs[:limit], next_cursor=jobs[limit - 1].id if len(jobs) > limit else None)

    def ids_with(self, status: Status) -> list[str]:
        return texts(self.redis.zrange(keyspace.jobs_with(status), 0, -1))

    def cancel(self, job_id: str) -> None:
        def change(job: JobSummary, pipe: Pipeline, holder: str) -> bool:
            if job.has_ended:
                return False
            job.status = "cancelled"
            if job.totals is not None:
                job.totals.stop_reason = "cancelled"
                stored = read(self.redis, job_id, "schedule")[0]
                # The totals come before any id, so the first match is the field itself.
                schedule = stored.replace(b'"stop_reason":null', b'"stop_reason":"cancelled"', 1)
                pipe.hset(keyspace.job(job_id), "schedule", schedule)
            return True

        self.update(job_id, change)

    def update(self, job_id: str, change: Change) -> bool:
        key = keyspace.job(job_id)

        def apply(pipe: Pipeline) -> bool:
            summary, ticket = read(pipe, job_id, "summary", "ticket")
            job, holder = JobSummary.model_validate_json(summary), (ticket or b"").decode()
            before = job.status
            pipe.multi()
            if not change(job, pipe, holder):
                return False
            if job.status != before:
                pipe.zrem(keyspace.jobs_with(before), job_id)
                pipe.zadd(keyspace.jobs_with(job.status), {job_id: 0})
            if job.status != "running":
                pipe.hdel(key, "ticket")
                pipe.delete(keyspace.lease(holder))
            if job.has_ended:
                self.retire(job, pipe)
            pipe.hset(key, "summary", job.model_dump_json())
            return True

        return transact(self.redis, apply, key)

    def retire(self, job: JobSummary, pipe: Pipeline) -> None:
        job.ended_at = datetime.now(UTC)
        retention = self.settings.job_retention_days * DAY_SECONDS
        pipe.pexpire(keyspace.job(job.id), max(1, round(retention * 1000)))
        pipe.zadd(keyspace.JOB_EXPIRY, {f"{job.id} {job.station_id or ''}": time.time() + retention})
        pipe.publish(keyspace.CHANGES, keyspace.job(job.id))
        metrics.count(pipe, f"jobs_{job.status}")

    def forget_expired(self) -> None:
        """Take jobs whose records Redis has dropped out of the indexes."""
        pipe = self.redis.pipeline()
        for entry in texts(self.redis.zrangebyscore(keyspace.JOB_EXPIRY, 0, time.time(), 0, 1000)):
            job_id, _, station_id = entry.partition(" ")
            for index in (keyspace.JOBS, *map(keyspace.jobs_with, get_args(Status)), *station_index(station_id)):
                pipe.zrem(index, job_id)
            pipe.zrem(keyspace.JOB_EXPIRY, entry)
        pipe.execute()


def new_job_id() -> str:
    """Ids begin with the time, so they sort by age."""
    return f"{time.time_ns() // 1000:014x}{secrets.token_hex(9)}"


def submitted_at(job_id: str) -> float:
    return int(job_id[:14], 16) / 1e6


def read(redis: Redis, job_id: str, *fields: str) -> list[Any]:
    return checked(job_id, *redis.hmget(keyspace.job(job_id), "format", *fields))


def stored_job(job_id: str, record: list[Any]) -> StoredJob:
    summary, schedule = checked(job_id, *record)
    return StoredJob(JobSummary.model_validate_json(summary), schedule)


def checked(job_id: str, version: bytes | str | None, *values: Any) -> list[Any]:
    if version is None:
        raise unknown_job(job_id)
    formats.check_format(int(version))
    return list(values)


def unknown_job(job_id: str) -> NotFoundError:
    return NotFoundError(f"there is no job {job_id!r}; jobs are dropped some days after they end")


def station_index(station_id: str | None) -> list[str]:
    return [keyspace.jobs_of(station_id)] if station_id else []


def earlier_job(redis: Redis, receipt_key: str, fingerprint: str) -> str | None:
    receipt = json.loads(redis.get(receipt_key) or "null")
    if receipt is None or not redis.exists(keyspace.job(receipt["job"])):
        return None
    if receipt["fingerprint"] != fingerprint:
        message = "was used before with another request: send the same request, or a new key"
        raise InvalidInputError(Fault(field="Idempotency-Key", message=message))
    return str(receipt["job"])
