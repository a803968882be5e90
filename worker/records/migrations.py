"""Records of earlier formats, brought up to date as they are read."""

from contextlib import suppress
from typing import Any

from chargeplan.solver.inputs.times import parse_time
from chargeplan.solver.site.live.messages import BUILT_IN_ENERGY_KWH, BUILT_IN_STAY_MINUTES
from chargeplan.solver.stays.clock import stamp_of


def station_from_format_1(state: dict[str, Any]) -> dict[str, Any]:
    """Return a station's state of format 1 with what that format lacked: arrivals' stamps and connectors' lines."""
    edge = state["now"] + (state["config"]["clock"] == "wall")
    stays = [
        stay | {"announced": stay["arrival"] > edge, "held_since": min(stay["arrival"], state["now"])}
        for stay in state["visits"]
    ]
    wiring = {f"connector {stay['connector_id']}": stay["line"] for stay in stays if stay["connector_id"]}
    return state | {"visits": stays, "line_of_place": wiring}


def ended_stay_from_format_1(stay: dict[str, Any], zone: str | None) -> dict[str, Any]:
    """Return an ended stay of format 1 with a departure stamp, made from the time that it kept as it was sent."""
    with suppress(ValueError):  # there is none, or it is a local time and the station has since lost its zone
        return stay | {"departure_stamp": stamp_of(parse_time(stay["departure_sent"]), zone)}
    return stay


def stay_from_format_2(stay: dict[str, Any]) -> dict[str, Any]:
    """Return a stay of format 2 in the present format. A station's stay has not changed.

    A site's stay kept no note of what was stated, so the built-in defaults count as not stated. Its `hold` was
    (amps, until, minutes): 0 A for a car that had stopped, and else 2 A above what the car drew.
    """
    if "planned_due" not in stay:
        return stay
    states_due = stay["due"] - stay["arrival"] != BUILT_IN_STAY_MINUTES
    states_energy = stay["energy_kwh"] != BUILT_IN_ENERGY_KWH
    news = {"states_due": states_due, "states_energy": states_energy, "is_searched": states_due}
    if stay.get("read_kwh") or stay.get("seen_phases"):
        news["drew_at"] = stay.get("read_at")
    if hold := stay.get("hold"):
        news |= {"limit_amps": max(1, hold[0] - 2)} if hold[0] else {"stopped_at": hold[1] - hold[2]}
    return stay | news
