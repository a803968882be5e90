"""Whether one station's events or limits hold up anything else."""

import tempfile
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import datetime
from functools import partial
from itertools import count
from statistics import mean, median

import httpx

from benchmarks.targets import Targets
from chargeplan.solver.station.example import example_day
from chargeplan.solver.station.live.events import RULES
from chargeplan.solver.station.live.messages import Arrival
from chargeplan.solver.station.live.state import StationState
from chargeplan.worker.records.live.station_store import StationStore
from chargeplan.worker.settings import Settings
from tests.support.cases import request_of
from tests.support.service import Serve

STATION = {"lines": 3, "max_active": 20, "max_imbalance": 0.4, "clock": "manual"}
LARGE = STATION | {"max_active": 300, "on_conflict": "pause"}
LARGE_EVS = 2000
NOW = 30_000
NAMES = count()


def arrival_milliseconds(http: httpx.Client, station: str) -> float:
    car, path = {"id": str(next(NAMES)), "charging_minutes": 60, "due": NOW + 600}, f"/v1/stations/{station}"
    began = time.perf_counter()
    http.post(f"{path}/arrivals", json=car).raise_for_status()
    taken = time.perf_counter() - began
    http.post(f"{path}/departures", json={"id": car["id"]}).raise_for_status()
    return 1000 * taken


def open_station(http: httpx.Client, station: str, config: dict[str, object]) -> None:
    http.put(f"/v1/stations/{station}", json=config).raise_for_status()
    http.post(f"/v1/stations/{station}/clock", json={"now": NOW}).raise_for_status()


def fill(service: Serve, station: str) -> None:
    """In one write, since 2,000 arrivals would take minutes."""

    def with_cars(state: StationState) -> StationState:
        stays = [
            RULES.stay_from(
                state,
                Arrival(id=ev.id, charging_minutes=ev.charging_minutes, due=NOW + 2000, line=ev.line),
                {"id": ev.id, "serial": number, "fingerprint": ev.id, "arrival": NOW},
            )
            for number, ev in enumerate(example_day(LARGE_EVS).evs)
        ]
        return RULES.repair(state.model_copy(update={"stays": stays, "arrivals": LARGE_EVS}))

    StationStore(service.redis, Settings()).apply(station, with_cars)


def measure_neighbour(targets: Targets, service: Serve) -> None:
    http = service.http
    open_station(http, "small", STATION)
    open_station(http, "large", LARGE)
    fill(service, "large")
    at_rest = median(arrival_milliseconds(http, "small") for _ in range(200))
    print(f"at rest, an arrival takes {at_rest:.1f} ms")
    others = httpx.Client(base_url=service.url, timeout=300, trust_env=False)
    cut = LARGE | {"line_limits": [{"max_active": 100, "from": NOW + 10, "until": NOW + 100}]}
    floods: dict[str, list[Callable[[], httpx.Response]]] = {
        "100 departures at once": [
            partial(others.post, "/v1/stations/large/departures", json={"id": ev.id})
            for ev in example_day(LARGE_EVS).evs[::20]
        ],
        "a cut that pauses 600": [partial(others.put, "/v1/stations/large", json=cut)],
    }
    for name, requests in floods.items():
        with ThreadPoolExecutor(len(requests)) as pool:
            began, sent, waits = time.perf_counter(), [pool.submit(request) for request in requests], []
            while not all(map(Future.done, sent)):
                waits.append(arrival_milliseconds(http, "small"))
        assert all(answer.result().is_success for answer in sent)
        print(f"{name}: {time.perf_counter() - began:.1f} s; the slowest arrival elsewhere took {max(waits):.0f} ms")
        targets.at_most(f"{name}: mean arrival elsewhere, × at rest", mean(waits) / at_rest, 5)


def measure_limits(targets: Targets, service: Serve) -> None:
    http = service.http
    expired = [{"max_active": 5, "from": minute, "until": minute + 1} for minute in range(0, 20_000, 2)]
    overlapping = [
        {"max_active": 10 + n % 5000, "line": 1 + n % 3, "from": n / 10, "until": NOW + 1 + n} for n in range(10_000)
    ]
    kinds: dict[str, object] = {"no": [], "expired": expired, "overlapping": overlapping}
    for kind, limits in kinds.items():
        open_station(http, kind, STATION | {"line_limits": limits})
    turns = [[arrival_milliseconds(http, kind) for kind in kinds] for _ in range(200)]
    plain, *others = map(median, zip(*turns, strict=True))
    for kind, taken in zip(list(kinds)[1:], others, strict=True):
        targets.at_most(f"an arrival under 10,000 {kind} limits, × under none", taken / plain, 2)

    request = request_of(example_day())
    request["station"]["line_limits"] = overlapping
    job = http.post("/v1/jobs?wait=60", json=request).json()
    ran = datetime.fromisoformat(job["ended_at"]) - datetime.fromisoformat(job["started_at"])
    targets.at_most("seconds that a 2 s job runs under 10,000 overlapping limits", ran.total_seconds(), 3)


def main() -> None:
    with Targets() as targets, tempfile.TemporaryDirectory() as folder, Serve(folder) as service:
        measure_limits(targets, service)
        measure_neighbour(targets, service)


if __name__ == "__main__":
    main()
