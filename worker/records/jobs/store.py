"""Job records. Each change is one Redis transaction, which also updates the indexes and the queue."""

import secrets
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, get_args

from pydantic_core import from_json, to_json
from redis import Redis
from redis.client import Pipeline
from redis.exceptions import OutOfMemoryError

from chargeplan.solver.inputs.errors import ConflictError, NotFoundError
from chargeplan.worker.records import formats, keyspace, metrics, queues
from chargeplan.worker.records.jobs.models import AnyRequest, Result, Status, Summary, new_summary, parse_summary
from chargeplan.worker.records.jobs.receipts import Receipt
from chargeplan.worker.records.jobs.turns import JobTurns, Owner, fallback_owner
from chargeplan.worker.records.limits import check_evs, check_options
from chargeplan.worker.records.redis.replies import raw, text, texts
from chargeplan.worker.records.redis.transactions import execute_despite_full_memory, transact
from chargeplan.worker.records.scopes import Kind, Scope
from chargeplan.worker.settings import DAY_SECONDS, Settings

DEFAULT_OWNER = Owner()
UPDATE_FIELDS = ("summary", "ticket", "owner")
KIND_INDEXES: dict[Kind, str] = {"station": keyspace.JOBS, "site": keyspace.SITE_JOBS}

# Alters a job in place, given the open transaction and the ticket that holds the job. It returns False to decline.
Change = Callable[[Summary, Pipeline, str], bool]


@dataclass
class StoredJob:
    summary: Summary
    result_json: bytes | None  # its schedule or its plan

    def document(self) -> bytes:
        """Return the whole job as JSON. The result is not parsed, since a large one would cost seconds."""
        name = b'"schedule"' if self.summary.models.kind == "station" else b'"schedule":null,"plan"'
        return b"%s,%s:%s}" % (self.summary.model_dump_json().encode()[:-1], name, self.result_json or b"null")

    def stored_result(self) -> bytes:
        if self.result_json is None:
            job = self.summary
            raise ConflictError(f"job {job.id} is {job.status} and has no {job.models.result_name}")
        return self.result_json

    def result(self) -> Result:
        return self.summary.models.result.model_validate_json(self.stored_result())


