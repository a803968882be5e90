"""The cars at a live station, and what their chargers are told."""

from typing import Annotated, Any

from fastapi import Query, Response

from chargeplan.app.examples import ARRIVAL, example_body
from chargeplan.app.http.gate import guarded_router
from chargeplan.app.http.problem_documents import error_responses
from chargeplan.app.ocpp import profiles
from chargeplan.app.ocpp.answers import SEND_AGAIN, SHORTFALL, MaxPeriods, declare_headers, profile_response
from chargeplan.app.ocpp.profiles import LARGEST_ID, Unit, Version
from chargeplan.app.ocpp.stations import LEAST_AMPS, connector_of, current_for, offers_to, shortfall_kwh
from chargeplan.app.routes import live
from chargeplan.app.routes.live import RESENT, EvId
from chargeplan.app.routes.stations import Record, StationId
from chargeplan.app.service import Services
from chargeplan.solver.station.live.events import RULES
from chargeplan.solver.station.live.messages import Amendment, Arrival
from chargeplan.solver.station.live.views import EvAnswer, answer_for
from chargeplan.solver.stays.messages import Departure

router = guarded_router("/v1/stations/{station_id}", "stations")


@router.post(
    "/arrivals",
    status_code=201,
    response_model=EvAnswer,
    responses={200: {"model": EvAnswer, "description": RESENT}, **error_responses(404, 409)},
)
async def arrive(
    station_id: StationId, event: Annotated[Arrival, example_body(van=ARRIVAL)], service: Services
) -> Response:
    """Report that a car has plugged in, and get a safe start for it, which a re-plan may still improve."""
    return await live.arrive(service.stations, station_id, event, answer_for)


@router.patch("/evs/{ev_id:text}", response_model=EvAnswer, responses=error_responses(404))
async def amend_ev(
    station_id: StationId,
    ev_id: EvId,
    event: Annotated[Amendment, example_body(leaves_sooner={"due": 90})],
    service: Services,
) -> Response:
    """Change a parked car's times, need or weight, or say what its charger holds."""

    def amend() -> EvAnswer:
        state = service.stations.apply(station_id, lambda state: RULES.amend(state, ev_id, event)).state
        return answer_for(state, state.parked(ev_id))

    return await live.write(service.stations, station_id, amend)


@router.get(
    "/evs/{ev_id:text}/charging-profile",
    response_model=dict[str, Any],
    responses=declare_headers(SEND_AGAIN, SHORTFALL) | error_responses(404, 409),
)
async def get_charging_profile(
    station_id: StationId,
    ev_id: EvId,
    service: Services,
    ocpp: Version = "1.6",
    amps: Annotated[
        float | None, Query(ge=LEAST_AMPS, le=1000, description="Default: what gives `charger_kw`, or else 16.")
    ] = None,
    unit: Unit = "A",
    max_periods: MaxPeriods = None,
) -> Response:
    """Get a car's plan as the payload of an OCPP SetChargingProfile call."""

    def profile(record: Record) -> Response:
        state, stay = record.state, record.state.parked(ev_id)
        profiles.check_has_dates(state)
        connector = connector_of(state.config, stay.connector_id, stay)
        current = current_for(state.config, connector, amps)
        made = profiles.charging_profile(connector, offers_to(stay, current), state.now, ocpp, unit, max_periods)
        return profile_response(made, shortfall_kwh(state.config, stay, connector, current) if amps else 0)

    return await live.read(service.stations, station_id, profile)


@router.get("/default-profile", responses=error_responses(404))
def get_default_profile(
    station_id: StationId,
    service: Services,
    connector_id: Annotated[
        int | None, Query(ge=1, le=LARGEST_ID, description="Default: the whole charge point.")
    ] = None,
    ocpp: Version = "1.6",
    unit: Unit = "A",
) -> dict[str, Any]:
    """Get the profile for an empty connector, which is 0 A. Send it at set-up, and after each departure."""
    config = service.stations.get(station_id).state.config
    return profiles.default_profile(connector_of(config, connector_id), ocpp, unit)


@router.post("/departures", response_model=EvAnswer, responses=error_responses(404))
async def depart(
    station_id: StationId, event: Annotated[Departure, example_body(van={"id": "van", "at": 60})], service: Services
) -> Response:
    """Report that a car has unplugged."""
    return await live.depart(service.stations, station_id, event, answer_for)
