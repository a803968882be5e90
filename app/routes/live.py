"""What the routes of stations and sites share."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from fastapi import Path, Query, Response
from pydantic import BaseModel
from pydantic_core import to_json
from starlette.convertors import PathConvertor, register_url_convertor

from chargeplan.app.service import Service
from chargeplan.solver.stays.messages import Departure, PlugIn
from chargeplan.solver.stays.state import StateT, StayT
from chargeplan.worker.records.live.store import LiveRecord, LiveStore

NAME_PATTERN = r"^[^\x00-\x1f\x7f/]+$"
RESENT = "This arrival was sent before, or its stay is over."

Answer = BaseModel | dict[str, Any]
EvId = Annotated[str, Path(max_length=200, examples=["van"])]
PageSize = Annotated[int, Query(ge=1, le=500)]
IdCursor = Annotated[str | None, Query(max_length=100)]
TimeCursor = Annotated[str | None, Query(pattern=r"^[0-9]{1,12}\.[0-9]{1,12}$")]
After = Annotated[int | None, Query(ge=0, description="A revision that the caller has already.")]


class AnyText(PathConvertor):
    """A path converter for ids, which may hold slashes and line breaks."""

    regex = "(?s:.+)"


register_url_convertor("text", AnyText())


def as_response(answer: Answer, status: int = 200) -> Response:
    """Return an answer as a JSON response. Call it off the event loop, where a large one would delay all others."""
    return Response(to_json(answer), status, media_type="application/json")


async def write(store: LiveStore[Any, Any], live_id: str, work: Callable[[], Answer | Response]) -> Response:
    """Return the response of `work`, which runs in a thread after the earlier writes to this station or site."""
    return await store.writers.take(live_id, lambda: ensure_response(work()))


async def read(
    store: LiveStore[StateT, Any], live_id: str, view: Callable[[LiveRecord[StateT]], Answer | Response]
) -> Response:
    return await store.readers.take(live_id, lambda: ensure_response(view(store.get(live_id))))


def fields_of(config: BaseModel) -> dict[str, Any]:
    """Return a set-up's declared fields, without the values that it has worked out and cached."""
    return {name: getattr(config, name) for name in type(config).model_fields}


def ensure_response(answer: Answer | Response) -> Response:
    return answer if isinstance(answer, Response) else as_response(answer)


async def arrive(
    store: LiveStore[StateT, StayT], live_id: str, event: PlugIn, view: Callable[[StateT, StayT], Answer]
) -> Response:
    def park() -> Response:
        outcome = store.arrive(live_id, event)
        return as_response(view(outcome.state, outcome.stay), 201 if outcome.is_new else 200)

    return await write(store, live_id, park)


async def depart(
    store: LiveStore[StateT, StayT], live_id: str, event: Departure, view: Callable[[StateT, StayT], Answer]
) -> Response:
    def leave() -> Answer:
        outcome = store.depart(live_id, event)
        return view(outcome.state, outcome.stay)

    return await write(store, live_id, leave)


async def long_poll(
    service: Service,
    store: LiveStore[StateT, Any],
    live_id: str,
    wait: float,
    after: int | None,
    view: Callable[[LiveRecord[StateT]], Answer],
) -> Response:
    """Return the view once re-planning ends or `wait` runs out. With `after`, wait for any other revision instead.

    A lower revision counts too: it means that the station or site was deleted and made anew.
    """
    if not wait:
        return await read(store, live_id, view)
    met: set[str] = set()

    def is_settled(record: LiveRecord[StateT]) -> bool:
        met.add(record.uid)
        return not record.optimizing if after is None else record.state.revision != after or len(met) > 1

    look = partial(store.readers.take, live_id, partial(store.get, live_id))
    record = await service.changes.until(store.key(live_id), look, is_settled, wait)
    return await store.readers.take(live_id, lambda: as_response(view(record)))


def page_of(
    store: LiveStore[StateT, Any], cursor: str | None, limit: int
) -> tuple[list[tuple[str, LiveRecord[StateT]]], str | None]:
    """Return a page of (id, record) pairs in order of id, and the next cursor, or None on the last page."""
    ids = store.ids(cursor, limit + 1)
    found = [(live_id, record) for live_id in ids[:limit] if (record := store.read(live_id)[0])]
    return found, ids[limit - 1] if len(ids) > limit else None


def history_of(
    store: LiveStore[StateT, StayT], live_id: str, record: LiveRecord[StateT], cursor: str | None, limit: int
) -> tuple[list[StayT], str | None]:
    """Return a page of ended stays, latest first, and the next cursor, or None on the last page."""
    found = store.history(live_id, record).page(float(cursor) if cursor else None, limit + 1)
    return [stay for stay, _ in found[:limit]], repr(found[limit - 1][1]) if len(found) > limit else None
