"""Jobs from files, and their schedules as files and pictures."""

import asyncio
from functools import partial
from typing import Annotated, Any

from fastapi import Query, Request, Response
from pydantic import Field

from chargeplan.app.drawing.export import MEDIA_TYPES, Form, export
from chargeplan.app.drawing.timeline import Timeline, job_timeline
from chargeplan.app.http.forms import FILE, FILES_BODY, files_in
from chargeplan.app.http.gate import guarded_router
from chargeplan.app.http.keys import Caller, Callers
from chargeplan.app.http.problem_documents import error_responses
from chargeplan.app.reading.options import JobOptions
from chargeplan.app.reading.reader import read_request
from chargeplan.app.reading.series.preview import SeriesPreview
from chargeplan.app.reading.site_reader import preview_series
from chargeplan.app.routes.jobs import SUBMITTED, AnyJob, IdempotencyKey, JobId, authorized_job, submit
from chargeplan.app.service import MAX_WAIT_SECONDS, WAIT_DESCRIPTION, Service, Services
from chargeplan.solver.inputs.errors import ConflictError
from chargeplan.solver.inputs.options import SiteAlgorithm
from chargeplan.solver.site.comparing import compare
from chargeplan.solver.site.model.plan import SitePlan
from chargeplan.solver.site.model.problem import SiteProblem
from chargeplan.solver.site.outcomes import Comparison
from chargeplan.solver.station.schedule import Schedule
from chargeplan.worker.records.jobs.models import AnyRequest, JobRequest, Sample, SiteSample
from chargeplan.worker.records.jobs.store import StoredJob
from chargeplan.worker.records.scopes import Kind

router = guarded_router("/v1/jobs", "jobs")

FORMS: dict[int | str, dict[str, Any]] = {
    200: {"content": {media_type: FILE for form, media_type in MEDIA_TYPES.items() if form != "json"}}
}


class FileQuery(JobOptions):
    wait: float = Field(default=0, ge=0, le=MAX_WAIT_SECONDS, description=WAIT_DESCRIPTION)
    site_algorithm: SiteAlgorithm | None = Field(default=None, description="`algorithm`, with a site's values listed.")


@router.post("/csv", status_code=202, response_model=AnyJob, responses=SUBMITTED, openapi_extra=FILES_BODY)
async def submit_file(
    query: Annotated[FileQuery, Query()],
    upload: Request,
    service: Services,
    caller: Callers,
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Queue the cars in a CSV, TSV, xlsx or JSON file, sent as the body. The job's `notes` say how it was read.

    With `max_amps`, a table's cars are a site's. A form can bring the site's wiring and series as well.
    """
    query.algorithm = query.site_algorithm or query.algorithm
    async with service.slot_for_large_work(caller.id):
        content, files = await files_in(upload)
        request, notes = await asyncio.to_thread(read_request, content, query, files=files)
    return await submit(service, caller, request, query.wait, idempotency_key, notes)


@router.post("/series", openapi_extra=FILES_BODY)
async def read_series_files(
    query: Annotated[JobOptions, Query()], upload: Request, service: Services, caller: Callers
) -> SeriesPreview:
    """See how a form's tariff, base load and solar are read, and queue nothing. The part `file` may be left out."""
    async with service.slot_for_large_work(caller.id):
        content, files = await files_in(upload, needs_cars=False)
        return await asyncio.to_thread(preview_series, content, query, files)


@router.get("/{job_id}/schedule", response_model=Schedule, responses=FORMS | error_responses(404, 409))
def get_schedule(job_id: JobId, service: Services, caller: Callers, format: Form = "json") -> Response:
    """Get a station's best schedule so far."""
    return exported(service, job_of_kind("station", service, caller, job_id), format)


@router.get("/{job_id}/plan", response_model=SitePlan, responses=FORMS | error_responses(404, 409))
def get_plan(job_id: JobId, service: Services, caller: Callers, format: Form = "json") -> Response:
    """Get a site's best plan so far."""
    return exported(service, job_of_kind("site", service, caller, job_id), format)


@router.get("/{job_id}/comparison", response_model=Comparison, responses=error_responses(404, 409))
async def get_comparison(job_id: JobId, service: Services, caller: Callers) -> Comparison:
    """Get a site's best plan so far, beside equal shares and beside charging with no control."""

    def compared() -> Comparison:
        plan, request = job_of_kind("site", service, caller, job_id).result(), service.jobs.request(job_id)
        assert isinstance(request, SiteProblem) and isinstance(plan, SitePlan)
        return compare(request, plan)

    async with service.slot_for_large_work(caller.id):
        return await asyncio.to_thread(compared)


@router.get("/{job_id}/request", response_model=AnyRequest, responses=error_responses(404))
def get_request(job_id: JobId, service: Services, caller: Callers) -> Response:
    """Get the request that a job was made from. For a file, this is what the reader made of it."""
    caller.check_scope(service.jobs.summary(job_id).scope)
    return Response(service.jobs.request(job_id).model_dump_json(exclude_none=True), media_type="application/json")


@router.get("/{job_id}/timeline", response_model=Timeline, responses=error_responses(404, 409))
def get_timeline(job_id: JobId, service: Services, caller: Callers) -> Response:
    """Get a station's best schedule so far, laid out for drawing, with the load on each line."""
    schedule, request = job_of_kind("station", service, caller, job_id).result(), service.jobs.request(job_id)
    assert isinstance(request, JobRequest) and isinstance(schedule, Schedule)
    return Response(job_timeline(request, schedule).model_dump_json(), media_type="application/json")


@router.get("/{job_id}/samples", response_model=list[Sample] | list[SiteSample], responses=error_responses(404))
def get_samples(job_id: JobId, service: Services, caller: Callers) -> Response:
    """Get the objective and the lower bound as the search went on."""
    caller.check_scope(service.jobs.summary(job_id).scope)
    return Response(service.jobs.samples_json(job_id), media_type="application/json")


def job_of_kind(kind: Kind, service: Service, caller: Caller, job_id: str) -> StoredJob:
    """Return a job that the caller may see, or raise a conflict if it is of the other kind."""
    job = authorized_job(service, caller, job_id)
    if (models := job.summary.models).kind != kind:
        message = f"job {job_id} is a {models.kind}'s: its answer is at /v1/jobs/{job_id}/{models.result_name}"
        raise ConflictError(message)
    return job


def exported(service: Service, job: StoredJob, form: Form) -> Response:
    if form == "json":
        return Response(job.stored_result(), media_type=MEDIA_TYPES[form])
    content = export(partial(service.jobs.request, job.summary.id), job.result(), form)
    return file_response(content, f"{job.summary.models.result_name}-{job.summary.id}", form)


def file_response(content: bytes, name: str, form: Form) -> Response:
    headers = {
        "Content-Disposition": f'inline; filename="{name}.{form}"',
        "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'",
    }
    return Response(content, 200, headers, MEDIA_TYPES[form])
