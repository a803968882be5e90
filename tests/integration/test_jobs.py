import json
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest

from chargeplan.app.examples import EVENING, TWO_CARS
from chargeplan.solver.station.example import example_day
from tests.support.cases import request_of
from tests.support.jobs import start_long_job


def test_a_job_that_ends_within_the_wait_is_answered_with_its_schedule(http):
    response = http.post("/v1/jobs?wait=300", json=TWO_CARS)
    job = response.json()
    assert (response.status_code, job["status"], job["error"]) == (200, "finished", None)
    assert [(slot["id"], slot["start"], slot["end"]) for slot in job["schedule"]["evs"]] == [
        ("van", 20, 65),
        ("taxi", 0, 20),
    ]


def test_a_day_is_accepted_polled_and_passes_the_check(http):
    request = request_of(example_day(), time_limit_seconds=0.2)
    accepted = http.post("/v1/jobs", json=request)
    assert accepted.status_code == 202
    schedule = http.get(accepted.headers["location"], params={"wait": 30}).json()["schedule"]
    assert http.get(accepted.headers["location"] + "/schedule").json() == schedule
    assert http.post("/v1/check", json={**request, "schedule": schedule}).json()["violations"] == []


def test_timestamps_are_answered_in_the_zone_of_the_station(http):
    van, taxi = http.post("/v1/jobs?wait=300", json=EVENING).json()["schedule"]["evs"]
    assert (van["start"], taxi["end"]) == ("2027-03-01T17:10:00+01:00", "2027-03-01T19:07:00+01:00")


def test_a_job_with_no_cars_finishes_with_an_empty_schedule(http):
    job = http.post("/v1/jobs?wait=300", json={**TWO_CARS, "evs": []}).json()
    assert (job["status"], job["schedule"]["evs"]) == ("finished", [])


def test_cancelling_keeps_the_best_schedule_and_frees_the_worker(http):
    running = start_long_job(http)
    assert (running["status"], running["schedule"]["stop_reason"]) == ("running", None)
    assert running["progress"]["evaluations"] > 0
    cancelled = http.post(f"/v1/jobs/{running['id']}/cancel").json()
    assert (cancelled["status"], cancelled["schedule"]["stop_reason"]) == ("cancelled", "cancelled")
    assert cancelled["schedule"]["objective"] <= running["schedule"]["objective"]
    assert http.post("/v1/jobs?wait=300", json=TWO_CARS).status_code == 200
    assert http.post(f"/v1/jobs/{running['id']}/cancel").json() == cancelled


def test_jobs_are_listed_newest_first_in_pages(http):
    ids = [http.post("/v1/jobs?wait=300", json=TWO_CARS).json()["id"] for _ in range(4)]
    first = http.get("/v1/jobs", params={"limit": 2, "status": "finished"}).json()
    second = http.get("/v1/jobs", params={"limit": 2, "cursor": first["next_cursor"]}).json()
    assert [job["id"] for job in first["jobs"] + second["jobs"]] == ids[::-1]
    assert "schedule" not in first["jobs"][0]
    assert http.get("/v1/jobs?status=failed").json() == {"jobs": [], "next_cursor": None}


def test_racing_requests_with_one_idempotency_key_make_one_job(http):
    headers = {"Idempotency-Key": str(uuid4())}
    with ThreadPoolExecutor(12) as pool:
        answers = list(pool.map(lambda _: http.post("/v1/jobs", json=TWO_CARS, headers=headers), range(24)))
    assert len({answer.json()["id"] for answer in answers}) == 1
    other = http.post("/v1/jobs", json=EVENING, headers=headers)
    assert (other.status_code, other.json()["errors"][0]["field"]) == (422, "Idempotency-Key")


@pytest.mark.parametrize("path", ["/v1/jobs/nothing", "/v1/jobs/nothing/schedule", "/nowhere"])
def test_what_is_not_there_gets_a_problem_document(http, path):
    response = http.get(path)
    assert (response.status_code, response.headers["content-type"]) == (404, "application/problem+json")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_is_read_as_editors_save_it_and_curl_labels_it(embedded, encoding):
    body, headers = json.dumps(TWO_CARS).encode(encoding), {"content-type": "application/x-www-form-urlencoded"}
    assert embedded.http.post("/v1/jobs?wait=300", content=body, headers=headers).json()["status"] == "finished"
