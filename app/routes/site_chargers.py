"""A live site's chargers, as its gateway reports them."""

from typing import Annotated

from fastapi import Response

from chargeplan.app.examples import example_body
from chargeplan.app.http.gate import guarded_router
from chargeplan.app.http.problem_documents import error_responses
from chargeplan.app.routes import live
from chargeplan.app.routes.sites import SiteId
from chargeplan.app.service import Services
from chargeplan.solver.site.live.chargers import ChargerReports, SiteChargers

router = guarded_router("/v1/sites/{site_id}/chargers", "sites")


@router.get("", response_model=SiteChargers, responses=error_responses(404))
async def get_site_chargers(site_id: SiteId, service: Services) -> Response:
    """List the points that have a charge point: whether each is connected to a gateway, and what it holds."""
    return await live.read(service.sites, site_id, lambda record: service.sites.chargers(site_id, record))


@router.patch("", status_code=204, responses=error_responses(404))
async def report_site_chargers(
    site_id: SiteId, event: Annotated[ChargerReports, example_body(no_news={"chargers": []})], service: Services
) -> Response:
    """Report on some chargers, as a gateway does. From then on, an uncontrolled point has its amps kept free."""

    def report() -> Response:
        service.sites.report_chargers(site_id, event.chargers)
        return Response(status_code=204)

    return await live.write(service.sites, site_id, report)


@router.delete("", status_code=204, responses=error_responses(404))
async def forget_site_chargers(site_id: SiteId, service: Services) -> Response:
    """Forget all that a gateway has reported, once it is no longer used."""

    def forget() -> Response:
        service.sites.forget_chargers(site_id)
        return Response(status_code=204)

    return await live.write(service.sites, site_id, forget)
