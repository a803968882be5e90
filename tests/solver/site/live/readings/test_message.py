import pytest

from tests.support.live_site import points


@pytest.fixture
def two(open_site):
    """`a` has all the current, and `b`, after its first charge, waits for it."""
    site = open_site()
    site.arrive("a", 40, 600, weight=2)
    site.arrive("b", 40, 600)
    site.tick(20)
    assert site.amps(20) == {"a": 16, "b": 0}
    return site


def test_the_meter_is_believed_over_the_plan(open_site):
    site = open_site()
    site.arrive("a", 8, 900)
    site.read(60, a={"energy_kwh": 3})
    assert (site.periods["a"][-1][1], site.ev("a")["delivered_kwh"]) == (135, pytest.approx(3, abs=0.01))


def test_readings_that_bear_the_plan_out_change_no_current(open_site):
    site = open_site()
    site.arrive("a", 8, 900)
    revision = site.state.revision
    for minute in range(1, 100):
        site.read(minute, a={"energy_kwh": round(minute / 15, 2), "amps": [15.7], "suspended": False})
    assert (site.state.revision, site.periods["a"][-1][1:]) == (revision, (120, 16))


def test_readings_that_are_late_repeated_or_lower_do_no_harm(open_site):
    site = open_site()
    site.arrive("a", 8, 900, arrival=10)
    site.read(70, a={"energy_kwh": 3})
    periods = site.periods
    assert site.read(70, a={"energy_kwh": 3}) == []
    assert site.read(40, a={"energy_kwh": 1, "suspended": True}, stranger={"energy_kwh": 1}) == ["a", "stranger"]
    assert site.read(70, a={"energy_kwh": 0}) == []
    assert site.periods == periods


def test_a_reading_from_before_the_stay_is_not_taken_for_it(open_site):
    site = open_site()
    site.arrive("a", 8, 900, arrival=10)
    assert (site.read(8, a={"energy_kwh": 30, "suspended": True}), site.ev("a")["expected_kwh"]) == (["a"], 8)


def test_a_car_that_tapers_frees_its_amps_and_keeps_one_to_spare(two):
    two.read(20, a={"amps": [7.2]})
    assert two.amps(20) == {"a": 8, "b": 8}
    two.read(35, a={"amps": [7.1]})
    two.replan()
    assert (two.amps(35), two.ev("a")["held_by"]) == ({"a": 8, "b": 8}, None)


def test_a_held_car_that_takes_its_spare_amp_is_let_go(two):
    two.read(20, a={"amps": [7.2]})
    two.read(22, a={"amps": [7.9]})
    two.replan()
    assert two.amps(22) == {"a": 10, "b": 6}


@pytest.mark.parametrize("reading", [{"suspended": True}, {"amps": [0.1]}])
def test_a_car_that_stops_frees_its_amps_and_is_tried_again_until_it_starts(two, reading):
    two.read(20, a=reading)
    assert [two.amps(minute) for minute in (20, 35)] == [{"a": 0, "b": 16}, {"a": 6, "b": 10}]
    two.read(45, a=reading)
    assert [two.amps(minute)["a"] for minute in (45, 74, 75)] == [0, 0, 6]
    two.read(77, a={"amps": [6]})
    two.replan()
    assert two.amps(77) == {"a": 10, "b": 6}


def test_a_full_car_is_tried_again_only_with_amps_that_nobody_wants(two):
    two.read(20, a={"energy_kwh": 2, "suspended": True})
    assert two.periods["a"][0][::2] == (two.periods["b"][-1][1], 6)
    assert (two.ev("a")["state"], two.ev("a")["shortfall_kwh"]) == ("charged", 0)


def test_energy_alone_shows_a_car_that_never_starts(open_site):
    site = open_site()
    site.arrive("a", 40, 600)
    for minute in range(1, 80, 5):
        assert site.amps(minute) == {"a": 16}
        site.read(minute, a={"energy_kwh": 0})
    assert (site.amps(80), site.ev("a")["state"], site.ev("a")["delivered_kwh"]) == ({"a": 6}, "waiting", 0)


def test_energy_alone_does_not_take_a_car_of_one_phase_for_one_that_tapers(open_site):
    site = open_site(lines=3, points=points())
    site.arrive("a", 8, 900)
    for minute in (3, 18):
        site.read(minute, a={"energy_kwh": minute / 15})
    assert (site.periods["a"][-1][1:], site.ev("a")["lines"]) == ((120, 16), (1, 2, 3))


