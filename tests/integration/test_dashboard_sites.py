import pytest
from playwright.sync_api import expect

from chargeplan.app.examples import TWO_CARS
from chargeplan.solver.site.example import example_site
from tests.support.browser import MARKUP, expect_drawn, hover, needs_chromium, press, saved
from tests.support.cases import request_of

pytestmark = needs_chromium

# The car wants twice what its circuit lets through in its hour.
NARROW = {
    "site": {
        "max_amps": 25,
        "volts": 250,
        "max_imbalance_amps": 20,
        "circuits": [{"id": MARKUP, "max_amps": 8}, *({"id": f"wing {n}", "max_amps": 10 + n} for n in range(4))],
        "points": [{"id": MARKUP, "lines": [2], "max_amps": 16, "circuit": MARKUP}],
        "base_load": [{"from": 0, "amps": 5}],
        "tariff": [{"from": 0, "price": 0.5}],
    },
    "evs": [{"id": MARKUP, "point": MARKUP, "arrival": 0, "due": 60, "energy_kwh": 4}],
}


def open_job(service, page, request):
    job_id = service.http.post("/v1/jobs?wait=300", json=request).json()["id"]
    page.goto(f"{service.url}/#/jobs/{job_id}")
    return job_id


def give(page, label, name, text):
    file = {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
    page.get_by_label(label, exact=True).set_input_files(file)


def test_a_table_and_its_files_become_a_site_that_is_compared(embedded, page):
    """Two cars need an hour at 16 A each, and only one fits beside the building. The first hour is the dear one."""
    page.goto(embedded.url)
    page.get_by_label("A site").check()
    give(page, "File", "stays.csv", "arrival,due,kWh\n0,240,3.68\n0,240,3.68")
    press(page, "Schedule")
    expect(page.get_by_text("Main fuse, A: is required")).to_be_visible()
    page.get_by_label("Main fuse").fill("21")
    give(page, "Wiring", "wiring.json", '{"lines": 1, "max_amps": 99}')
    give(page, "Base load", "building.csv", "from,amps\n00:00,5")
    give(page, "Tariff", "prices.csv", "nothing of the kind")
    press(page, "Schedule")
    expect(page.get_by_role("alert").get_by_text("Tariff: ")).to_be_visible()
    give(page, "Tariff", "prices.csv", "from;ct/kWh\n00:00;100\n01:00;50")
    press(page, "Schedule")
    for way, figures in (
        ("This plan", ["0", "0.0", "7.4", "3.68", "0.500", "3.7", "21", "0"]),
        ("Equal shares", ["0", "0.0", "7.4", "5.52", "0.750", "3.7", "21", "0"]),
        ("No control", ["0", "0.0", "7.4", "7.36", "1.000", "7.4", "37", "60"]),
    ):
        expect(page.locator("tr", has_text=way).locator("td")).to_have_text([way, *figures])
    expect(page.get_by_text("Assumed: up to 16 A, for 2 cars")).to_be_visible()


def test_a_series_is_drawn_and_described_before_the_job_is_sent(embedded, page):
    page.goto(embedded.url)
    page.get_by_label("A site").check()
    give(
        page,
        "Base load",
        "meter.csv",
        f"until,{MARKUP.replace(',', '')} kW\n2027-05-14T09:00Z,6.9\n2027-05-14T10:00Z,13.8",
    )
    expect(page.get_by_text("lowest 10, mean 15, highest 20 A")).to_contain_text(MARKUP[:8])
    expect(page.locator("svg").get_by_text("Base load, A on the busiest line")).to_be_visible()


def test_the_example_follows_the_kind_and_takes_another_fuse(embedded, page):
    page.goto(embedded.url)
    press(page, "Use the example day")
    expect(page.get_by_text("The example day: 180 cars")).to_be_visible()
    page.get_by_label("A site").check()
    expect(page.get_by_text("The example day: 24 cars")).to_be_visible()
    page.get_by_label("Main fuse").fill("80")
    press(page, "Schedule")
    expect_drawn(page, "fuse 80 A", "ev-024", "Headroom of level-3")


def test_a_job_shows_its_loads_and_who_is_short_and_names_stay_text(embedded, page):
    open_job(embedded, page, NARROW)
    expect_drawn(page, "Line 2 · at most 13 A", "fuse 25 A", "cap 20 A", "Price", "Headroom of <img src=x oner…")
    short = page.locator("section", has_text="Who is short, and why")
    expect(short).to_contain_text(f"2.0 of 4.0the fuse of circuit '{MARKUP}' leaves too little on line 2")
    expect(hover(page, "img")).to_contain_text(f"{MARKUP} on L2, at {MARKUP}")
    assert page.locator("main img, .timeline a").count() == 0
    for form, start in (("CSV", b"id,lines"), ("SVG", b"<?xml"), ("PNG", b"\x89PNG")):
        assert saved(page, form).startswith(start)


def test_any_circuit_can_be_drawn_and_the_chart_keeps_its_room_on_a_phone(embedded, page):
    open_job(embedded, page, NARROW)
    expect_drawn(page, "Headroom of wing 2")
    expect(page.get_by_text("Headroom of wing 3")).to_have_count(0)
    page.get_by_label("Draw wing 3").check()
    expect_drawn(page, "Headroom of wing 3 · at least 13 A")
    page.set_viewport_size({"width": 375, "height": 800})
    expect(page.locator(".timeline .main-svg").first).to_have_attribute("width", "341")
    chart, below = (page.locator(selector).first.bounding_box() for selector in (".timeline .main-svg", ".pair"))
    assert chart["y"] + chart["height"] < below["y"]
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_the_list_has_both_kinds_of_job(embedded, page):
    ids = [embedded.http.post("/v1/jobs?wait=300", json=request).json()["id"] for request in (NARROW, TWO_CARS)]
    page.goto(f"{embedded.url}/#/jobs")
    for kind, job_id in zip(("Of sites", "Of stations"), ids, strict=True):
        expect(page.locator("section", has_text=kind).locator(f"a[href$='{job_id}']")).to_be_visible()


def test_thousands_of_cars_open_on_a_stretch_that_can_be_made_out(embedded, page):
    open_job(embedded, page, request_of(example_site(evs=100, days=30), algorithm="fcfs"))
    expect(page.get_by_text("The 200 that lack the most")).to_be_visible()
    expect_drawn(page, "Price")
    first, last = page.evaluate("document.querySelector('.timeline').layout.xaxis.range")
    assert (last - first) / 1440 == pytest.approx(6, abs=2)
