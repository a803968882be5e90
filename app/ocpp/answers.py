"""Charging profiles over HTTP. The body is the payload and no more, so what else there is to say goes in headers."""

from typing import Annotated, Any

from fastapi import Query, Response
from fastapi.responses import JSONResponse

from chargeplan.app.ocpp.profiles import Profile, timestamp

SEND_AGAIN = "Chargeplan-Send-Again-By"
SHORTFALL = "Chargeplan-Shortfall-Kwh"
HEADERS = {
    SEND_AGAIN: "Where `max_periods` cut the profile short: when the first charging that it lacks begins.",
    SHORTFALL: "Where `amps` is less than the plan counts on: what the car will lack in the end.",
}

MaxPeriods = Annotated[int | None, Query(ge=2, description="The most periods that the charger takes.")]


def declare_headers(*names: str) -> dict[int | str, dict[str, Any]]:
    """Return the OpenAPI declaration of the headers that a route's profile may come with."""
    return {200: {"headers": {name: {"description": HEADERS[name], "schema": {"type": "string"}} for name in names}}}


def profile_response(profile: Profile, shortfall_kwh: float = 0) -> Response:
    headers = {SEND_AGAIN: timestamp(profile.send_again_by)} if profile.send_again_by is not None else {}
    headers |= {SHORTFALL: f"{shortfall_kwh:.2f}"} if shortfall_kwh else {}
    return JSONResponse(profile.payload, headers=headers)
