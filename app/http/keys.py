"""Authentication and authorization of requests."""

import ipaddress
from functools import lru_cache
from typing import Annotated, NamedTuple
from urllib.parse import urlsplit

from fastapi import Depends, HTTPException, Request

from chargeplan.app.service import Service
from chargeplan.worker.records.api_keys import Role
from chargeplan.worker.records.jobs.turns import NO_KEY
from chargeplan.worker.records.scopes import Scope

MAKE_A_KEY = "make a key with `chargeplan keys create`"


class Caller(NamedTuple):
    id: str
    role: Role
    scope: Scope | None = None
    max_jobs: int | None = None

    def check_scope(self, scope: Scope | None) -> None:
        if self.scope is not None and scope != self.scope:
            raise HTTPException(403, f"this key reaches only {self.scope.kind} {self.scope.id!r} and its jobs")


@lru_cache
def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


async def identify(request: Request, service: Service) -> Caller:
    """Return the caller, after the rate limit and the key check. Until keys are needed, anyone local is an operator."""
    keys, token = service.key_cache, token_of(request)
    # The metrics are most wanted while Redis is down, and then describe only this API.
    key = await (keys.look_up_or_recall if request.scope["route"].path == "/metrics" else keys.look_up)(token)
    if key is not None and key.revoked_at is None:
        service.rate.admit(key.id)
        return Caller(key.id, key.role, key.scope, key.max_jobs)
    service.rate.admit(request.client.host if request.client else "")
    refuse_if_locked(token, service)
    refuse_cross_origin(request)
    return Caller(NO_KEY, "operator")


class WaitingRequest(NamedTuple):
    """A request that was let in, and has since been kept waiting: for its body, or in a long poll."""

    request: Request
    service: Service

    async def check_key(self, afresh: bool) -> None:
        token = token_of(self.request)
        key = await self.service.key_cache.look_up(token, afresh)
        if key is None or key.revoked_at is not None:
            refuse_if_locked(token, self.service)

    async def wait_for_disconnect(self) -> None:
        while (await self.request.receive())["type"] != "http.disconnect":
            pass


def token_of(request: Request) -> str:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else ""


def refuse_if_locked(token: str, service: Service) -> None:
    if service.key_cache.locked.is_set():
        fault = "that API key is unknown or revoked" if token else "an API key is needed"
        raise HTTPException(401, f"{fault}: send one as `Authorization: Bearer KEY`")


def refuse_cross_origin(request: Request) -> None:
    """Refuse foreign Host headers and cross-origin writes, which any web page could send to a service with no keys."""
    host = request.headers.get("host", "")
    if not names_this_machine(f"//{host}"):
        raise HTTPException(403, f"with no keys the Host must be localhost: to use another name, {MAKE_A_KEY}")
    own = f"{request.scope['scheme']}://{host}"
    origin, site = request.headers.get("origin", own), request.headers.get("sec-fetch-site", "none")
    # A proxy may change the port or the scheme, and then only the browser can tell that the page is ours.
    is_own_page = names_this_machine(origin) if site == "same-origin" else (site, origin) == ("none", own)
    if request.method != "GET" and not is_own_page:
        raise HTTPException(403, "a page from another site may not write to this service")


def names_this_machine(url: str) -> bool:
    try:
        return is_loopback(urlsplit(url).hostname)
    except ValueError:
        return False


def may_write(request: Request) -> bool:
    return request.method != "GET" and request.scope["route"].path != "/v1/check"


def authorize(caller: Caller, request: Request) -> None:
    """Refuse a request that the caller's role or scope forbids. Job routes check a job's scope themselves."""
    path = request.scope["route"].path
    if path == "/v1/check":
        return
    if caller.role == "read-only" and request.method != "GET":
        raise HTTPException(403, "this key is read-only")
    if not path.startswith("/v1/jobs"):
        caller.check_scope(Scope.of(request.path_params.get("station_id"), request.path_params.get("site_id")))


async def caller_of(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


Callers = Annotated[Caller, Depends(caller_of)]
