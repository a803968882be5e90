"""The days that the dashboard plays at a live station or site: a set-up, and the events to send it."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

from solver.inputs.times import DAY, MINUTE
from solver.site.example import example_site
from solver.station.example import example_day

Json = dict[str, Any]

MIDNIGHT = datetime(2027, 3, 15, tzinfo=UTC)
LIVE = {"clock": "manual", "timezone": "UTC", "solver": {"time_limit_seconds": 0.2}}


def site_day() -> Json:
    """A workplace whose fuse is too small for all its cars."""
    day = example_site("work-tight", evs=24).model_dump(mode="json", by_alias=True, exclude_none=True)
    for name in ("base_load", "tariff"):
        steps = (step for step in day["site"][name] if step["from"] < DAY)
        day["site"][name] = [step | {"from": f"{MIDNIGHT + step['from'] * MINUTE:%H:%M}"} for step in steps]
    fuses = {"max_amps": 50, "circuits": [circuit | {"max_amps": 32} for circuit in day["site"]["circuits"]]}
    return {"setup": day["site"] | fuses | LIVE, "events": events_of(day["evs"])}


def station_day() -> Json:
    day = example_day(evs=24, max_active=4, max_imbalance=0.5).model_dump(mode="json", exclude_none=True)
    return {"setup": day["station"] | LIVE, "events": events_of(day["evs"])}


def events_of(evs: Iterable[Json]) -> list[Json]:
    """In order. Each car leaves when it is due, and before another takes its point."""
    arrivals, departures = [], []
    for ev in evs:
        arrival, due = ((MIDNIGHT + ev[name] * MINUTE).isoformat() for name in ("arrival", "due"))
        arrivals.append({"time": arrival, "route": "arrivals", "body": ev | {"arrival": arrival, "due": due}})
        departures.append({"time": due, "route": "departures", "body": {"id": ev["id"], "at": due}})
    return sorted(departures + arrivals, key=lambda event: event["time"])
