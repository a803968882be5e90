import shutil
from contextlib import ExitStack

from chargeplan.solver.compiled.cache_folders import cache_folder
from chargeplan.solver.compiled.dispatchers import locked
from chargeplan.solver.warm_up import SEARCHES
from tests.support.service import Serve, eventually

CAR = {"id": "a", "arrival": 0, "charging_minutes": 60, "due": 60}
STATION = {"lines": 1, "max_active": 1, "max_imbalance": 1}
JOB = {"station": STATION, "evs": [CAR, CAR | {"id": "b"}], "solver": {"algorithm": "ga", "max_iterations": 2}}


def test_while_the_solver_compiles_the_service_says_so_and_takes_jobs_and_events(tmp_path):
    """The cache lacks one kernel of `ga`, and this process seems to be compiling it."""
    cache = tmp_path / "cache"
    station, _ = (shutil.copytree(folder, cache / folder.name) for folder in map(cache_folder, ("station", "site")))
    for file in (station / SEARCHES["station"]["ga"].marker.name, *station.rglob("ga.breed-*")):
        file.unlink()
    (replaced := cache / f"{station.name[:-16]}{'0' * 16}").mkdir()

    with ExitStack() as compiling:
        compiling.enter_context(locked(station / "chargeplan.solver.station.paper.ga.breed.lock"))
        with Serve(tmp_path, cache_dir=cache, is_compiled=False) as service:
            http = service.http
            assert http.get("/healthz").json() == http.get("/readyz").json() == {"status": "ok", "compiling": True}
            assert http.get("/").headers["chargeplan-solver"] == "compiling"
            job = http.post("/v1/jobs?wait=1", json=JOB).json()
            assert job["status"] == "queued"
            http.put("/v1/stations/north", json=STATION | {"clock": "manual"})
            assert http.post("/v1/stations/north/arrivals", json=CAR).json()["end"] == 60

            compiling.close()
            job = http.get(f"/v1/jobs/{job['id']}?wait=300").json()
            assert (job["status"], job["attempts"], job["totals"]["objective"]) == ("finished", 1, 60)
            eventually(lambda: http.get("/readyz").json() == {"status": "ok"})
            assert "chargeplan-solver" not in http.get("/healthz").headers
    assert not replaced.exists()
