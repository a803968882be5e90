"""Cars whose drivers state nothing, or that do not do as they are told."""

import pytest

from tests.support.garage import CHEAP_NIGHT, Garage, at
from tests.support.live_site import points


def test_the_built_in_defaults_are_no_reason_to_wait():
    garage = Garage(tariff=CHEAP_NIGHT, default_stay_minutes=480, default_energy_kwh=30)
    car = garage.plug_in("a", 10, at(17))
    garage.run(at(18))
    assert car.is_full


def test_a_new_car_shares_with_one_that_charges():
    garage = Garage(max_amps=20, every=2)
    garage.plug_in("a", 30, 0, phases=1)
    garage.run(30)
    car = garage.plug_in("b", 6)
    garage.run(150)
    assert car.is_full


def test_nothing_changes_when_the_defaults_run_out():
    garage = Garage(max_amps=16, points=points(lines=[[1]]), every=5)
    cars = [garage.plug_in(name, 20, 0, phases=1) for name in "abc"]
    garage.run(at(20))
    assert [(car.is_full, car.pauses <= 3) for car in cars] == [(True, True)] * 3


def test_a_car_with_no_readings_keeps_its_offer_beyond_the_defaults():
    garage = Garage()
    garage.arrive("a")
    assert (garage.amps(at(35)), garage.ev("a")["expected_kwh"]) == ({"a": 16}, 30)
    garage.tick(at(35))
    assert (garage.amps(at(60)), garage.ev("a")["delivered_kwh"]) == ({"a": 16}, 30)


@pytest.mark.parametrize("sends_amps", [True, False])
def test_a_car_waits_only_on_the_current_that_it_has_been_seen_to_take(sends_amps):
    garage = Garage(max_amps=40, points=points(max_amps=32), tariff=CHEAP_NIGHT, every=5)
    garage.meter = garage.meter if sends_amps else lambda car: {"energy_kwh": round(car.kwh, 3)}
    car = garage.plug_in("a", 14, at(18), {"kwh": 14, "due": at(2, day=1)}, phases=1)
    garage.run(at(2, day=1))
    assert (car.is_full, garage.cost < 0.9 * 14 * 0.4) == (True, True)


@pytest.mark.parametrize("least", [8, 10, 13])
def test_a_car_that_draws_nothing_on_a_low_offer_is_tried_on_more(least):
    garage = Garage(max_amps=20, every=2)
    garage.plug_in("a", 60, 0, {"weight": 2})
    car = garage.plug_in("b", 1, least_amps=least)
    garage.run(32)
    assert car.kwh > 0
    garage.unplug("a")
    garage.run(60)
    assert car.is_full


def test_a_car_that_stops_when_it_is_lowered_is_not_taken_for_full():
    garage = Garage(building=lambda minute: 19 * (20 <= minute < 40))
    car = garage.plug_in("a", 10, 0, least_amps=8)
    garage.run(30)
    assert (garage.ev("a")["state"], garage.ev("a")["held_by"]) == ("paused", "fuse")
    garage.run(90)
    assert car.is_full


@pytest.mark.parametrize("delay", [1, 5])
@pytest.mark.parametrize("says_suspended", [False, True])
def test_a_car_gets_time_to_start(delay, says_suspended):
    garage = Garage()
    garage.meter = lambda car: {"amps": car.phase_amps(), "suspended": says_suspended and not car.amps}
    car = garage.plug_in("a", 30, 0, start_minutes=delay)
    garage.run(30)
    assert car.kwh == pytest.approx((30 - delay) * 0.184)


def night_of_a_sleeper(garage, day, **said):
    said |= {"kwh": 15, "due": at(6, day + 1), "phases": 3, "max_amps": 16}
    garage.plug_in("a", 15, at(20, day), said, sleeps_after_minutes=60)
    garage.run(at(6, day + 1))
    return garage.warnings, garage.unplug("a").is_full


@pytest.mark.parametrize(("site_says", "car_says"), [(True, None), (False, True)])
def test_a_car_that_is_kept_awake_is_never_paused(site_says, car_says):
    garage = Garage(tariff=CHEAP_NIGHT, keep_awake=site_says, every=5)
    assert night_of_a_sleeper(garage, 0, keep_awake=car_says) == ([], True)


def test_a_car_that_does_not_wake_is_reported_and_its_drivers_next_stays_are_kept_awake():
    garage = Garage(tariff=CHEAP_NIGHT, every=5)
    nights = [night_of_a_sleeper(garage, day, driver=driver) for day, driver in enumerate(["x", "x", "y"])]
    assert nights == [([("car_asleep", "a")], False), ([], True), ([("car_asleep", "a")], False)]


def test_a_car_that_is_kept_awake_is_the_last_to_be_paused():
    garage = Garage(building=lambda minute: 18 * (minute >= 20))
    garage.plug_in("a", 60, 0, {"weight": 9})
    garage.plug_in("b", 60, 0, {"keep_awake": True})
    garage.run(21)
    assert garage.amps(21) == {"a": 0, "b": 7}


def test_a_full_car_keeps_an_offer_while_nobody_else_wants_it():
    garage = Garage(max_amps=16)
    car = garage.plug_in("a", 2, 0)
    garage.run(100)
    car.need_kwh += 3  # it warms up
    garage.run(120)
    assert car.is_full
    garage.plug_in("b", 20)
    garage.run(125)
    assert garage.amps(125) == {"a": 0, "b": 16}


def test_what_is_remembered_of_a_drivers_car_never_counts_for_a_fuse():
    garage = Garage(max_amps=16, every=2)
    garage.plug_in("a", 1, 0, {"driver": "x"}, phases=1)
    garage.run(30)
    garage.unplug("a")
    garage.plug_in("b", 30, phases=1)
    garage.run(40)
    garage.plug_in("a", 30, said={"driver": "x"}, phases=3)
    garage.run(60)
    assert (garage.most_over, garage.ev("a")["lines"]) == (0, (1, 2, 3))


def test_a_metered_car_that_cannot_pause_is_not_held_by_a_cut_within_its_default_stay():
    garage = Garage(limits=[{"max_amps": 0, "from": 420, "until": 450}])
    car = garage.plug_in("a", 20, 0, {"can_pause": False})
    garage.run(120)
    assert car.is_full


def test_a_car_that_leaves_some_of_its_offer_is_held_by_nothing():
    garage = Garage(max_amps=12)
    garage.plug_in("a", 20, 0, most_amps=10)
    garage.run(5)
    assert (garage.amps(5), garage.ev("a")["held_by"]) == ({"a": 12}, None)
