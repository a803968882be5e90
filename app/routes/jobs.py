"""Jobs: a whole day, solved at once."""

import asyncio
from collections.abc import Sequence
from typing import Annotated, Any

from fastapi import Header, Path, Query, Request, Response
from pydantic_core import to_json

from chargeplan.app.examples import CHEAP_HOURS, EVENING, TWO_CARS, example_body
from chargeplan.app.http.gate import ALREADY_READ, guarded_router
from chargeplan.app.http.keys import Caller, Callers, caller_of
from chargeplan.app.http.problem_documents import error_responses
from chargeplan.app.service import Service, Services, Wait, service_of
from chargeplan.worker.logs import note
from chargeplan.worker.records import keyspace
from chargeplan.worker.records.jobs.models import AnyRequest, Job, JobPage, SiteJob, SiteJobPage, Status
from chargeplan.worker.records.jobs.store import StoredJob
from chargeplan.worker.records.jobs.turns import Owner
from chargeplan.worker.records.scopes import Kind

router = guarded_router("/v1/jobs", "jobs")

# A generated client takes the first that fits, and a station's job would fit both.
AnyJob = SiteJob | Job
JobId = Annotated[str, Path(max_length=200)]
IdempotencyKey = Annotated[
    str | None,
    Header(max_length=255, description="Sending the same request with the same key again gives the same job."),
]
SUBMITTED: dict[int | str, dict[str, Any]] = {200: {"model": AnyJob, "description": "The job ended within `wait`."}}


@router.post("", status_code=202, response_model=AnyJob, responses=SUBMITTED)
async def submit_job(
    request: Annotated[
        AnyRequest,
        ALREADY_READ,
        example_body(minutes_and_fixed_lines=TWO_CARS, timestamps_and_energy=EVENING, a_site=CHEAP_HOURS),
    ],
    service: Services,
    caller: Callers,
    wait: Wait = 0,
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Queue the cars of a station or a site. Once this has answered, the job is on disk and will end."""
    return await submit(service, caller, request, wait, idempotency_key)


@router.get("", response_model=SiteJobPage | JobPage)
def list_jobs(
    service: Services,
    caller: Callers,
    status: Status | None = None,
    cursor: Annotated[str | None, Query(max_length=200)] = None,
    limit: Annotated[int, Query(ge=1, le=500)] = 50,
    kind: Kind = "station",
) -> Response:
    """List the jobs of one kind, newest first, without their schedules or plans."""
    jobs, next_cursor = service.jobs.page(status, cursor, limit, caller.scope, kind)
    page: dict[str, object] = {"kind": kind} if kind == "site" else {}
    return Response(to_json(page | {"jobs": jobs, "next_cursor": next_cursor}), media_type="application/json")


@router.get("/{job_id}", response_model=AnyJob, responses=error_responses(404))
async def get_job(job_id: JobId, request: Request, wait: Wait = 0) -> Response:
    """Get a job with its best schedule or plan so far. `wait` holds the answer until the job ends."""
    # Not as dependencies: resolving two would add a fifth to the cost of the most frequent request.
    return job_response(await ended(await service_of(request), await caller_of(request), job_id, wait))


@router.post("/{job_id}/cancel", response_model=AnyJob, responses=error_responses(404))
def cancel_job(job_id: JobId, service: Services, caller: Callers) -> Response:
    """Stop a job and keep its best schedule or plan so far. A job that has ended stays as it is."""
    caller.check_scope(service.jobs.summary(job_id).scope)
    service.jobs.cancel(job_id)
    return job_response(service.jobs.get(job_id))


async def submit(
    service: Service, caller: Caller, request: AnyRequest, wait: float, key: str | None, notes: Sequence[str] = ()
) -> Response:
    owner = Owner(caller.id, caller.max_jobs or service.settings.max_jobs_per_key)
    job_id = await asyncio.to_thread(service.jobs.submit, request, key, caller.scope, notes, owner)
    note("job accepted", job_id=job_id)
    job = await ended(service, caller, job_id, wait)
    response = job_response(job, 200 if job.summary.has_ended and wait else 202)
    response.headers["Location"] = f"{router.prefix}/{job_id}"
    return response


async def ended(service: Service, caller: Caller, job_id: str, wait: float) -> StoredJob:
    """Return the job once it has ended, or as it stands after `wait` seconds."""

    async def read() -> StoredJob:
        job = await service.polls.get(job_id)
        caller.check_scope(job.summary.scope)
        return job

    return await service.changes.until(keyspace.job(job_id), read, lambda job: job.summary.has_ended, wait)


def authorized_job(service: Service, caller: Caller, job_id: str) -> StoredJob:
    job = service.jobs.get(job_id)
    caller.check_scope(job.summary.scope)
    return job


def job_response(job: StoredJob, status: int = 200) -> Response:
    return Response(job.document(), status, media_type="application/json")
