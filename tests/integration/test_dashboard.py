import pytest
from playwright.sync_api import expect

from chargeplan.worker.records.scopes import Scope
from tests.support.browser import MARKUP, expect_drawn, hover, needs_chromium, press, saved, schedule_example
from tests.support.jobs import start_long_job
from tests.support.service import Serve
from tests.support.stations import arrival, new_station

pytestmark = needs_chromium


@pytest.mark.parametrize("width", [1280, 375])
def test_a_newcomer_picks_the_example_and_sees_a_schedule(embedded, page, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(embedded.url)
    page.get_by_label("Cars at once").fill("18")
    schedule_example(page)
    expect(page.get_by_text("finished")).to_be_visible()
    for words in ("Line 3", "N = 18", "K = 7", "lower bound", "its line was full"):
        expect(page.get_by_text(words).first).to_be_attached()
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert len(saved(page, "CSV").splitlines()) == 181


def test_a_file_is_asked_about_once_in_words_and_then_read(embedded, page):
    records = b"""[
        {"Start": "13.03.2027 18:05", "End": "14.03.2027 07:30", "Energy": 11100},
        {"Start": "NA", "End": "NA", "Energy": 5000}
    ]"""
    page.goto(embedded.url)
    page.get_by_label("File", exact=True).set_input_files(
        {"name": "stays.json", "mimeType": "application/json", "buffer": records}
    )
    page.get_by_role("button", name="Schedule").click()
    for words, answer in (
        ("Charger power, kW: the column 'Energy' holds energy", lambda: page.get_by_label("Charger power").fill("3.7")),
        ("Time zone: '13.03.2027 18:05' has no UTC offset", lambda: page.get_by_label("Time zone").fill("Europe/Oslo")),
        ("Unit of energy: values such as", lambda: page.get_by_label("Unit of energy").select_option("Wh")),
        ("Row 2: Start 'NA'", page.get_by_label("Skip bad rows").check),
    ):
        expect(page.get_by_text(words)).to_be_visible()
        answer()
    page.get_by_role("button", name="Schedule").click()
    expect(page.get_by_text("Every car is on time.")).to_be_visible()
    expect(page.get_by_text("arrival from 'Start'")).to_be_visible()


def test_the_list_shows_a_new_job_and_cancels_it(embedded, page):
    page.goto(f"{embedded.url}/#/jobs")
    job_id = start_long_job(embedded.http)["id"]
    row = page.locator("tr", has=page.locator(f"a[href$='{job_id}']"))
    expect(row.locator("progress")).to_be_visible()
    row.get_by_role("button", name="Cancel").click()
    expect(row.get_by_text("cancelled")).to_be_visible()


def test_a_station_is_followed_live_with_its_conflicts_and_ids_stay_text(embedded, page):
    path = new_station(embedded.http, max_active=2)
    page.goto(f"{embedded.url}/#{path.removeprefix('/v1')}")
    expect(page.get_by_text("within the rules")).to_be_visible()
    for name in (MARKUP, "b"):
        embedded.http.post(f"{path}/arrivals", json=arrival(name, 60, 30))
    embedded.http.put(path, json={"lines": 1, "max_active": 1, "max_imbalance": 1, "clock": "manual"})
    expect(page.get_by_text("minute 0 to minute 60: line 1 charges 2 cars where 1 may")).to_be_visible()
    expect(page.get_by_role("cell", name=MARKUP, exact=True).last).to_be_visible()
    expect(page.locator(".timeline").get_by_text("now")).to_be_attached()
    expect(hover(page, "img")).to_contain_text(MARKUP)
    assert page.locator("main img").count() == 0


def test_with_keys_on_it_asks_for_one_and_a_sites_key_opens_only_its_site(tmp_path, page):
    with Serve(tmp_path) as service:
        key = service.new_key()
        page.goto(service.url)
        page.get_by_label("API key").fill("wrong")
        page.get_by_role("button", name="Continue").click()
        expect(page.get_by_text("That key is unknown or revoked.")).to_be_visible()
        page.get_by_label("API key").fill(key)
        page.get_by_role("button", name="Continue").click()
        schedule_example(page)
        expect(page.get_by_text("N = 20")).to_be_attached()

        service.http.put("/v1/sites/own", json={"max_amps": 25}, headers={"Authorization": f"Bearer {key}"})
        _, header = service.quick_key(scope=Scope("site", "own"))
        page.get_by_role("link", name="Sites").click()
        press(page, "Change key")
        page.get_by_label("API key").fill(header["Authorization"].removeprefix("Bearer "))
        press(page, "Continue")
        page.get_by_label("This key cannot list sites").fill("own")
        expect(page.get_by_text("Create a site")).to_be_hidden()
        press(page, "Open")
        press(page, "Plug in")
        expect_drawn(page, "fuse 25 A", "car-1")
        assert b"car-1" in saved(page, "CSV")


def test_a_banner_shows_for_as_long_as_the_solver_compiles(embedded, page):
    page.route("**/healthz", lambda route: route.fulfill(json={"status": "ok", "compiling": True}), times=1)
    page.goto(embedded.url)
    expect(page.get_by_text("The solver is compiling")).to_be_visible()
    expect(page.get_by_text("The solver is compiling")).to_be_hidden()
