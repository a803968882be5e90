import json
from pathlib import Path
from uuid import uuid4

import pytest
from playwright.sync_api import expect

from chargeplan import Client, SiteArrival, SiteConfig, SolarStep
from tests.support.browser import needs_chromium
from tests.support.service import chargeplan

EXAMPLES = Path(__file__).parents[2] / "examples"
SITE = {"lines": 1, "volts": 250, "max_amps": 40, "timezone": "Europe/Oslo", "peak_charges": [{"price_per_kw": 10}]}
VAN = {"id": "van", "arrival": "2027-03-15T08:00", "due": "2027-03-15T16:00", "energy_kwh": 24, "phases": 1}
SUN = [{"from": "00:00", "kw": 0}, {"from": "08:00", "kw": 1}]
JOB = {"site": SITE | {"solar": SUN, "kwh_value": 9}, "evs": [VAN], "solver": {"max_iterations": 2}}


def test_a_job_is_billed_compared_checked_and_drawn(embedded):
    http = embedded.http
    job = http.post("/v1/jobs?wait=300", json=JOB).json()
    path, plan = f"/v1/jobs/{job['id']}", job["plan"]
    peaks = [{"charge": 0, "period": "2027-03", "kw": 2, "kw_without": 0}]
    assert plan["bill"] == {"energy_cost": 0, "peak_cost": 20, "solar_kwh": 8, "peaks": peaks}
    assert (plan["total"], plan["total_lower_bound"]) == (20, pytest.approx(20, rel=0.01))
    assert http.get(f"{path}/comparison").json()["no_control"]["bill"]["peak_cost"] == 30
    grid = http.get(f"{path}/plan/timeline").json()["grid"]
    assert [set(grid[curve]["values"]) for curve in ("total", "solar", "peak")] == [{2}, {1}, {2}]
    assert "billed peak" in http.get(f"{path}/plan?format=svg").text


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"peak_charges": [{"price_per_kw": 1, "window_minutes": 7}]}, "peak_charges[0].window_minutes"),
        ({"peak_charges": [{"steps": [{"from_kw": 5, "price": 1}] * 2}]}, "peak_charges[0].steps[1].from_kw"),
        ({"fees": [{"price": 1}] * 101}, "fees"),
        ({"export_price": [{"from": "00:00"}]}, "export_price[0].price"),
        ({"timezone": None}, "timezone"),
    ],
)
def test_a_bad_bill_gets_a_422_that_names_the_field(embedded, change, field):
    job = embedded.http.post("/v1/jobs", json={"site": SITE | change, "evs": []})
    live = embedded.http.put(f"/v1/sites/{uuid4()}", json=SITE | change)
    assert [(one.status_code, one.json()["errors"][0]["field"]) for one in (job, live)] == [
        (422, f"site.{field}"),
        (422, field),
    ]


def live_site(service):
    site = Client(service.url).site(str(uuid4()))
    site.put(SiteConfig(**SITE, clock="manual", solver={"max_iterations": 2}))
    site.put_solar([SolarStep(**step) for step in SUN])
    site.arrive(SiteArrival(**VAN, max_amps=16))
    assert not site.plan(300).optimizing
    site.set_clock("2027-03-15T10:00")
    return site


def test_a_live_site_aims_at_a_peak_and_keeps_it_through_a_put(embedded):
    site = live_site(embedded)
    site.put(SiteConfig(**SITE, clock="manual", fees=[{"price": 1}]))
    bill = site.bill()
    assert (bill.peaks[0].kw, bill.solar_kwh) == (pytest.approx(2, abs=0.3), pytest.approx(2, abs=0.1))


@needs_chromium
def test_the_dashboard_shows_the_bill_of_a_job_and_of_a_live_site(embedded, page):
    job_id = embedded.http.post("/v1/jobs?wait=300", json=JOB).json()["id"]
    page.goto(f"{embedded.url}/#/jobs/{job_id}")
    expect(page.get_by_text("the billed peak is a mean")).to_be_visible()
    expect(page.get_by_text("For peaks")).to_be_visible()
    page.goto(f"{embedded.url}/#{live_site(embedded).path.removeprefix('/v1')}")
    expect(page.get_by_text("Cost so far")).to_be_visible()
    expect(page.get_by_text("Grid ·")).to_be_visible()


def test_the_commands_print_the_bills_parts():
    files = EXAMPLES / "stays.csv", "--solar", EXAMPLES / "solar.csv", "--until", "2027-03-15T09:00"
    flags = *files, "--max-amps", 125, "--timezone", "Europe/Oslo", "--peak-price", 8, "--max-iterations", 1
    for command in (["solve"], ["size", "--try-amps", 125]):
        printed = chargeplan(*command, *flags).stdout
        assert all(part in printed for part in ("Solar used", "Billed peak", "Cost of peaks", "no control")), printed
    replayed = json.loads(chargeplan("replay", *flags, "--json").stdout)
    assert replayed["live"]["hybrid"]["bill"]["peak_cost"] < replayed["no_control"]["bill"]["peak_cost"]
