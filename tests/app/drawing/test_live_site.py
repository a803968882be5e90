import csv

import pytest

from chargeplan.app.drawing.export import export_timeline
from chargeplan.app.drawing.live_site import live_site_timeline
from tests.app.drawing.test_site_job import steps
from tests.support.live_site import SiteController, points


def reasons(site):
    return {bar.id: bar.shortfall_reason and bar.shortfall_reason.message for bar in live_site_timeline(site.state).evs}


@pytest.mark.parametrize("clock", ["manual", "wall"])
def test_each_car_that_falls_short_says_why(clock):
    site = SiteController(clock=clock, guard_seconds=0, max_amps=32)
    site.arrive("a", 40, 60, weight=3)
    site.arrive("b", 7, 120, weight=2)
    site.arrive("c", 3.5, 60)
    site.replan()
    assert reasons(site) == {
        "a": "it takes at most 16 A, and is expected to leave in 60 minutes",
        "b": None,
        "c": "the main fuse leaves too little on line 1",
    }


def test_a_car_that_holds_itself_back_is_not_put_down_to_the_fuse():
    site = SiteController(max_amps=32)
    site.arrive("a", 7, 120)
    site.arrive("b", 7, 120)
    for minute in range(1, 9):
        site.read(minute, a={"amps": [8]}, b={"energy_kwh": 0, "suspended": True})
    assert reasons(site) == {
        "a": "it draws less than it was offered",
        "b": "it has not taken the current that it was offered",
    }


def test_the_loads_begin_now_with_the_building_as_it_was_measured():
    site = SiteController(max_amps=32, base_load=[{"from": 0, "amps": 8}])
    site.arrive("a", 4, 300)
    site.read(30, base_load_amps=2.5)
    timeline = live_site_timeline(site.state)
    assert (timeline.now, steps(timeline.lines[0].total)) == (30, [(30, 18.5), (35, 24), (60, 8), (300, 8)])


def test_a_building_that_is_over_the_fuse_is_drawn_so():
    site = SiteController()
    site.read(0, base_load_amps=20)
    assert steps(live_site_timeline(site.state).lines[0].building) == [(0, 20), (240, 20)]


def test_a_fixed_car_counts_once_and_its_conflict_is_there():
    site = SiteController(max_amps=10)
    site.arrive("a", 8, 300)
    site.amend("a", fixed_periods=[{"start": 0, "end": 60, "amps": 16}])
    timeline = live_site_timeline(site.state)
    assert (timeline.evs[0].is_fixed, steps(timeline.lines[0].total)[:2]) == (True, [(0, 16), (60, 0)])
    assert [(conflict.rule, conflict.end) for conflict in timeline.conflicts] == [("fuse", 60)]
    (row,) = csv.DictReader(export_timeline(timeline, "csv").decode().splitlines())
    assert (row["amps"], row["expected_kwh"], row["shortfall_kwh"]) == ("16", "4.0", "4.0")
    assert "cannot be reached" in row["shortfall_reason"]
    assert export_timeline(timeline, "png").startswith(b"\x89PNG")


def test_the_imbalance_allows_for_a_car_of_unknown_phases_having_one():
    site = SiteController(lines=3, max_imbalance_amps=10, points=points())
    site.arrive("a", 40, 600)
    assert live_site_timeline(site.state).imbalance_amps.values[0] == 10
