import pytest

from chargeplan.solver.inputs.errors import ConflictError, InvalidInputError
from chargeplan.solver.stays.clock import at_wall_time
from tests.support.live_site import SiteController, points


def test_a_car_that_says_nothing_is_planned_for_the_defaults(open_site):
    site = open_site(default_energy_kwh=8, default_stay_minutes=90)
    site.arrive("a")
    assert (site.periods, site.ev("a")["shortfall_kwh"]) == ({"a": [(0, 90, 16)]}, 2)


def test_a_new_car_gets_a_first_charge_at_a_full_site_and_then_its_turn(open_site):
    site = open_site()
    site.arrive("a", 8, 130)
    site.arrive("b", 4, 900, arrival=10)
    assert [site.amps(minute) for minute in (10, 13, 14, 122)] == [
        {"a": 10, "b": 6},
        {"a": 10, "b": 6},
        {"a": 16, "b": 0},
        {"a": 0, "b": 16},
    ]
    site.replan()
    assert [site.ev(name)["expected_kwh"] for name in "ab"] == [8, 4]


def test_a_departure_gives_its_amps_to_a_car_that_lacks_them(open_site):
    site = open_site()
    site.arrive("a", 40, 600)
    site.arrive("b", 40, 600)
    gone = site.depart("a", at=64)
    assert (site.periods["b"][-1], gone.kwh) == ((64, 600, 16), pytest.approx(4 + 40 / 240, abs=0.001))


def test_a_cut_lowers_currents_at_once_and_is_undone_when_it_is_withdrawn(open_site):
    site = open_site()
    site.arrive("a", 8, 120)
    site.tick(10)
    site.configure(limits=[{"max_kw": 2, "from": 10, "until": 60}])
    assert ([site.amps(minute)["a"] for minute in (10, 59, 60)], site.conflicts) == ([8, 8, 16], [])
    site.configure(limits=[])
    assert site.periods["a"][-1][1:] == (120, 16)


def test_a_car_that_cannot_pause_is_lowered_to_its_minimum_and_the_rest_is_reported(open_site):
    site = open_site()
    site.arrive("a", 8, 900, can_pause=False, min_amps=10)
    site.tick(10)
    site.configure(limits=[{"max_amps": 6, "from": 10, "until": 60}])
    assert (site.amps(10), site.conflicts) == ({"a": 10}, [("limit", 10, 60, [1])])
    site.arrive("b", 8, 900)
    assert site.amps(59)["b"] == 0


def test_others_are_planned_around_a_charger_that_cannot_be_reached(open_site):
    site = open_site()
    site.arrive("a", 8, 900)
    site.tick(10)
    site.amend("a", fixed_periods=[site.timed({"start": 0, "end": 100, "amps": 9.5})])
    site.arrive("b", 8, 100)
    assert (site.amps(50), site.conflicts) == ({"a": 10, "b": 6}, [])
    site.configure(limits=[{"max_amps": 8, "from": 20, "until": 30}])
    assert (site.amps(25), site.conflicts) == ({"a": 10, "b": 0}, [("limit", 20, 30, [1])])
    site.amend("a", fixed_periods=None)
    assert (sum(site.amps(25).values()), site.conflicts, site.ev("a")["expected_kwh"]) == (8, [], 8)


@pytest.mark.parametrize(("second", "guard", "raised"), [(10, 15, 11), (45, 15, 11), (46, 15, 12), (10, 120, 13)])
def test_on_the_wall_clock_a_current_falls_at_once_and_rises_only_after_the_guard(second, guard, raised):
    site = SiteController(clock="wall", guard_seconds=guard)
    site.arrive("a", 40, 900)
    site.state = at_wall_time(site.state, site.time(10 + second / 60))
    site.arrive("b", 4, 900)
    assert [site.amps(minute) for minute in (10, raised - 1, raised)] == [{"a": 10, "b": 0}] * 2 + [{"a": 10, "b": 6}]


def test_a_later_arrival_ends_the_stay_on_its_point_and_an_earlier_one_does_not(open_site):
    site = open_site()
    site.arrive("a", 8, 900, arrival=10)
    site.arrive("next", 8, 900, arrival=40, point="a")
    assert site.arrive("missed", 8, 900, arrival=20, point="a").departed is not None
    with pytest.raises(ConflictError, match="point 'a' is taken"):
        site.arrive("same time", 8, 900, arrival=40, point="a")
    assert (list(site.periods), site.past("a")[0].kwh) == (["next"], pytest.approx(2, abs=0.01))


def test_a_car_of_unknown_phases_counts_on_every_line_and_may_be_on_its_first_alone(open_site):
    site = open_site(lines=3, max_amps=32, max_imbalance_amps=20, points=points(lines=[[1, 2, 3]], max_amps=32))
    site.arrive("a", 90, 200)
    assert (site.amps(0), site.ev("a")["lines"]) == ({"a": 20}, (1, 2, 3))
    site.read(5, a={"amps": [20, 20, 20]})
    assert (site.amps(5), site.ev("a")["phases_are_known"]) == ({"a": 32}, True)


def test_at_a_site_without_points_cars_are_dealt_to_the_lines(open_site):
    site = open_site(lines=3, points=None)
    assert [site.arrive(name, 8, 900, point=None, phases=1).line for name in "abcd"] == [1, 2, 3, 1]


def test_a_new_need_counts_what_was_charged(open_site):
    site = open_site()
    site.arrive("a", 2, 900)
    site.tick(60)
    site.amend("a", energy_kwh=6)
    assert (site.periods["a"], site.ev("a")["delivered_kwh"]) == ([(60, 120, 16)], 2)


def test_what_cannot_be_is_refused_and_changes_nothing(open_site):
    site = open_site()
    site.arrive("a", 8, 900, max_amps=10)
    before = site.state
    with pytest.raises(InvalidInputError, match="no point 'z'"):
        site.arrive("z")
    with pytest.raises(InvalidInputError, match="above max_amps"):
        site.amend("a", min_amps=12)
    with pytest.raises(ConflictError, match="parked on point 'a'"):
        site.configure(points=points(lines=[[1]])[1:])
    assert site.state == before


def test_daily_prices_need_a_zone_once_times_are_timestamps():
    daily = [{"from": "22:00", "price": 1}]
    with pytest.raises(InvalidInputError, match="timezone"):
        SiteController(clock="wall", tariff=daily)
    assert SiteController(tariff=daily).arrive("a", 4, 900).periods == [(0, 60, 16)]


def test_a_new_car_does_not_spend_the_support_that_a_running_relay_needs():
    site = SiteController(lines=2, max_amps=[64, 16], max_imbalance_amps=16, points=points(8, lines=[[1], [2]]))
    for name, kwh, arrival in (("d", 8, 0), ("e", 8, 30), ("h", 16, 30), ("a", 16, 30), ("c", 16, 60)):
        site.arrive(name, kwh, 900, arrival=arrival, min_amps=16, can_pause=False)
    assert [site.amps(minute) for minute in (120, 150)] == [
        {"a": 16, "c": 0, "e": 16, "d": 0, "h": 16},
        {"a": 16, "c": 16, "e": 0, "d": 0, "h": 16},
    ]


def test_what_a_charger_held_before_the_car_came_is_not_its_charge(site):
    site.arrive("a", 8, 900, arrival=100)
    site.amend("a", fixed_periods=[site.timed({"start": 0, "end": 115, "amps": 16})])
    assert site.periods["a"] == [(100, 115, 16)]
    assert site.state.kwh_by(site.state.parked("a"), 900) == pytest.approx(1)
