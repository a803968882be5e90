"""Live sites: their set-up, clock, plan and history."""

from typing import Annotated, Any

from fastapi import Path, Response
from pydantic import BaseModel, Field

from chargeplan.app.examples import CUT, WIRING, example_body
from chargeplan.app.http.gate import ALREADY_READ, guarded_router
from chargeplan.app.http.problem_documents import error_responses
from chargeplan.app.reading.documents import validated
from chargeplan.app.routes import live
from chargeplan.app.routes.live import NAME_PATTERN, After, IdCursor, PageSize, TimeCursor
from chargeplan.app.service import Service, Services, Wait
from chargeplan.solver.site.live.bill.view import bill_of
from chargeplan.solver.site.live.events import RULES
from chargeplan.solver.site.live.messages import BaseLoad, Limits, Series, SiteConfig, Solar, Tariff
from chargeplan.solver.site.live.readings.message import at_new_minute
from chargeplan.solver.site.live.state import SiteState
from chargeplan.solver.site.live.views import Json, LiveBill, LiveEv, LivePlan, conflicts_of, ev_of, plan_of
from chargeplan.solver.site.live.warnings import warnings_of
from chargeplan.solver.stays import clock
from chargeplan.solver.stays.messages import Tick
from chargeplan.solver.stays.views import LiveSummary
from chargeplan.worker.records.jobs.models import NEXT_CURSOR
from chargeplan.worker.records.live.store import LiveRecord

router = guarded_router("/v1/sites", "sites")

SiteId = Annotated[str, Path(max_length=100, pattern=NAME_PATTERN, examples=["garage"])]
Record = LiveRecord[SiteState]
RETURNS_PLAN: dict[str, Any] = {"response_model": LivePlan, "responses": error_responses(404, 409)}


class SiteSummary(LiveSummary):
    warning_count: int = 0


class LiveSite(SiteSummary, SiteConfig):
    pass


class SitePage(BaseModel):
    sites: list[SiteSummary]
    next_cursor: str | None = Field(description=NEXT_CURSOR)


class SiteHistory(BaseModel):
    evs: list[LiveEv]
    next_cursor: str | None = Field(description=NEXT_CURSOR)


@router.get("")
def list_sites(service: Services, cursor: IdCursor = None, limit: PageSize = 100) -> SitePage:
    """List the sites, in the order of their ids, without their set-ups."""
    found, next_cursor = live.page_of(service.sites, cursor, limit)
    return SitePage(sites=[summary_of(*one) for one in found], next_cursor=next_cursor)


@router.put(
    "/{site_id}",
    response_model=LiveSite,
    responses={201: {"model": LiveSite, "description": "Created"}, **error_responses(404, 409)},
)
async def put_site(
    site_id: SiteId,
    config: Annotated[SiteConfig, ALREADY_READ, example_body(manual_clock={**WIRING, "clock": "manual"})],
    service: Services,
) -> Response:
    """Create a site, or change a running one. The body replaces the whole set-up."""

    def put() -> Response:
        record, is_new = service.sites.put(site_id, config)
        return live.as_response(described(site_id, record), 201 if is_new else 200)

    return await live.write(service.sites, site_id, put)


@router.put("/{site_id}/tariff", **RETURNS_PLAN)
async def put_tariff(
    site_id: SiteId,
    series: Annotated[Tariff, example_body(dear_then_cheap={"tariff": WIRING["tariff"]})],
    service: Services,
) -> Response:
    """Replace the prices."""
    return await replace_series(service, site_id, series)


@router.put("/{site_id}/limits", **RETURNS_PLAN)
async def put_limits(
    site_id: SiteId, series: Annotated[Limits, example_body(a_cut={"limits": [CUT]})], service: Services
) -> Response:
    """Replace the limits. Currents are lowered in the answer."""
    return await replace_series(service, site_id, series)


@router.put("/{site_id}/base-load", **RETURNS_PLAN)
async def put_base_load(
    site_id: SiteId,
    series: Annotated[BaseLoad, example_body(steady={"base_load": [{"from": 0, "amps": 5}]})],
    service: Services,
) -> Response:
    """Replace what the building is expected to draw."""
    return await replace_series(service, site_id, series)


