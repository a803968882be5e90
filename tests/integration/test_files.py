import pytest

from tests.support.swollen_workbooks import SWOLLEN

TABLE = "Plate;Start;End;Energy (kWh)\nAB 1;13.03.2027 18:05;14.03.2027 07:30;11,1\nCD 2;NA;NA;5\n".encode("utf-16")
QUERY = {"max_active": 2, "max_imbalance": 0.5, "timezone": "Europe/Oslo", "charger_kw": 3.7, "wait": 30}


def test_a_file_is_scheduled_and_comes_back_in_each_form(http):
    refused = http.post("/v1/jobs/csv", params=QUERY, content=TABLE)
    assert [fault["field"] for fault in refused.json()["errors"]] == ["skip_bad_rows", "row 3"]
    job = http.post("/v1/jobs/csv", params=QUERY | {"skip_bad_rows": True, "from": "2027-03-01"}, content=TABLE).json()
    assert (job["schedule"]["evs"][0]["end"], job["notes"][1]) == ("2027-03-13T21:05:00+01:00", "Skipped 1 bad row:")
    for form, media_type in (("csv", "text/csv"), ("svg", "image/svg+xml"), ("json", "application/json")):
        response = http.get(f"/v1/jobs/{job['id']}/schedule", params={"format": form})
        assert (response.headers["content-type"].split(";")[0], "AB 1" in response.text) == (media_type, True)


def test_records_in_watt_hours_are_asked_about_once_and_then_scheduled(embedded):
    records = [{"start": "2027-03-13 18:05", "end": "2027-03-14 07:30", "TotalEnergy": 11100}]
    asked = {fault["field"] for fault in embedded.http.post("/v1/jobs/csv", json=records).json()["errors"]}
    assert asked == {"max_active", "max_imbalance", "timezone", "charger_kw", "energy_unit"}
    job = embedded.http.post("/v1/jobs/csv", params=QUERY | {"energy_unit": "wh"}, json=records).json()
    assert job["schedule"]["evs"][0]["end"] == "2027-03-13T21:05:00+01:00"


def test_a_swollen_workbook_is_refused_and_the_api_lives_on(embedded):
    before = embedded.children("api")
    response = embedded.http.post("/v1/jobs/csv", params=QUERY, content=SWOLLEN["one long string in 200,000 cells"]())
    assert (response.status_code, response.json()["errors"][0]["field"]) == (422, "file")
    assert embedded.children("api") == before


@pytest.mark.parametrize("change", [{"max_activ": 2}, {"max_active": 0}, {"timezone": "Mars"}])
def test_a_fault_in_the_query_is_named(embedded, change):
    response = embedded.http.post("/v1/jobs/csv", params=QUERY | change, content=TABLE)
    assert (response.status_code, next(iter(change)) in response.json()["detail"]) == (422, True)


def test_a_form_brings_a_sites_wiring_and_prices_and_the_job_is_compared(embedded):
    files = {
        "file": "arrival,due,kWh\n0,240,3.68\n0,240,3.68",
        "site": '{"lines": 1, "max_amps": 21}',
        "tariff": "from;ct/kWh\n00:00;100\n01:00;50".encode("utf-16"),
        "base_load": "from,amps\n00:00,5",
    }
    job = embedded.http.post("/v1/jobs/csv", params={"wait": 30, "algorithm": "equal"}, files=files).json()
    assert (job["plan"]["algorithm"], job["plan"]["cost"]) == ("equal", 5.52)
    no_control = embedded.http.get(f"/v1/jobs/{job['id']}/comparison").json()["no_control"]
    assert (no_control["cost"], no_control["peak_amps"]) == (7.36, 37)


@pytest.mark.parametrize(
    ("sent", "field"),
    [
        ({"files": {"site": "{}"}}, "file"),
        ({"files": {"file": TABLE, "prices": "1"}}, "prices"),
        ({"content": TABLE, "headers": {"Content-Type": "multipart/form-data"}}, "body"),
    ],
)
def test_a_fault_in_a_form_is_named(embedded, sent, field):
    assert embedded.http.post("/v1/jobs/csv", **sent).json()["errors"][0]["field"] == field
