"""One key's long jobs fill the queue: how many of them start before another key's job?"""

import tempfile

from benchmarks.targets import Targets
from chargeplan.app.examples import TWO_CARS
from chargeplan.worker.records.scopes import Scope
from tests.support.cases import request_of
from tests.support.jobs import HARD_DAY
from tests.support.service import Serve, eventually

QUEUED = 200


def main() -> None:
    with (
        Targets() as targets,
        tempfile.TemporaryDirectory() as folder,
        Serve(folder, workers=1, max_queued_jobs=QUEUED) as service,
    ):
        http, long_job = service.http, request_of(HARD_DAY, time_limit_seconds=600)
        (_, station), (_, operator) = service.quick_key("station", scope=Scope("station", "north")), service.quick_key()

        def long_jobs(status: str) -> list[str]:
            page = http.get("/v1/jobs", params={"status": status, "limit": 500}, headers=station).json()
            return [job["id"] for job in page["jobs"]]

        http.post("/v1/jobs", json=long_job, headers=station).raise_for_status()
        (running,) = eventually(lambda: long_jobs("running"))
        statuses = [http.post("/v1/jobs", json=long_job, headers=station).status_code for _ in range(QUEUED + 1)]
        assert statuses == [202] * QUEUED + [429], "the queue is not full"
        path = http.post("/v1/jobs", json=TWO_CARS, headers=operator).raise_for_status().headers["location"]
        ahead = -1
        while (job := http.get(path, params={"wait": 3}, headers=operator).json())["status"] == "queued":
            http.post(f"/v1/jobs/{running}/cancel", headers=station)  # in place of waiting ten minutes
            ahead += 1
            (running,) = eventually(lambda: long_jobs("running"))
        assert job["status"] == "finished"
        targets.at_most(f"of {QUEUED} queued jobs, started before another key's", ahead, 0)


if __name__ == "__main__":
    main()
