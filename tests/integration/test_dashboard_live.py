from urllib.parse import quote, urlsplit

import pytest
from playwright.sync_api import expect

from tests.support.browser import MARKUP, expect_drawn, needs_chromium, press

pytestmark = needs_chromium


def create(service, page, kind, name, clock="real time"):
    page.goto(f"{service.url}/#/{kind}s")
    page.get_by_label("Name").fill(name)
    page.get_by_label("Clock").select_option(clock)
    press(page, "Create")
    return f"/v1/{kind}s/{quote(name, safe='')}"


@pytest.mark.parametrize(("kind", "drawn"), [("site", "fuse 32 A"), ("station", "N = 2")])
def test_a_newcomer_creates_one_plugs_a_car_in_and_out_and_deletes_it(embedded, page, kind, drawn):
    path = create(embedded, page, kind, f"{MARKUP} 50% #?")
    press(page, "Plug in")
    expect_drawn(page, drawn)
    press(page, "Unplug car-1")
    expect(page.get_by_text("Cars that have left")).to_be_visible()
    assert [ev["id"] for ev in embedded.http.get(f"{path}/history").json()["evs"]] == ["car-1"]
    assert page.locator("main img").count() == 0
    page.on("dialog", lambda dialog: dialog.accept())
    press(page, "Delete")
    expect(page.get_by_text(f"Create a {kind}")).to_be_visible()
    assert embedded.http.get(path).status_code == 404


def test_creating_never_replaces_a_site_that_is_there(embedded, page):
    embedded.http.put("/v1/sites/in-use", json={"max_amps": 10})
    path = create(embedded, page, "site", "in-use")
    expect(page.get_by_text("Name: there is already a site of this name")).to_be_visible()
    assert embedded.http.get(path).json()["max_amps"] == 10


def test_a_clock_is_moved_by_hand_and_only_free_points_are_offered(embedded, page):
    create(embedded, page, "site", "by-hand", "moved by hand")
    page.get_by_label("Phases").select_option("1")
    press(page, "Plug in")
    expect(page.get_by_label("Point").locator("option")).to_have_text(["p2", "p3", "p4", "p5", "p6"])
    expect(page.get_by_text("it takes at most 16 A, and is expected to leave in 240 minutes")).to_be_visible()
    press(page, "+1 h")
    expect(page.get_by_role("cell", name="3.7 of 20.0")).to_be_visible()


def test_a_fixed_car_and_its_conflict_are_shown(embedded, page):
    http, path = embedded.http, "/v1/sites/cut-off"
    http.put(path, json={"lines": 1, "max_amps": 10, "clock": "manual"})
    page.goto(f"{embedded.url}/#/sites/cut-off")
    expect(page.get_by_text("within the rules")).to_be_visible()
    http.post(f"{path}/arrivals", json={"id": "van", "energy_kwh": 30})
    http.patch(f"{path}/evs/van", json={"fixed_periods": [{"start": 0, "end": 60, "amps": 16}]})
    expect(page.get_by_text("minute 0 to minute 60: line 1 of the site carries 16 A where")).to_be_visible()
    expect(page.get_by_role("cell", name="16 A fixed")).to_be_visible()
    expect(page.get_by_role("cell", name="its charger cannot be reached")).to_be_visible()


@pytest.mark.parametrize("kind", ["site", "station"])
def test_an_example_day_plays_by_itself_and_goes_on_after_a_reload(embedded, page, kind):
    page.goto(f"{embedded.url}/#/{kind}s")
    press(page, "▶ Play an example day")
    expect(page.get_by_role("button", name="Unplug").first).to_be_visible()
    press(page, "Pause")
    embedded.http.post(f"/v1{urlsplit(page.url).fragment}/clock", json={"now": "2027-03-18T00:00:00Z"})
    page.reload()
    press(page, "▶ Play")
    expect(page.get_by_text("The day is over")).to_be_visible()
