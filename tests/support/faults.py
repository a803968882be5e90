"""Jobs, and events at stations and sites, under random SIGKILLs of every process: is anything lost?"""

import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import httpx
import psutil

from chargeplan.solver import Claim, Problem, SiteClaim, SiteProblem, verify
from chargeplan.solver.site.example import example_site
from chargeplan.solver.station.example import example_day
from tests.support.cases import request_of
from tests.support.service import Serve

VICTIMS = ("horse", "worker", "replanner", "api", "redis")
EVS_PER_STATION = 40
EVS_PER_SITE = 20
EVENTS_OF_EACH = 2 * EVS_PER_STATION  # a site has a reading after each arrival and departure
BUILDING_AMPS = 6.5  # above what the example's building ever draws, so that its series is kept too
LIVE = {"clock": "manual", "solver": {"time_limit_seconds": 0.05}}
CLIENTS = 4
LONGEST_SECONDS = 600


@dataclass
class Tally:
    kills: Counter[str] = field(default_factory=Counter)
    endings: Counter[str] = field(default_factory=Counter)
    faults: list[str] = field(default_factory=list)


class Run:
    def __init__(self, service: Serve, requests: int, kills: int) -> None:
        self.service, self.requests, self.kills = service, requests, kills
        self.tally, self.answered, self.give_up = Tally(), 0, time.monotonic() + LONGEST_SECONDS
        self.killing_is_over = threading.Event()

    def insist(self, method: str, path: str, **more: Any) -> Any:
        """Send until there is an answer, as a careful client would."""
        while time.monotonic() < self.give_up:
            with suppress(httpx.TransportError):
                if (response := self.service.http.request(method, path, **more)).status_code != 503:
                    return response.raise_for_status().json()
            time.sleep(0.05)
        raise TimeoutError(f"{method} {path} was never answered")

    def write(self, path: str, **more: Any) -> Any:
        """Requests keep pace with the kills, so that both are spread over the whole run."""
        while self.answered / self.requests > (self.tally.kills.total() + 1) / self.kills:
            if self.killing_is_over.wait(0.02):
                break
        answer = self.insist("POST", path, **more)
        self.answered += 1
        return answer

    def kill_at_random(self) -> None:
        chance = random.Random(1)
        while self.tally.kills.total() < self.kills and time.monotonic() < self.give_up:
            time.sleep(chance.uniform(0.05, 0.6))
            kind = chance.choice(VICTIMS)
            with suppress(psutil.NoSuchProcess, IndexError):
                if self.answered / self.requests >= self.tally.kills.total() / self.kills:
                    chance.choice(self.service.horses() if kind == "horse" else self.service.children(kind)).kill()
                    self.tally.kills[kind] += 1
        self.killing_is_over.set()

    def submit(self, seed: int) -> tuple[str, Problem | SiteProblem]:
        problem = example_day(30, 3, 0.4, seed=seed) if seed % 3 else example_site(evs=30, seed=seed)
        body, headers = request_of(problem, time_limit_seconds=0.1), {"Idempotency-Key": str(seed)}
        return self.write("/v1/jobs", json=body, headers=headers)["id"], problem

    def drive_station(self, seed: int) -> None:
        """Every car arrives, and leaves once all are charged. The history must then be a feasible schedule."""
        day, path = example_day(EVS_PER_STATION, 4, 0.5, seed=seed), f"/v1/stations/{seed}"
        self.insist("PUT", path, json={**day.station.model_dump(), **LIVE})
        for ev in sorted(day.evs, key=lambda ev: ev.arrival):
            self.write(f"{path}/arrivals", json=ev.model_dump())
        for ev in day.evs:
            self.write(f"{path}/departures", json={"id": ev.id, "at": 10**5})
        verdict = verify(day, Claim(evs=self.insist("GET", f"{path}/history")["evs"]))
        self.tally.faults += [f"station {seed}: {violation.ev} {violation.message}" for violation in verdict.violations]

    def drive_site(self, seed: int) -> None:
        """Cars come and go, and the building is read. What was offered from each event to the next must be feasible."""
        day, path = example_site("homes-tight", EVS_PER_SITE, seed=seed), f"/v1/sites/{seed}"
        self.insist("PUT", path, json={**day.site.model_dump(mode="json"), **LIVE})
        events = sorted(
            (minute, is_arrival, ev.id, ev)
            for ev, stay in zip(day.evs, day.minutes(), strict=True)
            for is_arrival, minute in zip((True, False), stay, strict=True)
        )
        offered: dict[str, list[Any]] = {ev.id: [] for ev in day.evs}
        for (minute, is_arrival, _, ev), (following, *_) in zip(events, [*events[1:], events[-1]], strict=True):
            route, event = ("arrivals", ev.model_dump()) if is_arrival else ("departures", {"id": ev.id, "at": minute})
            self.write(f"{path}/{route}", json=event)
            self.write(f"{path}/readings", json={"at": minute, "base_load_amps": BUILDING_AMPS})
            plan = self.insist("GET", f"{path}/plan?wait=60")
            self.tally.faults += [f"site {seed} is stuck"] * plan["optimizing"]
            for parked in plan["evs"]:
                begun = (period for period in parked["periods"] if period["start"] < following)
                offered[parked["id"]] += [period | {"end": min(period["end"], following)} for period in begun]
        verdict = verify(
            day, SiteClaim.model_validate({"evs": [{"id": name, "periods": p} for name, p in offered.items()]})
        )
        self.tally.faults += [f"site {seed}: {violation.ev} {violation.message}" for violation in verdict.violations]
        if sorted(ev["id"] for ev in self.insist("GET", f"{path}/history")["evs"]) != sorted(offered):
            self.tally.faults.append(f"site {seed} has lost or doubled a stay")

    def judge(self, jobs: list[tuple[str, Problem | SiteProblem]], stations: int) -> None:
        faults, endings = self.tally.faults, self.tally.endings
        for job_id, problem in jobs:
            job = self.insist("GET", f"/v1/jobs/{job_id}?wait=60")
            endings[job["status"]] += 1
            if job["status"] != "finished" and not (job["status"] == "failed" and job["attempts"] == 3):
                faults.append(f"job {job_id} is {job['status']}")
            elif not is_feasible(problem, job):
                faults.append(f"job {job_id} has an infeasible answer")
        for seed in range(stations):
            if self.insist("GET", f"/v1/stations/{seed}/schedule?wait=60")["optimizing"]:
                faults.append(f"station {seed} is stuck")
        counted = self.service.http.get("/metrics").text.splitlines()
        ended = sum(float(line.split()[1]) for line in counted if line.startswith("chargeplan_jobs_total"))
        if ended != len(jobs):
            faults.append(f"{len(jobs)} jobs were sent, but jobs ended {ended:g} times")
        if "Traceback" in self.service.output:
            faults.append("the log has a traceback")


def is_feasible(problem: Problem | SiteProblem, job: Any) -> bool:
    """A job that failed may have no answer."""
    if isinstance(problem, SiteProblem):
        return not job["plan"] or verify(problem, SiteClaim(**job["plan"])).feasible
    return not job["schedule"] or verify(problem, Claim(**job["schedule"])).feasible


def fault_run(folder: Path, jobs: int, events: int, kills: int) -> Tally:
    sites = events // EVENTS_OF_EACH // 3
    stations = events // EVENTS_OF_EACH - sites
    with Serve(folder, workers=2) as service:
        run = Run(service, jobs + (stations + sites) * EVENTS_OF_EACH, kills)
        with ThreadPoolExecutor(1) as submitter, ThreadPoolExecutor(CLIENTS + 1) as pool:
            killer = pool.submit(run.kill_at_random)
            submitted, driven = submitter.map(run.submit, range(jobs)), pool.map(run.drive_station, range(stations))
            driven_sites = pool.map(run.drive_site, range(sites))
            accepted, _ = list(submitted), [*driven, *driven_sites]
            killer.result()
        run.judge(accepted, stations)
    return run.tally
