"""What ACN-Sim asks for currents: a live site over HTTP, or one of its own rules that sees only what was stated."""

import secrets
from typing import Any

import httpx
from acnportal.acnsim.interface import SessionInfo
from acnportal.algorithms import BaseAlgorithm

from benchmarks.closed_loop.sessions import STEP_MINUTES, Session

VOLTS, POINT_AMPS, LINE_AMPS = 208, 32, 150

Pilots = dict[str, list[float]]


class Recording(BaseAlgorithm):  # type: ignore[misc]
    """Notes for each car that is not yet full whether it is offered current, to count its pauses."""

    def __init__(self, sessions: list[Session]) -> None:
        super().__init__()
        self.max_recompute, self.sessions = 1, {session.id: session for session in sessions}
        self.is_on: dict[str, list[bool]] = {name: [] for name in self.sessions}

    def pauses(self) -> int:
        runs = (
            sum(now and not before for before, now in zip([False, *on], on, strict=False)) for on in self.is_on.values()
        )
        return sum(max(0, count - 1) for count in runs)


class Peer(Recording):
    """A car that outlasts its hints is taken to want another half hour, and another kWh."""

    def __init__(self, sessions: list[Session], rule: Any) -> None:
        super().__init__(sessions)
        self.rule = rule

    def register_interface(self, interface: Any) -> None:
        super().register_interface(interface)
        self.rule.register_interface(interface)

    def schedule(self, active: list[Any]) -> Pilots:
        now = self.interface.current_time
        pilots: Pilots = self.rule.schedule([self.as_stated(car, now) for car in active])
        for car in active:
            self.is_on[car.session_id].append(pilots[car.station_id][0] > 0)
        return pilots

    def as_stated(self, car: Any, now: int) -> Any:
        session, got = self.sessions[car.session_id], car.energy_delivered
        kwh = session.stated_kwh if got < session.stated_kwh else got + 1
        due = session.stated_departure if now < session.stated_departure else now + 30 // STEP_MINUTES
        return SessionInfo(session.point, session.id, kwh, got, session.arrival, due, current_time=now)


class LiveSite(Recording):
    """A controller. The simulator takes one current a step, so each car gets the mean of its minutes."""

    def __init__(self, sessions: list[Session], http: httpx.Client, lines: dict[str, int], first_step: int) -> None:
        super().__init__(sessions)
        self.http, self.path, self.first_step = http, f"/v1/sites/{secrets.token_hex(6)}", first_step
        self.lines, self.highest_amps = lines, 0
        points = [{"id": point, "lines": [line], "max_amps": POINT_AMPS} for point, line in lines.items()]
        setup = {"volts": VOLTS, "max_amps": LINE_AMPS, "points": points, "solver": {"time_limit_seconds": 0.2}}
        http.put(self.path, json=setup | {"clock": "manual"}).raise_for_status()

    def post(self, route: str, **body: object) -> None:
        self.http.post(f"{self.path}/{route}", json=body).raise_for_status()

    def tell(self, step: int, sessions: list[Session], meters: dict[str, float]) -> None:
        """`meters` has the cars that are not yet full."""
        now = step * STEP_MINUTES
        parked = [one for one in sessions if one.arrival < step <= one.departure]
        evs = [
            {"id": one.id, "energy_kwh": meters.get(one.id, one.kwh), "suspended": one.id not in meters}
            for one in parked
        ]
        if evs:
            self.post("readings", at=now, evs=evs)
        for one in sorted(sessions, key=lambda one: one.arrival):
            if one.departure == step:
                self.post("departures", id=one.id, at=now)
            elif one.arrival == step:
                stated = {"due": one.stated_departure * STEP_MINUTES, "energy_kwh": one.stated_kwh}
                self.post("arrivals", id=one.id, point=one.point, arrival=now, **stated)

    def show_history(self, earlier: list[Session]) -> None:
        for step in sorted({step for one in earlier for step in (one.arrival, one.departure)}):
            self.tell(step, [one for one in earlier if step in (one.arrival, one.departure)], {})

    def schedule(self, active: list[Any]) -> Pilots:
        step, meters = (
            self.first_step + self.interface.current_time,
            {car.session_id: car.energy_delivered for car in active},
        )
        # The simulator no longer lists a car in the step in which it leaves, so that one's meter is not read.
        leaving = [one for one in self.sessions.values() if one.departure == step]
        for one in leaving:
            self.post("departures", id=one.id, at=step * STEP_MINUTES)
        self.tell(step, [one for one in self.sessions.values() if one not in leaving], meters)
        minutes, pilots = range(step * STEP_MINUTES, (step + 1) * STEP_MINUTES), Pilots()
        loads = {(line, minute): 0 for line in (1, 2, 3) for minute in minutes}
        for ev in self.http.get(f"{self.path}/plan?wait=10").json()["evs"]:
            amps = [sum(p["amps"] for p in ev["periods"] if p["start"] <= minute < p["end"]) for minute in minutes]
            for minute, offered in zip(minutes, amps, strict=True):
                loads[self.lines[ev["point"]], minute] += offered
            pilots[ev["point"]] = [sum(amps) / STEP_MINUTES]
            self.is_on[ev["id"]] += [offered > 0 for offered in amps if ev["id"] in meters]
        self.highest_amps = max(self.highest_amps, *loads.values())
        return pilots
