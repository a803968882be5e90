"""Jobs through HTTP, for the tests that need one in a certain state."""

from chargeplan.app.examples import TWO_CARS
from chargeplan.solver.station.example import SKEWED, example_day
from tests.support.cases import request_of
from tests.support.service import eventually

HARD_DAY = example_day(shares=SKEWED)


def start_long_job(http, seconds=60):
    """Return the job once it runs and has a schedule."""
    job_id = http.post("/v1/jobs", json=request_of(HARD_DAY, time_limit_seconds=seconds)).json()["id"]
    return job_when(http, job_id, lambda job: job["schedule"])


def job_when(http, job_id, holds):
    return eventually(lambda: holds(job := http.get(f"/v1/jobs/{job_id}").json()) and job)


def finishes_a_job(http):
    eventually(lambda: http.get("/readyz").is_success)
    return eventually(lambda: http.post("/v1/jobs?wait=10", json=TWO_CARS).json().get("status") == "finished")
