"""Jobs from files, and their schedules as files and pictures."""

import asyncio
from typing import Annotated, Any

from fastapi import Query, Request, Response
from pydantic import Field

from app.drawing.export import MEDIA_TYPES, Form, export
from app.drawing.timeline import Timeline, job_timeline
from app.http.gate import guarded_router
from app.http.keys import Callers
from app.http.problem_documents import error_responses
from app.reading.options import JobOptions
from app.reading.reader import read_request
from app.routes.jobs import SUBMITTED, IdempotencyKey, JobId, own_job, submit
from app.service import MAX_WAIT_SECONDS, Services
from solver.station.schedule import Schedule
from worker.records.jobs import Job, JobRequest, Sample

router = guarded_router("/v1/jobs", "jobs")

FILE = {"schema": {"type": "string", "format": "binary"}}
FILE_BODY = {"requestBody": {"required": True, "content": {"application/octet-stream": FILE}}}
FORMS: dict[int | str, dict[str, Any]] = {
    200: {"content": {media_type: FILE for form, media_type in MEDIA_TYPES.items() if form != "json"}}
}


class FileQuery(JobOptions):
    wait: float = Field(default=0, ge=0, le=MAX_WAIT_SECONDS, description="The most seconds to hold the answer back.")


@router.post("/csv", status_code=202, response_model=Job, responses=SUBMITTED, openapi_extra=FILE_BODY)
async def submit_file(
    query: Annotated[FileQuery, Query()],
    upload: Request,
    service: Services,
    caller: Callers,
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Queue the cars in a CSV, TSV, xlsx or JSON file, sent as the body. The job's `notes` say how it was read."""
    async with service.large_bodies:
        request, notes = await asyncio.to_thread(read_request, await upload.body(), query)
    return await submit(service, caller, request, query.wait, idempotency_key, notes)


@router.get("/{job_id}/schedule", response_model=Schedule, responses=FORMS | error_responses(404, 409))
def get_schedule(job_id: JobId, service: Services, caller: Callers, format: Form = "json") -> Response:
    """The best schedule so far."""
    job = own_job(service, caller, job_id)
    if format == "json" and job.schedule_json is not None:
        return Response(job.schedule_json, media_type=MEDIA_TYPES[format])
    content = export(service.jobs.request(job_id), job.schedule(), format)
    headers = {
        "Content-Disposition": f'inline; filename="schedule-{job_id}.{format}"',
        "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'",
    }
    return Response(content, 200, headers, MEDIA_TYPES[format])


@router.get("/{job_id}/request", response_model=JobRequest, responses=error_responses(404))
def get_request(job_id: JobId, service: Services, caller: Callers) -> Response:
    """What was asked. For a file, this is what the reader made of it."""
    caller.check_station(service.jobs.summary(job_id).station_id)
    return Response(service.jobs.request(job_id).model_dump_json(exclude_none=True), media_type="application/json")


@router.get("/{job_id}/timeline", response_model=Timeline, responses=error_responses(404, 409))
def get_timeline(job_id: JobId, service: Services, caller: Callers) -> Response:
    """The best schedule so far, laid out for drawing, with the load on each line."""
    schedule = own_job(service, caller, job_id).schedule()
    return Response(
        job_timeline(service.jobs.request(job_id), schedule).model_dump_json(), media_type="application/json"
    )


@router.get("/{job_id}/samples", responses=error_responses(404))
def get_samples(job_id: JobId, service: Services, caller: Callers) -> list[Sample]:
    """The objective and the lower bound as the search went on."""
    caller.check_station(service.jobs.summary(job_id).station_id)
    return service.jobs.samples(job_id)
