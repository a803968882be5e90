"""The cars at a live site, their meters, and what their chargers are told."""

from typing import Annotated, Any

from fastapi import Path, Query, Response

from chargeplan.app.examples import READINGS, SITE_VAN, example_body
from chargeplan.app.http.gate import guarded_router
from chargeplan.app.http.problem_documents import error_responses
from chargeplan.app.ocpp import profiles
from chargeplan.app.ocpp.answers import SEND_AGAIN, MaxPeriods, declare_headers, profile_response
from chargeplan.app.ocpp.profiles import Unit, Version
from chargeplan.app.ocpp.sites import connector_at, connector_of, offers_to
from chargeplan.app.routes import live
from chargeplan.app.routes.live import RESENT, EvId
from chargeplan.app.routes.sites import Record, SiteId, plan_in
from chargeplan.app.service import Services
from chargeplan.solver.site.live.events import RULES
from chargeplan.solver.site.live.messages import Readings, SiteAmendment, SiteArrival
from chargeplan.solver.site.live.views import Json, LiveEvAnswer, ReadingsAnswer, answer_for
from chargeplan.solver.stays.messages import Departure

router = guarded_router("/v1/sites/{site_id}", "sites")


@router.post(
    "/arrivals",
    status_code=201,
    response_model=LiveEvAnswer,
    responses={200: {"model": LiveEvAnswer, "description": RESENT}, **error_responses(404, 409)},
)
async def arrive_at_site(
    site_id: SiteId, event: Annotated[SiteArrival, example_body(van=SITE_VAN)], service: Services
) -> Response:
    """Report that a car has plugged in. Other cars' currents may be lowered for it: follow the plan's revisions."""
    return await live.arrive(service.sites, site_id, event, answer_for)


@router.post("/readings", response_model=ReadingsAnswer, responses=error_responses(404))
async def send_readings(
    site_id: SiteId, event: Annotated[Readings, example_body(a_car_and_the_building=READINGS)], service: Services
) -> Response:
    """Report what the meters say. The answer is the whole plan, already lowered where it must be."""

    def take() -> Json:
        record, taken = service.sites.take_readings(site_id, event)
        values = [value.model_dump(exclude_none=True) for value in taken.ignored_values]
        return plan_in(record) | {"ignored": taken.ignored, "ignored_values": values}

    return await live.write(service.sites, site_id, take)


@router.patch("/evs/{ev_id:text}", response_model=LiveEvAnswer, responses=error_responses(404))
async def amend_site_ev(
    site_id: SiteId,
    ev_id: EvId,
    event: Annotated[SiteAmendment, example_body(leaves_sooner={"due": 200})],
    service: Services,
) -> Response:
    """Change what is known of a parked car, or say what its charger holds."""

    def amend() -> Json:
        state = service.sites.apply(site_id, lambda state: RULES.amend(state, ev_id, event)).state
        return answer_for(state, state.parked(ev_id))

    return await live.write(service.sites, site_id, amend)


@router.get(
    "/evs/{ev_id:text}/charging-profile",
    response_model=dict[str, Any],
    responses=declare_headers(SEND_AGAIN) | error_responses(404, 409),
)
async def get_site_charging_profile(
    site_id: SiteId,
    ev_id: EvId,
    service: Services,
    ocpp: Version = "1.6",
    unit: Unit = "A",
    max_periods: MaxPeriods = None,
) -> Response:
    """Get a car's plan as the payload of an OCPP SetChargingProfile call."""

    def profile(record: Record) -> Response:
        state, stay = record.state, record.state.parked(ev_id)
        profiles.check_has_dates(state)
        connector = connector_of(state, stay, unit)
        made = profiles.charging_profile(connector, offers_to(stay), state.now, ocpp, unit, max_periods)
        return profile_response(made)

    return await live.read(service.sites, site_id, profile)


@router.get("/default-profile", responses=error_responses(404))
def get_site_default_profile(
    site_id: SiteId,
    service: Services,
    point: Annotated[str | None, Query(max_length=200, description="Default: a whole charge point.")] = None,
    ocpp: Version = "1.6",
    unit: Unit = "A",
) -> dict[str, Any]:
    """Get the profile for an empty point, which is 0 A. Send it at set-up, and after each departure."""
    return profiles.default_profile(connector_at(service.sites.get(site_id).state.config, point), ocpp, unit)


@router.post("/departures", response_model=LiveEvAnswer, responses=error_responses(404))
async def depart_from_site(
    site_id: SiteId, event: Annotated[Departure, example_body(van={"id": "van", "at": 60})], service: Services
) -> Response:
    """Report that a car has unplugged."""
    return await live.depart(service.sites, site_id, event, answer_for)


@router.delete("/drivers/{driver:text}", status_code=204, responses=error_responses(404))
async def forget_driver(
    site_id: SiteId, driver: Annotated[str, Path(max_length=200, examples=["card-17"])], service: Services
) -> Response:
    """Forget all that was learnt of a driver. The answer is the same for one who is not known."""

    def forget() -> Response:
        service.sites.forget_driver(site_id, driver)
        return Response(status_code=204)

    return await live.write(service.sites, site_id, forget)
