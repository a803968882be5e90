"""What a site learns of drivers who state nothing."""

import pytest

from chargeplan.solver.site.live.events import RULES, driver_digest, forgotten
from chargeplan.solver.site.live.replan.habits import Habits
from tests.support.garage import CHEAP_NIGHT, Garage, at
from tests.support.live_site import points

DAYS = 14


def remember(garage, day, *visits):
    """Each visit is (point, driver, hour of arrival, hours, kWh), in the order in which they leave."""
    for point, driver, hour, _, _ in visits:
        garage.arrive(point, arrival=at(hour, day), driver=driver)
    for point, _, hour, hours, kwh in visits:
        garage.read(at(hour + hours, day), **{point: {"energy_kwh": kwh, "suspended": True}})
        garage.depart(point)


def held_by_in_the_evening(garage, driver, point="a"):
    garage.plug_in(point, 10, at(18, DAYS), {"driver": driver})
    garage.run(at(18.5, DAYS))
    return garage.ev(point)["held_by"]


def with_a_night_owl(driver="owl", **config):
    garage = Garage(tariff=CHEAP_NIGHT, every=5, **config)
    for day in range(DAYS):
        remember(garage, day, ("a", driver, 18, 13, 10))
    return garage


@pytest.mark.parametrize(("driver", "point"), [("owl", "b"), (None, "a")])
def test_a_driver_or_a_point_that_always_stays_the_night_waits_for_it(driver, point):
    garage = with_a_night_owl(driver)
    assert held_by_in_the_evening(garage, driver, point) == "price"
    garage.run(at(7, DAYS + 1))
    assert (garage.cars[point].is_full, garage.cars[point].pauses, garage.cost < 2.3) == (True, 1, True)


def test_nobody_waits_on_another_drivers_habit_or_where_the_set_up_forbids_it():
    assert held_by_in_the_evening(with_a_night_owl(), "stranger") is None
    assert held_by_in_the_evening(with_a_night_owl(wait_on_habit=False), "owl") is None


def test_a_forgotten_driver_leaves_no_habit_with_their_name_or_their_point():
    for driver in ("owl", None):
        garage, digest = with_a_night_owl(), driver_digest("owl")
        garage.ended = {serial: forgotten(stay, digest) for serial, stay in garage.ended.items()}
        garage.state = RULES.forget(garage.state, digest)
        assert held_by_in_the_evening(garage, driver) is None


@pytest.mark.parametrize(("minutes", "held_by"), [(480, None), (780, "price")])
def test_a_default_stay_of_the_operators_own_counts_as_stated(minutes, held_by):
    garage = Garage(tariff=CHEAP_NIGHT, default_stay_minutes=minutes, every=5)
    assert held_by_in_the_evening(garage, None) == held_by


@pytest.mark.parametrize("hurried", ["a", "b"])
def test_the_driver_who_usually_leaves_soon_goes_first(hurried):
    garage, other = Garage(max_amps=22, points=points(2), every=2), "ab".replace(hurried, "")
    for day in range(DAYS):
        remember(garage, day, (hurried, "quick", 18, 2, 18), (other, "slow", 18, 13, 18))
    for name in "ab":
        garage.plug_in(name, 18, at(18, DAYS), {"driver": "quick" if name == hurried else "slow"})
    garage.run(at(18.5, DAYS))
    assert garage.amps(garage.now) == {hurried: 16, other: 6}


def test_no_other_field_of_a_stay_tells_who_its_driver_was():
    one, other = (Garage().arrive("a", driver=name) for name in ("owl", "lark"))
    assert forgotten(one, one.driver) == forgotten(other, other.driver)


def test_a_car_that_has_outlasted_all_its_drivers_stays_waits_no_more():
    habits = Habits(list(with_a_night_owl().ended.values()))
    stay = Garage().arrive("a", arrival=at(18, DAYS), driver="owl")
    assert [habits.lengths(stay, 60 * hours)[1] > 3 for hours in (12, 14)] == [True, False]
