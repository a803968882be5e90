"""The plans of sites laid out for drawing: a job's, and a live site's."""

import asyncio

from fastapi import Response

from chargeplan.app.drawing.export import Form, export_timeline
from chargeplan.app.drawing.live_site import live_site_timeline
from chargeplan.app.drawing.site_job import site_job_timeline
from chargeplan.app.drawing.site_timeline import SiteTimeline
from chargeplan.app.http.gate import guarded_router
from chargeplan.app.http.keys import Callers
from chargeplan.app.http.problem_documents import error_responses
from chargeplan.app.routes import live
from chargeplan.app.routes.job_files import FORMS, file_response, job_of_kind
from chargeplan.app.routes.jobs import JobId
from chargeplan.app.routes.sites import SiteId
from chargeplan.app.service import Services
from chargeplan.solver.site.model.plan import SitePlan
from chargeplan.worker.records.jobs.models import SiteJobRequest

router = guarded_router("/v1", "sites")


@router.get("/jobs/{job_id}/plan/timeline", response_model=SiteTimeline, responses=error_responses(404, 409))
def get_plan_timeline(job_id: JobId, service: Services, caller: Callers) -> Response:
    """Get the best plan so far of a site's job, laid out for drawing, with the load on each line and circuit."""
    plan, request = job_of_kind("site", service, caller, job_id).result(), service.jobs.request(job_id)
    assert isinstance(request, SiteJobRequest) and isinstance(plan, SitePlan)
    return live.as_response(site_job_timeline(request, plan))


@router.get("/sites/{site_id}/timeline", response_model=SiteTimeline, responses=FORMS | error_responses(404))
async def get_site_timeline(site_id: SiteId, service: Services, format: Form = "json") -> Response:
    """Get the plan from now on, with why each car is short: laid out for drawing, or as a picture or a table."""
    sites = service.sites
    timeline = await sites.readers.take(site_id, lambda: live_site_timeline(sites.get(site_id).state))
    # Draw outside the site's request queue, since a picture takes long enough to hold up its controller.
    return file_response(await asyncio.to_thread(export_timeline, timeline, format), "plan", format)