def test_a_reading_corrects_stated_phases_and_clears_the_line_that_they_overload(open_site):
    site = open_site(lines=3, points=points())
    for name in "ab":
        site.arrive(name, 40, 900, phases=1)
    site.read(10, a={"amps": [16, 16, 16]})
    assert (site.ev("a")["lines"], sum(site.amps(10).values()), site.conflicts) == ((1, 2, 3), 16, [])


def test_a_car_that_draws_less_than_its_offer_gives_only_that_much_support(open_site):
    site = open_site(lines=2, max_amps=32, max_imbalance_amps=10, points=points(lines=[[1], [2]], max_amps=32))
    site.arrive("b", 40, 900, max_amps=10)
    site.arrive("a", 90, 900)
    assert site.amps(5) == {"a": 20, "b": 10}
    site.read(5, b={"amps": [8]})
    assert (site.amps(5), site.conflicts) == ({"a": 18, "b": 10}, [])


def test_a_car_that_draws_more_than_its_offer_is_made_room_for(two):
    two.read(20, b={"amps": [10]})
    assert (two.amps(20), two.conflicts) == ({"a": 6, "b": 0}, [])


@pytest.mark.parametrize(("kwh", "due"), [(2, 900), (40, 30)])
def test_a_car_that_still_draws_after_its_hints_keeps_a_share(open_site, kwh, due):
    site = open_site()
    site.arrive("a", kwh, due)
    site.tick(30)
    site.arrive("b", 90, 900, weight=5)
    for minute in range(30, 200, 5):
        site.read(minute, a={"energy_kwh": 2 + (minute - 30) / 40, "amps": [6]})
        assert site.amps(minute)["a"] >= 6


def test_the_building_is_believed_for_five_minutes_and_then_the_higher_holds(open_site):
    site = open_site(base_load=[{"from": 0, "amps": 4}])
    site.arrive("a", 90, 900)
    site.read(10, base_load_amps=9.5)
    assert [site.amps(minute)["a"] for minute in (10, 60)] == [6, 6]
    site.read(12, base_load_amps=[1])
    site.read(15, base_load_amps=[1])
    assert [site.amps(minute)["a"] for minute in (16, 17, 18, 20)] == [6, 15, 15, 12]
    site.read(11, base_load_amps=16)
    assert site.amps(17) == {"a": 15}


def test_lowering_a_car_that_overdraws_is_not_taken_to_free_anything(open_site):
    site = open_site(max_amps=32, points=points(lines=[[1]], max_amps=32))
    site.arrive("a", 90, 900, max_amps=16)
    site.arrive("b", 90, 900, max_amps=16, weight=2)
    site.read(20, a={"amps": [24]})
    assert (site.amps(20), site.conflicts) == ({"a": 16, "b": 8}, [])
    site.configure(limits=[{"max_amps": 20}])
    assert (site.amps(20)["b"], site.conflicts) == (0, [("limit", site.state.now - site.zero, 25, [1])])


def test_a_car_that_falls_back_to_one_of_its_phases_is_lowered_to_the_imbalance_cap_and_stays_there(open_site):
    site = open_site(lines=3, max_amps=32, max_imbalance_amps=20, points=points(max_amps=32))
    site.arrive("a", 90, 900, phases=3)
    site.read(5, a={"amps": [32, 32, 32]})
    site.read(10, a={"amps": [32, 0, 0]})
    for minute in (12, 14):
        site.read(minute, a={"amps": [20, 0, 0]})
        site.replan()
        assert (site.amps(minute), site.conflicts, site.ev("a")["lines"]) == ({"a": 20}, [], (1, 2, 3))
    assert site.ev("a")["delivered_kwh"] == pytest.approx((10 * 3 * 32 + 4 * 20) / 240, abs=0.01)


def test_a_car_that_drew_until_its_offer_ended_is_offered_more(open_site):
    site = open_site()
    site.arrive("a", 2, 900)
    site.read(25, a={"energy_kwh": 25 / 15, "amps": [16]})
    site.read(35, a={"energy_kwh": 2, "amps": [0]})
    assert site.amps(35) == {"a": 16}


