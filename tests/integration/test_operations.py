import subprocess
import sys
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from chargeplan.app.examples import TWO_CARS
from tests.support.service import Serve, eventually
from tests.support.stations import arrival, new_station

LIMITS = {
    "max_body_bytes": 2000,
    "max_evs": 2,
    "max_time_limit_seconds": 1,
    "max_queued_jobs": 2,
    "max_stations": 1,
    "max_parked_evs": 1,
    "max_requests_per_second": 30,
}


def test_each_limit_is_a_setting_with_its_own_refusal(tmp_path):
    with Serve(tmp_path, workers=0, **LIMITS) as service:
        http = service.http
        assert http.post("/v1/jobs", content=b" " * 2001).status_code == 413
        assert http.post("/v1/jobs", content=iter([b" " * 500] * 5)).status_code == 413  # no length is announced
        three = [*TWO_CARS["evs"], TWO_CARS["evs"][0] | {"id": "third"}]
        assert http.post("/v1/jobs", json=TWO_CARS | {"evs": three}).status_code == 422
        assert http.post("/v1/jobs", json=TWO_CARS | {"solver": {"time_limit_seconds": 2}}).status_code == 422
        assert [http.post("/v1/jobs", json=TWO_CARS).status_code for _ in range(3)] == [202, 202, 429]
        assert {job["progress"]["time_limit_seconds"] for job in http.get("/v1/jobs").json()["jobs"]} == {1}
        path = new_station(http)
        assert http.put("/v1/stations/second", json=TWO_CARS["station"]).status_code == 429
        assert [http.post(f"{path}/arrivals", json=arrival(name, 9, 9)).status_code for name in "ab"] == [201, 409]
        too_fast = next(answer for _ in range(2000) if (answer := http.get("/v1/jobs")).status_code == 429)
        assert too_fast.headers["retry-after"] == "1"


def metrics(http):
    families = text_string_to_metric_families(http.get("/metrics").text)
    return {(sample.name, *sample.labels.values()): sample.value for family in families for sample in family.samples}


def test_metrics_count_jobs_requests_and_conflicts(embedded):
    http = embedded.http
    http.post("/v1/jobs?wait=300", json=TWO_CARS)
    before = metrics(http)
    http.post("/v1/jobs?wait=300", json=TWO_CARS)
    path = new_station(http, max_active=2)
    for name in "ab":
        http.post(f"{path}/arrivals", json=arrival(name, 9, 9))
    http.put(path, json={"lines": 1, "max_active": 1, "max_imbalance": 1, "clock": "manual"})
    after = metrics(http)
    for name in (
        ("chargeplan_jobs_total", "finished"),
        ("chargeplan_solve_seconds_count",),
        ("chargeplan_gap_bucket", "0.0"),
        ("chargeplan_stations_with_conflicts",),
        ("chargeplan_http_requests_total", "POST", "/v1/jobs", "200"),
    ):
        assert after[name] - before[name] == 1, name
    assert after["chargeplan_queue_age_seconds",] == after["chargeplan_queue_depth", "jobs"] == 0


def test_the_log_leads_from_a_request_to_its_job(embedded):
    response = embedded.http.post("/v1/jobs?wait=300", json=TWO_CARS, headers={"X-Request-ID": "trace-1"})
    assert response.headers["x-request-id"] == "trace-1"

    def entries():
        found = {entry["message"]: entry for entry in embedded.log if entry.get("job_id") == response.json()["id"]}
        return found if "job finished" in found else None

    assert eventually(entries)["job accepted"]["request_id"] == "trace-1"


@pytest.mark.filterwarnings("ignore")
def test_generated_requests_get_no_server_error_and_no_undocumented_reply(tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    with Serve(tmp_path, max_time_limit_seconds=0.05) as service:
        # The one thing that is held still: a long poll would only make the run wait.
        (tmp_path / "schemathesis.toml").write_text('[parameters]\n"query.wait" = 0\n')
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json"]
        options = ["--checks", checks, "--max-examples", "20", "--seed", "1", "--suppress-health-check", "all"]
        run = subprocess.run([*command, *options], cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert run.returncode == 0, run.stdout[-6000:]
