"""The dashboard's examples: a site's job, and the set-ups and events of days to play at a live station or site."""

from datetime import UTC, datetime
from typing import Any

from chargeplan.solver.inputs.times import DAY, MINUTE
from chargeplan.solver.site.example import example_site
from chargeplan.solver.station.example import example_day

Json = dict[str, Any]

MIDNIGHT = datetime(2027, 3, 15, tzinfo=UTC)
LIVE = {"clock": "manual", "timezone": "UTC", "solver": {"time_limit_seconds": 0.2}}


def site_request() -> Json:
    """Return the job request of a workplace whose fuse is too small for all its cars."""
    day = example_site("work-tight", evs=24).model_dump(mode="json", by_alias=True, exclude_none=True)
    site = day["site"] | {"max_amps": 50, "timezone": "UTC"}
    site["circuits"] = [circuit | {"max_amps": 32} for circuit in site["circuits"]]
    for name in ("base_load", "tariff"):
        steps = (step for step in site[name] if step["from"] < DAY)
        site[name] = [step | {"from": f"{MIDNIGHT + step['from'] * MINUTE:%H:%M}"} for step in steps]
    return {"site": site, "evs": dated(day["evs"])}


def site_day() -> Json:
    request = site_request()
    return {"setup": request["site"] | LIVE, "events": events_of(request["evs"])}


def station_day() -> Json:
    day = example_day(evs=24, max_active=4, max_imbalance=0.5).model_dump(mode="json", exclude_none=True)
    return {"setup": day["station"] | LIVE, "events": events_of(dated(day["evs"]))}


def dated(evs: list[Json]) -> list[Json]:
    """Return the cars with their arrival and due minutes as timestamps."""
    return [ev | {name: (MIDNIGHT + ev[name] * MINUTE).isoformat() for name in ("arrival", "due")} for ev in evs]


def events_of(evs: list[Json]) -> list[Json]:
    """Return the cars' events in time order. Each car leaves when it is due, and before another takes its point."""
    departures = [{"time": ev["due"], "route": "departures", "body": {"id": ev["id"], "at": ev["due"]}} for ev in evs]
    arrivals = [{"time": ev["arrival"], "route": "arrivals", "body": ev} for ev in evs]
    return sorted(departures + arrivals, key=lambda event: event["time"])
