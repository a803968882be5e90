import json
import math

import pytest

STATION = {"max_active": 2, "max_imbalance": 0.5}
FIRST = {"id": "first", "arrival": 0, "charging_minutes": 10, "due": 20, "line": 1}
STAMPED = {"arrival": "2026-10-24T20:00Z", "due": "2026-10-25T08:00Z"}
OSLO = {"timezone": "Europe/Oslo"}


def refusal(http, body):
    before = http.get("/v1/jobs?limit=1").json()["jobs"]
    response = http.post("/v1/jobs", content=body if isinstance(body, bytes) else json.dumps(body))
    assert (response.status_code, response.headers["content-type"]) == (422, "application/problem+json")
    assert [job["id"] for job in http.get("/v1/jobs?limit=1").json()["jobs"]] == [job["id"] for job in before]
    return response.json()["errors"][0]


@pytest.mark.parametrize(
    ("station", "change", "field", "words"),
    [
        ({}, {"arrival": math.nan}, "arrival", "finite"),
        ({}, {"arrival": -1}, "arrival", "0 or more"),
        ({}, {"arrival": True}, "arrival", "number"),
        ({}, {"arrival": "20261025"}, "arrival", "RFC 3339"),
        ({}, {"due": 1e300}, "due", "at most"),
        ({}, {"due": 10**7}, "due", "five years"),
        ({}, {"charging_minutes": math.inf}, "charging_minutes", "finite"),
        ({}, {"charging_minutes": 0}, "charging_minutes", "greater than 0"),
        ({}, {"charging_minutes": 10**400}, "charging_minutes", "must be"),
        ({}, {"charging_minutes": "10"}, "charging_minutes", "number"),
        ({}, {"charging_minutes": None, "energy_kwh": 5}, "energy_kwh", "charger_kw"),
        ({}, {"weight": 1.5}, "weight", "integer"),
        ({}, {"id": "first"}, "id", "duplicate"),
        ({}, {"line": 4}, "line", "lines 1 to 3"),
        ({}, {"wieght": 2}, "wieght", "did you mean weight"),
        ({}, STAMPED, "arrival", "all times as numbers"),
        ({"points_per_line": 1}, {}, "line", "more cars than"),
        ({"points_per_line": [1, 0, 0]}, {"line": None}, "line", "more cars than"),
        ({"line_limits": [{"line": 2, "max_active": 0}]}, {"line": 2}, "line", "never charge"),
    ],
)
def test_a_bad_car_is_named_with_its_field(embedded, station, change, field, words):
    bad = FIRST | {"id": "bad"} | change
    fault = refusal(embedded.http, {"station": STATION | station, "evs": [FIRST, bad]})
    assert (fault["ev"], fault["field"]) == (bad["id"], f"evs[1].{field}")
    assert words in fault["message"]


@pytest.mark.parametrize(
    ("zone", "due", "words"),
    [
        ({}, "2026-10-25T09:00", "timezone"),
        (OSLO, "2026-10-25T02:30", "twice"),
        (OSLO, "2027-03-28T02:30", "not exist"),
    ],
)
def test_a_local_time_that_is_not_one_instant_is_refused(embedded, zone, due, words):
    fault = refusal(embedded.http, {"station": STATION | zone, "evs": [FIRST | STAMPED | {"due": due}]})
    assert (fault["field"], words in fault["message"]) == ("evs[0].due", True)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"station": STATION | {"max_imbalance": 0.4}}, "station.max_imbalance"),
        ({"station": STATION | {"timezone": "../etc"}}, "station.timezone"),
        ({"station": STATION | {"points_per_line": [1, 2]}}, "station.points_per_line"),
        ({"station": STATION | {"points_per_line": "many"}}, "station.points_per_line"),
        (
            {"station": STATION | {"line_limits": [{"max_active": 1, "from": 9, "until": 3}]}},
            "station.line_limits[0].until",
        ),
        ({"evs": [FIRST | {"energy_kwh": 3}]}, "evs[0]"),
        ({"evs": [FIRST | {"id": "\ud800"}]}, "evs[0].id"),
        ({"solver": {"time_limit_seconds": 601}}, "solver.time_limit_seconds"),
        ({"solver": {"algorithm": "acs"}, "evs": [FIRST | {"id": str(n)} for n in range(2001)]}, "solver.algorithm"),
    ],
)
def test_other_faults_name_their_field(embedded, change, field):
    assert refusal(embedded.http, {"station": STATION, "evs": [FIRST]} | change)["field"] == field


@pytest.mark.parametrize("body", [b"", b"{", b"null", b"\xff\xff", b"[" * 100_000, b"9" * 9000], ids=range(6))
def test_a_body_that_is_no_request_is_refused(embedded, body):
    assert refusal(embedded.http, body)["field"] == "body"
