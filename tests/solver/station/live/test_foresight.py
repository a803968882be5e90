import pytest

from chargeplan.solver.inputs.times import DAY
from chargeplan.solver.station.live.state import StationStay


def with_history(open_station, **config):
    """On each of ten days a car came at minute 60 and needed the only place at once. One comes at 0 today."""
    station = open_station(**config)
    came = [station.zero + 60 - day * DAY for day in range(1, 11)]
    stay = {"id": "hurried", "fingerprint": "", "line": 1, "weight": 1, "minutes": 60}
    station.remember(
        [StationStay(**stay, serial=-n, arrival=at, due=at + 60, departed=at + 60) for n, at in enumerate(came)]
    )
    station.arrive("first", 20, 20, arrival=0)
    station.arrive("relaxed", 100, 600, arrival=0)
    return station


@pytest.mark.parametrize(("holds", "start"), [(True, 70), (False, 20)])
def test_a_car_with_time_to_spare_leaves_room_for_one_that_comes_every_day(open_station, holds, start):
    station = with_history(open_station, hold_in_rush=holds)
    assert station.rules.could_improve(station.state) == holds
    station.replan()
    assert station.periods["relaxed"] == [(start, start + 100)]


def test_an_arrival_before_a_crowded_time_waits_for_the_replan_which_starts_it_if_it_fits(open_station):
    station = with_history(open_station)
    station.replan()
    station.arrive("short", 15, 600, arrival=25)
    assert station.periods["short"] == [(35, 50)]
    station.replan()
    assert station.periods["short"] == [(25, 40)]


def test_a_car_is_not_held_until_it_is_late(open_station):
    station = with_history(open_station)
    station.replan()
    station.amend("relaxed", due=150)
    assert station.periods["relaxed"] == [(50, 150)]


def test_the_room_is_given_back_when_the_expected_car_has_not_come(open_station):
    station = with_history(open_station)
    station.replan()
    station.depart("first", at=65)
    assert station.rules.could_improve(station.state)
    station.replan()
    assert station.periods["relaxed"] == [(65, 165)]


def test_turning_holds_off_releases_a_car_that_waits_for_an_expected_one(open_station):
    station = with_history(open_station)
    station.replan()
    station.configure(hold_in_rush=False)
    assert station.periods["relaxed"] == [(20, 120)]


def test_a_hold_ends_when_a_cut_would_make_the_car_late(open_station):
    station = with_history(open_station)
    station.replan()
    station.configure(line_limits=[{"max_active": 0, "from": 130, "until": 900}])
    station.replan()
    assert station.periods["relaxed"] == [(20, 120)]


def test_a_lone_car_leaves_room_for_the_one_that_comes_every_day(open_station):
    station = with_history(open_station)
    station.replan()
    station.depart("relaxed", at=1)
    station.replan()
    station.arrive("lone", 100, 600, arrival=20)
    station.replan()
    assert station.periods["lone"] == [(70, 170)]
    station.arrive("hurried", 60, 120, arrival=60)
    station.replan()
    assert (station.periods["hurried"], station.periods["lone"]) == ([(60, 120)], [(120, 220)])