class JobStore:
    def __init__(self, redis: Redis, settings: Settings) -> None:
        self.redis = redis
        self.settings = settings
        self.turns = JobTurns(redis)

    def submit(
        self,
        request: AnyRequest,
        idempotency_key: str | None = None,
        scope: Scope | None = None,
        notes: Sequence[str] = (),
        owner: Owner = DEFAULT_OWNER,
    ) -> str:
        """Store and queue a job and return its id; or the id of the job that the same key made before."""
        check_evs(len(request.evs), self.settings)
        check_options(request.solver, self.settings)
        body = request.model_dump_json(exclude_none=True).encode()
        receipt = Receipt(idempotency_key, scope, request.fingerprint()) if idempotency_key else None
        job = new_summary(new_job_id(), request, scope, notes)

        def store(pipe: Pipeline) -> str:
            if receipt and (earlier := receipt.earlier_job(pipe)):
                return earlier
            self.turns.check_room(owner, self.settings.max_queued_jobs)
            pipe.multi()
            fields: dict[Any, Any] = {"format": formats.FORMAT, "summary": job.model_dump_json(), "request": body}
            pipe.hset(keyspace.job(job.id), mapping=fields)
            for index in (KIND_INDEXES[job.models.kind], keyspace.jobs_with("queued"), *scope_index(scope)):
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
        """Return each job's raw format, summary and result, read in one round trip."""
        pipe = self.redis.pipeline(transaction=False)
        for job_id in job_ids:
            pipe.hmget(keyspace.job(job_id), "format", "summary", "schedule")
        return list(pipe.execute())

    def summary(self, job_id: str) -> Summary:
        return parse_summary(read(self.redis, job_id, "summary")[0])

    def request(self, job_id: str) -> AnyRequest:
        summary, request = read(self.redis, job_id, "summary", "request")
        return parse_summary(summary).models.request.model_validate_json(request)

    def samples_json(self, job_id: str) -> bytes:
        return raw(read(self.redis, job_id, "samples")[0] or b"[]")

    def page(
        self, status: Status | None, cursor: str | None, limit: int, scope: Scope | None = None, kind: Kind = "station"
    ) -> tuple[list[Summary], str | None]:
        """Return a page of summaries, newest first, and the next cursor, or None on the last page."""
        of_all = keyspace.jobs_with(status) if status and kind == "station" else KIND_INDEXES[kind]
        index, *_ = scope_index(scope) or [of_all]
        jobs: list[Summary] = []
        while len(jobs) <= limit and (
            ids := self.redis.zrevrangebylex(index, f"({cursor}" if cursor else "+", "-", 0, max(limit + 1, 50))
        ):
            pipe = self.redis.pipeline(transaction=False)
            for job_id in ids:
                pipe.hget(keyspace.job(text(job_id)), "summary")
            found = (parse_summary(summary) for summary in pipe.execute() if summary)
            jobs += [job for job in found if status in (None, job.status) and job.models.kind == kind]
            cursor = text(ids[-1])
        return jobs[:limit], jobs[limit - 1].id if len(jobs) > limit else None

    def ids_with(self, status: Status) -> list[str]:
        return texts(self.redis.zrange(keyspace.jobs_with(status), 0, -1))

    def cancel(self, job_id: str) -> None:
        def change(job: Summary, pipe: Pipeline, holder: str) -> bool:
            if job.has_ended:
                return False
            job.status = "cancelled"
            if job.totals is not None:
                job.totals.stop_reason = "cancelled"
                schedule = from_json(read(self.redis, job_id, "schedule")[0]) | {"stop_reason": "cancelled"}
                pipe.hset(keyspace.job(job_id), "schedule", to_json(schedule))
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
        """Apply a change to a job in one transaction, and return False if the change declined."""

        def apply(pipe: Pipeline) -> bool:
            record = read(pipe, job_id, *UPDATE_FIELDS)
            pipe.multi()
            return self.add_writes(pipe, record, change)

        return transact(self.redis, apply, keyspace.job(job_id))

    def update_despite_full_memory(self, job_id: str, change: Change) -> None:
        while True:
            record, pipe = read(self.redis, job_id, *UPDATE_FIELDS), self.redis.pipeline()
            if not self.add_writes(pipe, record, change):
                return
            if execute_despite_full_memory(self.redis, pipe, keyspace.job(job_id), "summary", seen=record[0]):
                return

    def add_writes(self, pipe: Pipeline, record: list[Any], change: Change) -> bool:
        summary, ticket, stored_owner = record
        job, holder = parse_summary(summary), (ticket or b"").decode()
        key, before = keyspace.job(job.id), job.status
        owner = text(stored_owner) if stored_owner else fallback_owner(job.station_id)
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

    def retire(self, job: Summary, pipe: Pipeline) -> None:
        job.ended_at = datetime.now(UTC)
        retention = self.settings.job_retention_days * DAY_SECONDS
        pipe.pexpire(keyspace.job(job.id), max(1, round(retention * 1000)))
        pipe.zadd(keyspace.JOB_EXPIRY, {f"{job.id} {job.scope.name if job.scope else ''}": time.time() + retention})
        pipe.publish(keyspace.CHANGES, keyspace.job(job.id))
        metrics.count(pipe, f"jobs_{job.status}")

    def forget_expired(self) -> None:
        """Remove from the indexes the jobs whose records have expired."""
        pipe = self.redis.pipeline(transaction=False)  # a full Redis would refuse a transaction
        for entry in texts(self.redis.zrangebyscore(keyspace.JOB_EXPIRY, 0, time.time(), 0, 1000)):
            job_id, _, name = entry.partition(" ")
            own = scope_index(Scope.named(name) if name else None)
            for index in (*KIND_INDEXES.values(), *map(keyspace.jobs_with, get_args(Status)), *own):
                pipe.zrem(index, job_id)
            pipe.zrem(keyspace.JOB_EXPIRY, entry)
        pipe.execute()


def new_job_id() -> str:
    """Return a new job id, which begins with the time so that ids sort by age."""
    return f"{time.time_ns() // 1000:014x}{secrets.token_hex(9)}"


def submitted_at(job_id: str) -> float:
    return int(job_id[:14], 16) / 1e6


def read(redis: Redis, job_id: str, *fields: str) -> list[Any]:
    return checked(job_id, *redis.hmget(keyspace.job(job_id), "format", *fields))


def stored_job(job_id: str, record: list[Any]) -> StoredJob:
    summary, schedule = checked(job_id, *record)
    return StoredJob(parse_summary(summary), schedule)


def checked(job_id: str, version: bytes | str | None, *values: Any) -> list[Any]:
    """Return a job's fields without its format, or raise if the job is unknown or its format is too new."""
    if version is None:
        raise unknown_job(job_id)
    formats.check_format(int(version))
    return list(values)


def unknown_job(job_id: str) -> NotFoundError:
    return NotFoundError(f"there is no job {job_id!r}; jobs are dropped some days after they end")


def scope_index(scope: Scope | None) -> list[str]:
    return [keyspace.jobs_of(scope.name)] if scope else []
