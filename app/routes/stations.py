"""Live stations: their set-up, clock, plan and history."""

import asyncio
from functools import partial
from typing import Annotated

from fastapi import Path, Query, Response
from pydantic import BaseModel, Field

from app.drawing.timeline import Timeline, station_timeline
from app.examples import LIVE_STATION, example_body
from app.http.gate import guarded_router
from app.http.problem_documents import error_responses
from app.service import Services, Wait
from solver.inputs.times import PlannedTime
from solver.station.live.board import Board
from solver.station.live.messages import StationConfig, Tick
from solver.station.live.views import LiveSchedule, LiveSlot, conflicts_of, schedule_of, slot_of
from worker.records import keyspace
from worker.records.station_store import StationRecord

router = guarded_router("/v1/stations", "stations")

StationId = Annotated[str, Path(max_length=100, pattern=r"^[^\x00-\x1f\x7f/]+$", examples=["north"])]
PageSize = Annotated[int, Query(ge=1, le=500)]


class LiveStation(StationConfig):
    id: str
    revision: int
    now: PlannedTime
    optimizing: bool
    ev_count: int
    conflict_count: int
    total_tardiness_minutes: int


class StationPage(BaseModel):
    stations: list[LiveStation]
    next_cursor: str | None = Field(description="Pass it as `cursor` for the next page. Null on the last.")


class History(BaseModel):
    evs: list[LiveSlot]
    next_cursor: str | None = Field(description="Pass it as `cursor` for the next page. Null on the last.")


@router.get("")
def list_stations(
    service: Services, cursor: Annotated[str | None, Query(max_length=100)] = None, limit: PageSize = 100
) -> StationPage:
    """Stations, by id."""
    ids = service.stations.ids(cursor, limit + 1)
    found = [described(name, record) for name in ids[:limit] if (record := service.stations.find(name))]
    return StationPage(stations=found, next_cursor=ids[limit - 1] if len(ids) > limit else None)


@router.put(
    "/{station_id}", responses={201: {"model": LiveStation, "description": "Created"}, **error_responses(404, 409)}
)
def put_station(
    station_id: StationId,
    config: Annotated[StationConfig, example_body(manual_clock=LIVE_STATION)],
    service: Services,
    response: Response,
) -> LiveStation:
    """Create a station, or change a running one. The body replaces the whole set-up."""
    record, is_new = service.stations.put(station_id, config)
    response.status_code = 201 if is_new else 200
    return described(station_id, record)


@router.get("/{station_id}", responses=error_responses(404))
def get_station(station_id: StationId, service: Services) -> LiveStation:
    """A station's set-up, and how it stands."""
    return described(station_id, service.stations.get(station_id))


@router.delete("/{station_id}", status_code=204, responses=error_responses(404))
def delete_station(station_id: StationId, service: Services) -> None:
    """Forget a station, with its cars and history."""
    service.stations.delete(station_id)


@router.post("/{station_id}/clock", responses=error_responses(404, 409))
def set_clock(
    station_id: StationId, event: Annotated[Tick, example_body(ten_minutes_in={"now": 10})], service: Services
) -> LiveSchedule:
    """Move a manual clock forward. An earlier time changes nothing."""
    record = service.stations.tick(station_id, event)
    return schedule_of(record.state, record.optimizing)


@router.get("/{station_id}/schedule", responses=error_responses(404))
async def get_station_schedule(
    station_id: StationId,
    service: Services,
    wait: Wait = 0,
    after: Annotated[int | None, Query(ge=0, description="A revision that the caller has already.")] = None,
) -> LiveSchedule:
    """The plan. `wait` holds the answer until `optimizing` is false; with `after`, until there is a newer revision."""

    def settled(record: StationRecord) -> bool:
        return not record.optimizing if after is None else record.state.revision > after

    read = partial(asyncio.to_thread, service.stations.get, station_id)
    record = await service.changes.until(keyspace.station(station_id), read, settled, wait)
    return schedule_of(record.state, record.optimizing)


@router.get("/{station_id}/timeline", responses=error_responses(404))
def get_station_timeline(station_id: StationId, service: Services) -> Timeline:
    """The plan laid out for drawing, with the load on each line from now on."""
    state = service.stations.get(station_id).state
    return station_timeline(state, Board(state).wait_reasons())


@router.get("/{station_id}/history", responses=error_responses(404))
def get_history(
    station_id: StationId,
    service: Services,
    cursor: Annotated[str | None, Query(pattern=r"^[0-9]{1,12}\.[0-9]{1,12}$")] = None,
    limit: PageSize = 100,
) -> History:
    """Cars that have departed, latest first."""
    state = service.stations.get(station_id).state
    found = service.stations.history(station_id, float(cursor) if cursor else None, limit + 1)
    next_cursor = repr(found[limit - 1][1]) if len(found) > limit else None
    return History(evs=[slot_of(state, stay) for stay, _ in found[:limit]], next_cursor=next_cursor)


def described(station_id: str, record: StationRecord) -> LiveStation:
    state = record.state
    return LiveStation(
        **dict(state.config),
        id=station_id,
        revision=state.revision,
        now=state.show(state.now),
        optimizing=record.optimizing,
        ev_count=len(state.stays),
        conflict_count=len(conflicts_of(state)),
        total_tardiness_minutes=sum(stay.tardiness for stay in state.stays),
    )
