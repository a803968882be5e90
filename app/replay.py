"""Playing a day through a live station, which learns of each car only when it arrives."""

import secrets
from collections.abc import Callable
from itertools import groupby
from typing import Any

from app.client import Client
from solver.inputs.options import Options
from solver.inputs.times import in_kind, show_time
from solver.station.problem import Problem
from solver.station.verifier import Claim, ClaimedSlot, verify


def replay(client: Client, problem: Problem, options: Options, show: Callable[[int], object]) -> Claim:
    """Return what was charged. A car leaves once it is charged and due, and each re-plan is waited for."""
    path, zone = f"/v1/stations/replay-{secrets.token_hex(6)}", problem.station.timezone
    config = {**problem.station.model_dump(mode="json"), "solver": options.model_dump(mode="json"), "clock": "manual"}
    slots: dict[str, Any] = {}
    parked: set[tuple[int, str]] = set()  # due time and id
    cars = sorted(zip(problem.stays(), problem.evs, strict=True), key=lambda car: car[0].arrival)
    client.call("PUT", path, config)
    try:
        for minute, together in groupby(cars, key=lambda car: car[0].arrival):
            now = show_time(in_kind(minute, problem.evs[0].arrival, zone))
            states = {slot["id"]: slot["state"] for slot in client.call("POST", f"{path}/clock", {"now": now})["evs"]}
            for due, ev_id in sorted(parked):
                if due <= minute and states[ev_id] == "charged":
                    client.call("POST", f"{path}/departures", {"id": ev_id})
                    parked.remove((due, ev_id))
            for stay, ev in together:
                client.call("POST", f"{path}/arrivals", ev.model_dump(mode="json", exclude_none=True))
                parked.add((stay.due, ev.id))
            slots |= {slot["id"]: slot for slot in client.call("GET", f"{path}/schedule", wait=600)["evs"]}
            show(len(slots))
    finally:
        client.call("DELETE", path)
    charged = Claim(evs=[ClaimedSlot.model_validate(slots[ev.id]) for ev in problem.evs])
    verdict = verify(problem, charged)
    late = sum(bool(slot.tardiness_minutes) for slot in charged.evs)
    return charged.model_copy(
        update={**verdict.model_dump(include={"total_tardiness_minutes", "objective"}), "late_evs": late}
    )
