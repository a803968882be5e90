"""Live stations: their set-up, clock, plan and history."""

from typing import Annotated

from fastapi import Path, Response
from pydantic import BaseModel, Field

from chargeplan.app.drawing.timeline import Timeline, station_timeline
from chargeplan.app.examples import LIVE_STATION, example_body
from chargeplan.app.http.gate import ALREADY_READ, guarded_router
from chargeplan.app.http.problem_documents import error_responses
from chargeplan.app.routes import live
from chargeplan.app.routes.live import NAME_PATTERN, After, IdCursor, PageSize, TimeCursor
from chargeplan.app.service import Services, Wait
from chargeplan.solver.station.live.board import Board
from chargeplan.solver.station.live.messages import StationConfig
from chargeplan.solver.station.live.state import StationState
from chargeplan.solver.station.live.views import (
    NOTES,
    LiveSchedule,
    LiveSlot,
    conflicts_of,
    notes_on,
    schedule_of,
    slot_of,
)
from chargeplan.solver.stays import clock
from chargeplan.solver.stays.messages import Tick
from chargeplan.solver.stays.views import LiveSummary, left_out_if_unset
from chargeplan.worker.records.jobs.models import NEXT_CURSOR
from chargeplan.worker.records.live.store import LiveRecord

router = guarded_router("/v1/stations", "stations")

StationId = Annotated[str, Path(max_length=100, pattern=NAME_PATTERN, examples=["north"])]
Record = LiveRecord[StationState]


class LiveStation(LiveSummary, StationConfig):
    total_tardiness_minutes: int
    notes: list[str] | None = left_out_if_unset(NOTES)


class StationPage(BaseModel):
    stations: list[LiveStation]
    next_cursor: str | None = Field(description=NEXT_CURSOR)


class History(BaseModel):
    evs: list[LiveSlot]
    next_cursor: str | None = Field(description=NEXT_CURSOR)


@router.get("", response_model=StationPage)
def list_stations(service: Services, cursor: IdCursor = None, limit: PageSize = 100) -> Response:
    """List the stations, in the order of their ids."""
    found, next_cursor = live.page_of(service.stations, cursor, limit)
    stations = [described(*one) for one in found]
    return live.as_response(StationPage.model_construct(stations=stations, next_cursor=next_cursor))


@router.put(
    "/{station_id}",
    response_model=LiveStation,
    responses={201: {"model": LiveStation, "description": "Created"}, **error_responses(404, 409)},
)
async def put_station(
    station_id: StationId,
    config: Annotated[StationConfig, ALREADY_READ, example_body(manual_clock=LIVE_STATION)],
    service: Services,
) -> Response:
    """Create a station, or change a running one. The body replaces the whole set-up."""

    def put() -> Response:
        record, is_new = service.stations.put(station_id, config)
        return live.as_response(described(station_id, record), 201 if is_new else 200)

    return await live.write(service.stations, station_id, put)


@router.get("/{station_id}", response_model=LiveStation, responses=error_responses(404))
async def get_station(station_id: StationId, service: Services) -> Response:
    """Get a station's set-up, and how it stands."""
    return await live.read(service.stations, station_id, lambda record: described(station_id, record))


@router.delete("/{station_id}", status_code=204, responses=error_responses(404))
def delete_station(station_id: StationId, service: Services) -> None:
    """Forget a station, with its cars and history."""
    service.stations.delete(station_id)


@router.post("/{station_id}/clock", response_model=LiveSchedule, responses=error_responses(404, 409))
async def set_clock(
    station_id: StationId, event: Annotated[Tick, example_body(ten_minutes_in={"now": 10})], service: Services
) -> Response:
    """Move a manual clock forward. An earlier time changes nothing."""

    def tick() -> LiveSchedule:
        return schedule_in(service.stations.apply(station_id, lambda state: clock.set_clock(state, event.now)))

    return await live.write(service.stations, station_id, tick)


@router.get("/{station_id}/schedule", response_model=LiveSchedule, responses=error_responses(404))
async def get_station_schedule(
    station_id: StationId, service: Services, wait: Wait = 0, after: After = None
) -> Response:
    """Get the plan. `wait` waits until `optimizing` is false; with `after`, until there is another revision."""
    return await live.long_poll(service, service.stations, station_id, wait, after, schedule_in)


@router.get("/{station_id}/timeline", response_model=Timeline, responses=error_responses(404))
async def get_station_timeline(station_id: StationId, service: Services) -> Response:
    """Get the plan laid out for drawing, with the load on each line from now on."""

    def timeline(record: Record) -> Timeline:
        return station_timeline(record.state, Board(record.state).wait_reasons())

    return await live.read(service.stations, station_id, timeline)


@router.get("/{station_id}/history", response_model=History, responses=error_responses(404))
async def get_history(
    station_id: StationId, service: Services, cursor: TimeCursor = None, limit: PageSize = 100
) -> Response:
    """List the cars that have departed, latest first."""

    def history(record: Record) -> History:
        stays, next_cursor = live.history_of(service.stations, station_id, record, cursor, limit)
        return History(evs=[slot_of(record.state, stay) for stay in stays], next_cursor=next_cursor)

    return await live.read(service.stations, station_id, history)


def schedule_in(record: Record) -> LiveSchedule:
    return schedule_of(record.state, record.optimizing)


def described(station_id: str, record: Record) -> LiveStation:
    """Return a station's set-up with its summary. It is not validated again, since it can hold thousands of limits."""
    state = record.state
    return LiveStation.model_construct(
        **live.fields_of(state.config),
        id=station_id,
        revision=state.revision,
        now=state.show(state.now),
        optimizing=record.optimizing,
        ev_count=len(state.stays),
        conflict_count=len(conflicts_of(state)),
        total_tardiness_minutes=sum(stay.tardiness for stay in state.stays),
        notes=notes_on(state),
    )
