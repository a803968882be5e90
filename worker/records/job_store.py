"""Job records. Each change is one Redis transaction, which also updates the indexes and the queue."""

import secrets
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, get_args

from pydantic import TypeAdapter
from redis import Redis
from redis.client import Pipeline
from redis.exceptions import OutOfMemoryError

from solver.inputs.errors import ConflictError, NotFoundError
from solver.station.schedule import Schedule
from worker.records import formats, keyspace, metrics, queues
from worker.records.job_receipts import Receipt
from worker.records.job_turns import JobTurns, Owner, stand_in_owner
from worker.records.jobs import JobPage, JobProgress, JobRequest, JobSummary, Sample, Status
from worker.records.limits import check_evs, check_options
from worker.records.replies import text, texts
from worker.records.transactions import execute_despite_full_memory, transact
from worker.settings import DAY_SECONDS, Settings

ANYONE = Owner()
CHANGED_FROM = ("summary", "ticket", "owner")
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
        self.turns = JobTurns(redis)

    def submit(
        self,
        request: JobRequest,
        idempotency_key: str | None = None,
        station_id: str | None = None,
        notes: Sequence[str] = (),
        owner: Owner = ANYONE,
    ) -> str:
        """Store and queue a job and return its id; or the id of the job that the same key made before."""
        check_evs(len(request.evs), self.settings)
        check_options(request.solver, self.settings)
        body = request.model_dump_json(exclude_none=True).encode()
        receipt = Receipt(idempotency_key, station_id, request.fingerprint()) if idempotency_key else None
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
            if receipt and (earlier := receipt.earlier_job(pipe)):
                return earlier
            self.turns.check_room(owner, self.settings.max_queued_jobs)
            pipe.multi()
            pipe.hset(
                keyspace.job(job.id),
                mapping={"format": formats.FORMAT, "summary": job.model_dump_json(), "request": body},
            )
            for index in (keyspace.JOBS, keyspace.jobs_with("queued"), *station_index(station_id)):
                pipe.zadd(index, {job.id: 0})
            if receipt:
                receipt.write(pipe, job.id)
            self.turns.join(pipe, owner.id, job.id)
            queues.JOBS.enqueue(self.redis, pipe, job.id)
            return job.id

        watched = [receipt.key] if receipt else []
        if owner.max_jobs is not None:
            watched.append(keyspace.jobs_queued_by(owner.id))
        return transact(self.redis, store, *watched)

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

        try:
            self.update(job_id, change)
        except OutOfMemoryError:
            self.update_despite_full_memory(job_id, change)
        with suppress(OutOfMemoryError):
            for owner in filter(None, self.turns.owners([job_id])):
                self.turns.drop_if_idle(owner)

    def assign_owners(self, job_ids: list[str]) -> None:
        """Put queued jobs of format 1 into the queues that take turns."""
        for job_id, owner in zip(job_ids, self.turns.owners(job_ids), strict=True):
            if owner is None:
                with suppress(NotFoundError):
                    self.update(job_id, lambda job, *_: job.status == "queued")

    def update(self, job_id: str, change: Change) -> bool:
        def apply(pipe: Pipeline) -> bool:
            record = read(pipe, job_id, *CHANGED_FROM)
            pipe.multi()
            return self.add_writes(pipe, record, change)

        return transact(self.redis, apply, keyspace.job(job_id))

    def update_despite_full_memory(self, job_id: str, change: Change) -> None:
        while True:
            record, pipe = read(self.redis, job_id, *CHANGED_FROM), self.redis.pipeline()
            if not self.add_writes(pipe, record, change):
                return
            if execute_despite_full_memory(self.redis, pipe, keyspace.job(job_id), "summary", seen=record[0]):
                return

    def add_writes(self, pipe: Pipeline, record: list[Any], change: Change) -> bool:
        summary, ticket, stored_owner = record
        job, holder = JobSummary.model_validate_json(summary), (ticket or b"").decode()
        key, before = keyspace.job(job.id), job.status
        owner = text(stored_owner) if stored_owner else stand_in_owner(job.station_id)
        if not change(job, pipe, holder):
            return False
        if job.status != before:
            pipe.zrem(keyspace.jobs_with(before), job.id)
            pipe.zadd(keyspace.jobs_with(job.status), {job.id: 0})
        if job.status == "queued":
            self.turns.join(pipe, owner, job.id)
        elif before == "queued":
            self.turns.leave(pipe, owner, job.id, starts=job.status == "running")
        if job.status != "running":
            pipe.hdel(key, "ticket")
            pipe.delete(keyspace.lease(holder))
        if job.has_ended:
            self.retire(job, pipe)
        pipe.hset(key, "summary", job.model_dump_json())
        return True

    def retire(self, job: JobSummary, pipe: Pipeline) -> None:
        job.ended_at = datetime.now(UTC)
        retention = self.settings.job_retention_days * DAY_SECONDS
        pipe.pexpire(keyspace.job(job.id), max(1, round(retention * 1000)))
        pipe.zadd(keyspace.JOB_EXPIRY, {f"{job.id} {job.station_id or ''}": time.time() + retention})
        pipe.publish(keyspace.CHANGES, keyspace.job(job.id))
        metrics.count(pipe, f"jobs_{job.status}")

    def forget_expired(self) -> None:
        """Take jobs whose records Redis has dropped out of the indexes."""
        pipe = self.redis.pipeline(transaction=False)  # which a full Redis would refuse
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