@router.put("/{site_id}/solar", **RETURNS_PLAN)
async def put_solar(
    site_id: SiteId,
    series: Annotated[Solar, example_body(a_steady_sun={"solar": [{"from": 0, "kw": 8}]})],
    service: Services,
) -> Response:
    """Replace the forecast of what is generated."""
    return await replace_series(service, site_id, series)


@router.get("/{site_id}", response_model=LiveSite, responses=error_responses(404))
async def get_site(site_id: SiteId, service: Services) -> Response:
    """Get a site's set-up, and how it stands."""
    return await live.read(service.sites, site_id, lambda record: described(site_id, record))


@router.delete("/{site_id}", status_code=204, responses=error_responses(404))
def delete_site(site_id: SiteId, service: Services) -> None:
    """Forget a site, with its cars and history."""
    service.sites.delete(site_id)


@router.post("/{site_id}/clock", **RETURNS_PLAN)
async def set_site_clock(
    site_id: SiteId, event: Annotated[Tick, example_body(ten_minutes_in={"now": 10})], service: Services
) -> Response:
    """Move a manual clock forward. An earlier time changes nothing."""

    def tick() -> Json:
        return plan_in(service.sites.apply(site_id, lambda state: at_new_minute(clock.set_clock(state, event.now))))

    return await live.write(service.sites, site_id, tick)


@router.get("/{site_id}/plan", response_model=LivePlan, responses=error_responses(404))
async def get_site_plan(site_id: SiteId, service: Services, wait: Wait = 0, after: After = None) -> Response:
    """Get the plan. `wait` waits until `optimizing` is false; with `after`, until there is another revision."""
    return await live.long_poll(service, service.sites, site_id, wait, after, plan_in)


@router.get("/{site_id}/bill", response_model=LiveBill, responses=error_responses(404))
async def get_site_bill(site_id: SiteId, service: Services) -> Response:
    """Get what the chargers have added to the bill in the present period, and the peak at which the site aims."""
    return await live.read(service.sites, site_id, lambda record: bill_of(record.state))


@router.delete("/{site_id}/bill", status_code=204, responses=error_responses(404))
async def forget_site_bill(site_id: SiteId, service: Services) -> Response:
    """Drop all that the site has counted, as after a wrong reading. Give the true peaks as `peaks_so_far`."""

    def forget() -> Response:
        service.sites.apply(site_id, RULES.forget_bill)
        return Response(status_code=204)

    return await live.write(service.sites, site_id, forget)


@router.get("/{site_id}/history", response_model=SiteHistory, responses=error_responses(404))
async def get_site_history(
    site_id: SiteId, service: Services, cursor: TimeCursor = None, limit: PageSize = 100
) -> Response:
    """List the cars that have departed, latest first."""

    def history(record: Record) -> Json:
        stays, next_cursor = live.history_of(service.sites, site_id, record, cursor, limit)
        return {"evs": [ev_of(record.state, stay) for stay in stays], "next_cursor": next_cursor}

    return await live.read(service.sites, site_id, history)


async def replace_series(service: Service, site_id: str, series: Series) -> Response:
    def configure(state: SiteState) -> SiteState:
        return RULES.configure(state, validated(SiteConfig, live.fields_of(state.config) | dict(series)))

    return await live.write(service.sites, site_id, lambda: plan_in(service.sites.apply(site_id, configure)))


def plan_in(record: Record) -> Json:
    return plan_of(record.state, record.optimizing)


def summary_of(site_id: str, record: Record) -> SiteSummary:
    state = record.state
    return SiteSummary(
        id=site_id,
        revision=state.revision,
        now=state.show(state.now),
        optimizing=record.optimizing,
        ev_count=len(state.stays),
        conflict_count=len(conflicts_of(state)),
        warning_count=len(warnings_of(state)),
    )


def described(site_id: str, record: Record) -> LiveSite:
    """Return a site's set-up with its summary. It is not validated again, since it can hold thousands of prices."""
    return LiveSite.model_construct(**live.fields_of(record.state.config), **dict(summary_of(site_id, record)))
