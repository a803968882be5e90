"""The cars at a live station."""

from typing import Annotated, Any

from fastapi import Path, Query, Response

from app.examples import ARRIVAL, example_body
from app.http.gate import guarded_router
from app.http.problem_documents import error_responses
from app.ocpp.profiles import LEAST_AMPS, Version, charging_profile
from app.routes.stations import StationId
from app.service import Services
from solver.station.live.events import parked
from solver.station.live.messages import Amendment, Arrival, Departure
from solver.station.live.views import EvAnswer, answer_for

router = guarded_router("/v1/stations/{station_id}", "stations")

EvId = Annotated[str, Path(max_length=200, examples=["van"])]
RESENT: dict[int | str, dict[str, Any]] = {200: {"model": EvAnswer, "description": "This arrival was sent before."}}


@router.post("/arrivals", status_code=201, responses=RESENT | error_responses(404, 409))
def arrive(
    station_id: StationId, event: Annotated[Arrival, example_body(van=ARRIVAL)], service: Services, response: Response
) -> EvAnswer:
    """A car has plugged in. The answer is a safe start for it, which a re-plan may improve until it has begun."""
    state, stay, is_news = service.stations.arrive(station_id, event)
    response.status_code = 201 if is_news else 200
    return answer_for(state, stay)


@router.patch("/evs/{ev_id:path}", responses=error_responses(404))
def amend_ev(
    station_id: StationId,
    ev_id: EvId,
    event: Annotated[Amendment, example_body(leaves_sooner={"due": 90})],
    service: Services,
) -> EvAnswer:
    """Change a parked car's due time, need or weight."""
    state = service.stations.amend(station_id, ev_id, event).state
    return answer_for(state, parked(state, ev_id))


@router.get("/evs/{ev_id:path}/charging-profile", responses=error_responses(404, 409))
def get_charging_profile(
    station_id: StationId,
    ev_id: EvId,
    service: Services,
    ocpp: Version = "1.6",
    amps: Annotated[
        float | None, Query(ge=LEAST_AMPS, le=1000, description="Default: `charger_kw` at 230 V, or else 16.")
    ] = None,
) -> dict[str, Any]:
    """A car's plan as the payload of an OCPP SetChargingProfile call."""
    state = service.stations.get(station_id).state
    return charging_profile(state, parked(state, ev_id), ocpp, amps)


@router.post("/departures", responses=error_responses(404))
def depart(
    station_id: StationId, event: Annotated[Departure, example_body(van={"id": "van", "at": 60})], service: Services
) -> EvAnswer:
    """A car has unplugged."""
    return answer_for(*service.stations.depart(station_id, event))
