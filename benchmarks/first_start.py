"""From an empty cache to the first schedule: `python -m benchmarks.first_start [OTHER_CHECKOUT]`.

The other checkout needs a .venv of its own. The two run one after the other, with the same day.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import httpx

from benchmarks.targets import Targets
from chargeplan.solver.station.example import example_day
from tests.support.service import CHARGEPLAN, eventually, free_port

PATIENCE_SECONDS = 600
DAY = example_day().model_dump(mode="json", include={"station", "evs"}, exclude_unset=True)


class Seconds(NamedTuple):
    """Each from the start of its command."""

    first_answer: float
    first_schedule: float
    warm_schedule: float  # of a second start, with what the first has compiled by its end
    cold_solve: float


@contextmanager
def started(folder: Path, *command: str) -> Iterator[subprocess.Popen[bytes]]:
    kept = {name: value for name, value in os.environ.items() if not name.startswith("CHARGEPLAN_")}
    variables = kept | {"CHARGEPLAN_CACHE_DIR": str(folder / "cache"), "CHARGEPLAN_LOG_LEVEL": "error"}
    with subprocess.Popen(command, cwd=folder, env=variables, stdout=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.terminate()


def time_service(program: str, folder: Path) -> tuple[float, float]:
    """The seconds until a job is taken, and until it has finished."""
    port, began = free_port(), time.perf_counter()
    http = httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=PATIENCE_SECONDS, trust_env=False)
    with started(folder, program, "serve", "--port", str(port)) as service, http:

        def dashboard() -> httpx.Response | None:
            assert service.poll() is None, f"{program} ended"
            with suppress(httpx.TransportError):
                return http.get("/").raise_for_status()
            return None

        eventually(dashboard, PATIENCE_SECONDS)
        job = http.post("/v1/jobs", json=DAY).raise_for_status().json()
        answered = time.perf_counter()
        job = http.get(f"/v1/jobs/{job['id']}", params={"wait": PATIENCE_SECONDS}).json()
        assert job["status"] == "finished", job
        finished = time.perf_counter()
        eventually(lambda: "compiling" not in http.get("/healthz").json(), PATIENCE_SECONDS)
    return answered - began, finished - began


def time_solve(program: str, folder: Path) -> float:
    (folder / "day.json").write_text(json.dumps(DAY))
    began = time.perf_counter()
    with started(folder, program, "solve", "day.json", "--json") as solve:
        assert solve.wait(PATIENCE_SECONDS) == 0
    return time.perf_counter() - began


def measure(program: str) -> Seconds:
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        cold, (_, warm) = time_service(program, Path(one)), time_service(program, Path(one))
        seconds = Seconds(*cold, warm, time_solve(program, Path(other)))
    print(program, *(f"{name} {value:.1f} s" for name, value in seconds._asdict().items()), sep="\n  ", flush=True)
    return seconds


def main() -> None:
    with Targets() as targets:
        ours = measure(CHARGEPLAN)
        targets.at_most("seconds until the dashboard is served and a job taken", ours.first_answer, 5)
        for checkout in sys.argv[1:]:
            theirs = measure(str(Path(checkout).resolve() / ".venv/bin/chargeplan"))
            targets.at_most("first schedule, against the other", ours.first_schedule / theirs.first_schedule, 0.5)
            targets.at_most("cold `solve`, against the other", ours.cold_solve / theirs.cold_solve, 1)


if __name__ == "__main__":
    main()
