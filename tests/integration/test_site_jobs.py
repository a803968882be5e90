import csv
import json
import math

import pytest

from chargeplan.app.examples import CHEAP_HOURS, SITE_VAN, TOO_MUCH_CURRENT, TWO_CARS, WIRING
from chargeplan.solver.site.example import example_site
from tests.support.cases import request_of
from tests.support.jobs import job_when


def test_a_site_is_planned_into_its_cheap_hours(http):
    job = http.post("/v1/jobs?wait=300", json=CHEAP_HOURS).json()
    assert (job["status"], job["schedule"], job["totals"]["cost"]) == ("finished", None, pytest.approx(1.472))
    assert [(ev["lines"], ev["periods"]) for ev in job["plan"]["evs"]] == [
        ([2], [{"start": 120, "end": 240, "amps": 16}])
    ]
    path = f"/v1/jobs/{job['id']}"
    assert http.get(f"{path}/plan").json() == job["plan"]
    assert http.get(f"{path}/request").json()["site"]["max_amps"] == 25
    assert http.get(f"{path}/samples").json()[-1]["objective"] == 0
    (row,) = csv.DictReader(http.get(f"{path}/plan?format=csv").text.splitlines())
    assert [row[name] for name in ("id", "lines", "start", "amps", "delivered_kwh")] == [
        "van",
        "L2",
        "120",
        "16",
        "7.36",
    ]


def test_each_kind_of_job_is_listed_by_itself_and_refused_on_the_routes_of_the_other(embedded):
    http = embedded.http
    station, site = (http.post("/v1/jobs?wait=300", json=request).json()["id"] for request in (TWO_CARS, CHEAP_HOURS))
    for query, newest in (("", station), ("status=finished", station), ("kind=site&status=finished", site)):
        assert http.get(f"/v1/jobs?{query}").json()["jobs"][0]["id"] == newest
    refused = [http.get(f"/v1/jobs/{path}") for path in (f"{site}/schedule", f"{site}/timeline", f"{station}/plan")]
    assert [answer.status_code for answer in refused] == [409] * 3
    assert refused[0].json()["detail"].endswith(f"/v1/jobs/{site}/plan")


def test_a_cancelled_job_keeps_a_plan_that_passes_the_check(embedded):
    http, request = embedded.http, request_of(example_site(), time_limit_seconds=60)
    job_id = http.post("/v1/jobs", json=request).json()["id"]
    assert job_when(http, job_id, lambda job: job["plan"])["progress"]["objective"] > 0
    plan = http.post(f"/v1/jobs/{job_id}/cancel").json()["plan"]
    verdict = http.post("/v1/check", json=request | {"plan": plan}).json()
    assert (plan["stop_reason"], verdict["violations"]) == ("cancelled", [])


def test_the_check_finds_what_is_wrong_with_a_plan(embedded):
    verdict = embedded.http.post("/v1/check", json=CHEAP_HOURS | {"plan": TOO_MUCH_CURRENT}).json()
    assert {violation["rule"] for violation in verdict["violations"]} == {"amps", "fuse", "imbalance"}


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"station": TWO_CARS["station"]}, "site"),
        ({"site": WIRING | {"max_amps": math.nan}}, "site.max_amps"),
        ({"site": WIRING | {"circuits": [{"id": "a", "parent": "a", "max_amps": 9}]}}, "site.circuits[0].parent"),
        ({"site": WIRING | {"tariff": WIRING["tariff"][::-1]}}, "site.tariff[1].from"),
        ({"evs": [SITE_VAN | {"point": "p2"}]}, "evs[0].point"),
        ({"evs": [SITE_VAN, SITE_VAN | {"id": "second"}]}, "evs[1].point"),
        ({"evs": [SITE_VAN | {"min_amps": 12, "max_amps": 10}]}, "evs[0].min_amps"),
        ({"evs": [SITE_VAN] * 20_001}, "evs"),
        ({"solver": {"algorithm": "ga"}}, "solver.algorithm"),
    ],
)
def test_bad_input_names_its_field_and_queues_nothing(embedded, change, field):
    def newest():
        return [job["id"] for job in embedded.http.get("/v1/jobs?kind=site&limit=1").json()["jobs"]]

    before, refused = newest(), embedded.http.post("/v1/jobs", content=json.dumps(CHEAP_HOURS | change))
    assert (refused.status_code, refused.json()["errors"][0]["field"], newest()) == (422, field, before)
