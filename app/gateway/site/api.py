"""The requests that the gateway makes of the service."""

import asyncio
import logging
from datetime import datetime
from functools import lru_cache
from itertools import count
from typing import Any, NamedTuple
from urllib.parse import quote

import httpx

from chargeplan.app.gateway.protocol.frames import Payload
from chargeplan.app.ocpp.profiles import timestamp
from chargeplan.solver.site.live.offers import Offer
from chargeplan.worker.logs import note

POLL_SECONDS = 20
FIRST_PAUSE, LONGEST_PAUSE = 0.1, 1.0
ABOUT_THE_REQUEST = (404, 409, 422)


class PlannedEv(NamedTuple):
    id: str
    offers: list[Offer]
    phases: int
    is_fixed: bool


class Plan(NamedTuple):
    revision: int
    evs: dict[str, PlannedEv]  # by point
    reserved: set[str]  # the points whose most amps it keeps free


class SiteApi:
    """One site of the service. Each request is safe to repeat, and is repeated until the service answers it."""

    def __init__(self, http: httpx.AsyncClient, site_id: str) -> None:
        self.http, self.path = http, f"/v1/sites/{path_segment(site_id)}"
        self.trouble: str | None = "it has not answered yet"

    async def send(self, method: str, route: str, body: Payload | None = None, **query: Any) -> httpx.Response:
        """Return a success, or a refusal of this very request."""
        for tries in count():
            try:
                answer = await self.http.request(method, self.path + route, json=body, params=query)
            except httpx.HTTPError as error:
                self.complain(f"it cannot be reached ({type(error).__name__})")
            else:
                is_site_missing = answer.status_code == 404 and detail_of(answer).startswith("there is no site")
                if answer.is_success or (answer.status_code in ABOUT_THE_REQUEST and not is_site_missing):
                    self.complain(None)
                    return answer
                self.complain(f"it answers {answer.status_code}: {detail_of(answer)}")
            await asyncio.sleep(min(LONGEST_PAUSE, FIRST_PAUSE * 2 ** min(tries, 10)))
        raise AssertionError

    async def get(self, route: str, **query: Any) -> Payload:
        while not (answer := await self.send("GET", route, **query)).is_success:
            self.complain(
                f"it answers {answer.status_code}: check --url, and that the service is as new as the gateway"
            )
            await asyncio.sleep(POLL_SECONDS)
        found: Payload = answer.json()
        return found

    def complain(self, trouble: str | None) -> None:
        if trouble != self.trouble:
            note(
                f"the service is away: {trouble}" if trouble else "the service answers",
                logging.INFO + 10 * bool(trouble),
            )
        self.trouble = trouble

    async def plan(self, after: int | None) -> Plan:
        """Return the plan, once it has another revision than `after` or some time has passed."""
        found = await self.get("/plan", **({} if after is None else {"after": after, "wait": POLL_SECONDS}))
        evs = {
            ev["point"]: PlannedEv(ev["id"], offers_in(ev["periods"]), len(ev["lines"]), ev["is_fixed"])
            for ev in found["evs"]
        }
        return Plan(
            found["revision"], evs, {one["point"] for one in found["warnings"] if one["kind"] == "uncontrolled"}
        )

    async def amend(self, ev_id: str, **fields: object) -> httpx.Response:
        return await self.send("PATCH", f"/evs/{path_segment(ev_id)}", fields)


def detail_of(answer: httpx.Response) -> str:
    is_problem = "problem+json" in answer.headers.get("content-type", "")
    return str(answer.json().get("detail")) if is_problem else answer.reason_phrase


def path_segment(name: str, keeps_dots: bool = False) -> str:
    """Return a name as one segment of a path. Dots are escaped too, since `..` would be a step up."""
    return quote(name, safe="") if keeps_dots and name.strip(".") else quote(name, safe="").replace(".", "%2E")


@lru_cache(maxsize=4096)
def minute_of(time: str) -> int:
    return int(datetime.fromisoformat(time).timestamp() // 60)


def offers_in(periods: list[Payload]) -> list[Offer]:
    return [(minute_of(period["start"]), minute_of(period["end"]), int(period["amps"])) for period in periods]


def periods_of(offers: list[Offer]) -> list[Payload]:
    return [{"start": timestamp(start), "end": timestamp(end), "amps": amps} for start, end, amps in offers]