def test_a_car_that_draws_in_its_last_minute_goes_on_without_a_pause(open_site):
    site = open_site()
    site.arrive("a", 2, 900)
    site.read(29, a={"energy_kwh": 1.94, "amps": [16]})
    assert [site.amps(minute)["a"] for minute in (29, 30, 31)] == [16, 16, 16]


@pytest.mark.parametrize(("phases", "lines"), [(None, (1, 2, 3)), (3, (1, 2, 3)), (1, (1,))])
def test_phases_that_a_reading_leaves_out_count_as_before(open_site, phases, lines):
    site = open_site(lines=3, points=points())
    site.arrive("a", 90, 900, phases=phases)
    site.read(10, a={"amps": [16]})
    assert (site.ev("a")["lines"], site.ev("a")["phases_are_known"]) == (lines, bool(phases))


def test_a_point_of_one_phase_may_report_it_in_any_place(open_site):
    site = open_site(lines=3, points=points(lines=[[2]]))
    site.arrive("a", 8, 900)
    site.read(15, a={"amps": [0, 16, 0]})
    site.tick(30)
    assert (site.ev("a")["delivered_kwh"], site.ev("a")["expected_kwh"]) == (2, 8)


def test_an_old_reading_corrects_the_energy_and_stops_no_car(open_site):
    site = open_site()
    site.arrive("a", 40, 900)
    site.tick(90)
    site.read(15, a={"energy_kwh": 0.5, "suspended": True})
    assert (site.amps(90), site.ev("a")["delivered_kwh"]) == ({"a": 16}, 5.5)


def test_a_replan_leaves_a_car_in_overtime_its_minimum(open_site):
    site = open_site(tariff=[{"from": 0, "price": 9}, {"from": 200, "price": 1}])
    site.arrive("a", 2, 900)
    site.read(30, a={"energy_kwh": 2, "amps": [16]})
    site.replan()
    assert min(site.amps(minute)["a"] for minute in range(30, 85)) >= 6


def test_a_hold_ends_although_the_cars_readings_have_stopped(open_site):
    site = open_site()
    site.arrive("a", 40, 900)
    site.read(15, a={"amps": [8]})
    site.read(45, base_load_amps=0)
    site.tick(60)
    assert (site.amps(45), site.ev("a")["delivered_kwh"]) == ({"a": 16}, pytest.approx(1 + 1 + 1, abs=0.07))


@pytest.mark.parametrize("reading", [{"amps": [30]}, {"amps": [7]}, {"suspended": True}, {"energy_kwh": 0.1}])
def test_a_reading_that_is_sent_again_changes_nothing(two, reading):
    two.read(25, a=reading)
    first = two.state.revision, two.periods
    two.read(25, a=reading)
    assert (two.state.revision, two.periods) == first


def test_phases_that_were_seen_give_way_to_new_wiring_and_to_more_that_are_stated(open_site):
    site = open_site(lines=3, points=points(lines=[[1]]))
    site.arrive("a", 90, 900)
    site.read(10, a={"amps": [16]})
    site.configure(points=points())
    assert (site.ev("a")["lines"], site.ev("a")["phases_are_known"]) == ((1, 2, 3), False)
    site.read(20, a={"amps": [16, 0, 0]})
    site.amend("a", phases=2)
    assert site.ev("a")["lines"] == (1, 2)
    site.amend("a", phases=1)
    assert site.ev("a")["lines"] == (1, 2)


def test_a_conflict_is_reported_once_it_lies_within_a_week(open_site):
    site = open_site()
    site.arrive("a", 8, 900)
    site.amend("a", fixed_periods=[site.timed({"start": 12_000, "end": 12_060, "amps": 20})])
    site.read(3_000)
    assert site.conflicts == [("fuse", 12_000, 12_060, [1])]


@pytest.mark.parametrize("drawn", [8, 14])
def test_a_car_that_draws_less_than_its_offer_is_offered_it_for_longer(open_site, drawn):
    site = open_site()
    site.arrive("a", 8, 900)
    site.read(15, a={"energy_kwh": drawn / 16, "amps": [drawn]})
    assert (site.periods["a"][-1][1], site.ev("a")["shortfall_kwh"]) == (pytest.approx(1920 / drawn, abs=1), 0)
