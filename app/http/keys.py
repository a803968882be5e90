"""Who may do what."""

import ipaddress
from functools import lru_cache
from typing import Annotated, NamedTuple
from urllib.parse import urlsplit

from fastapi import Depends, HTTPException, Request

from app.service import Service
from worker.records.api_keys import Role

MAKE_A_KEY = "make a key with `chargeplan keys create`"


class Caller(NamedTuple):
    id: str
    role: Role
    station_id: str | None = None

    def check_station(self, station_id: str | None) -> None:
        if self.role == "station" and station_id != self.station_id:
            raise HTTPException(403, f"this key reaches only station {self.station_id!r} and its jobs")


@lru_cache
def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


async def identify(request: Request, service: Service) -> Caller:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    keys_are_on, key = await service.key_cache.look_up(token.strip() if scheme.lower() == "bearer" else "")
    if key is not None and key.revoked_at is None:
        service.rate.admit(key.id)
        return Caller(key.id, key.role, key.station_id)
    service.rate.admit(request.client.host if request.client else "")
    if keys_are_on or not is_loopback(service.settings.host):
        fault = "that API key is unknown or revoked" if token else "an API key is needed"
        raise HTTPException(401, f"{fault}: send one as `Authorization: Bearer KEY`")
    refuse_other_sites(request)
    return Caller("local", "operator")


def refuse_other_sites(request: Request) -> None:
    """With no keys, keep out the pages that a browser on this machine happens to show."""
    host = request.headers.get("host", "")
    try:
        name = urlsplit(f"//{host}").hostname
    except ValueError:
        name = None
    if not is_loopback(name):
        raise HTTPException(403, f"with no keys the Host must be localhost: to use another name, {MAKE_A_KEY}")
    own = f"http://{host}"
    same_site = request.headers.get("sec-fetch-site", "none") in ("none", "same-origin")
    if request.method != "GET" and not (same_site and request.headers.get("origin", own) == own):
        raise HTTPException(403, "a page from another site may not write to this service")


def authorize(caller: Caller, request: Request) -> None:
    """Job routes go on to check whose job it is."""
    path = request.scope["route"].path
    if path == "/v1/check":
        return
    if caller.role == "read-only" and request.method != "GET":
        raise HTTPException(403, "this key is read-only")
    if not path.startswith("/v1/jobs"):
        caller.check_station(request.path_params.get("station_id"))


async def caller_of(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


Callers = Annotated[Caller, Depends(caller_of)]
