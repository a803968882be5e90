"""Records of earlier formats, brought up to date as they are read. Only stations have changed shape so far."""

from contextlib import suppress
from typing import Any

from solver.inputs.times import parse_time
from solver.stays.clock import stamp_of


def station_from_format_1(state: dict[str, Any]) -> dict[str, Any]:
    """Its set-up was part of it, and it kept neither the stamps of arrivals nor the lines of connectors."""
    edge = state["now"] + (state["config"]["clock"] == "wall")
    stays = [
        stay | {"announced": stay["arrival"] > edge, "held_since": min(stay["arrival"], state["now"])}
        for stay in state["visits"]
    ]
    wiring = {f"connector {stay['connector_id']}": stay["line"] for stay in stays if stay["connector_id"]}
    return state | {"visits": stays, "line_of_place": wiring}


def ended_stay_from_format_1(stay: dict[str, Any], zone: str | None) -> dict[str, Any]:
    """Its departure's time was kept as it was sent."""
    with suppress(ValueError):  # there is none, or it is a local time and the station has since lost its zone
        return stay | {"departure_stamp": stamp_of(parse_time(stay["departure_sent"]), zone)}
    return stay
