"""The array-level entry, with what a live site needs of it."""

from itertools import pairwise

import numpy as np
import pytest

from chargeplan.solver import SiteClaim, SiteOptions, verify
from chargeplan.solver.site.example import example_site
from chargeplan.solver.site.model.problem import Connection
from chargeplan.solver.site.model.series import Horizon
from chargeplan.solver.site.planner.grid import Grid, translate
from chargeplan.solver.site.planner.instance import Periods, delivered_kwh
from chargeplan.solver.site.planner.planner import Planner
from chargeplan.solver.site.solving import find_periods
from tests.support.site_cases import car, problem, random_site

QUICK = SiteOptions(max_iterations=2, time_limit_seconds=600)


def instance_of(*evs, fleet=None, **site):
    instance = translate(problem(*evs, **site)).instance
    return instance._replace(fleet=instance.fleet._replace(**{k: np.array(v) for k, v in (fleet or {}).items()}))


def plan_of(*by_car):
    rows = [(ev, *period) for ev, periods in enumerate(by_car) for period in periods]
    return Periods(*np.array(rows, np.int64).reshape(-1, 4).T, np.zeros(len(by_car), np.int64))


def noise(instance, random):
    cuts = [np.unique(random.integers(-5, instance.minutes + 5, 6)).tolist() for _ in range(instance.size)]
    return plan_of(*([(*span, random.integers(40)) for span in pairwise(own)] for own in cuts))


def as_claim(given, periods):
    _, horizon, _, stays = translate(given)
    evs = [
        {
            "id": ev.id,
            "lines": stay.connections[choice].lines,
            "periods": [{"start": horizon.origin + a, "end": horizon.origin + b, "amps": amps} for a, b, amps in own],
        }
        for ev, stay, choice, own in zip(given.evs, stays, periods.choice, periods.by_car(), strict=True)
    ]
    return SiteClaim(evs=evs)


def loads(instance, periods):
    found = np.zeros((len(instance.capacity), instance.minutes), np.int64)
    for ev, start, end, amps in zip(*periods[:4], strict=True):
        found[:, start:end] += instance.coefficients[instance.fleet.wiring[ev] + periods.choice[ev], :, None] * amps
    return found


def test_any_periods_are_made_into_a_plan_that_obeys_the_rules_and_is_then_kept_whole():
    random = np.random.default_rng(1)
    for seed in range(150):
        given = random_site(seed)
        instance = translate(given).instance
        planner = Planner(instance)
        for periods in (planner.keep(noise(instance, random)), planner.fill()):
            assert verify(given, as_claim(given, periods)).violations == [], seed
        assert planner.keep(periods).by_car() == periods.by_car()


def test_with_running_cars_and_a_background_nothing_adds_to_an_excess_and_no_car_stops_that_must_not():
    random = np.random.default_rng(2)
    for seed in range(60):
        instance = translate(random_site(seed)).instance
        fleet, size = instance.fleet, instance.size
        is_running = (random.random(size) < 0.6) & (fleet.min_amps <= fleet.max_amps)
        fleet = fleet._replace(arrival=fleet.arrival * ~is_running, amps_now=fleet.max_amps * is_running)
        background = fleet.wiring[:1], *(random.integers(low, high, 1) for low, high in ((0, 9), (9, 40), (0, 30)))
        instance = instance._replace(fleet=fleet).with_background(*background)
        planner = Planner(instance)
        capacity = np.array([steps.at(np.arange(instance.minutes)) for steps in instance.capacity])
        allowed = np.maximum(capacity, loads(instance, planner.least))
        mended = planner.complete(noise(instance, random))
        for periods in (mended, planner.share_equally(), find_periods(instance, QUICK, mended)):
            assert (loads(instance, periods) <= allowed).all(), seed
            for ev in np.flatnonzero(is_running & ~fleet.can_pause):
                starts, ends, _ = zip(*periods.by_car()[ev], strict=True)
                assert starts == (0, *ends[:-1]), seed
                assert ends[-1] == fleet.due[ev] or periods.offered()[ev] >= fleet.amp_minutes()[ev], seed


def test_a_cut_lowers_currents_before_it_pauses_a_car_and_the_rest_is_filled_in():
    instance = instance_of(
        *(car(name, due=90, amp_minutes=480) for name in "ab"), limits=[{"max_amps": 13, "until": 10}]
    )
    completed = Planner(instance).complete(plan_of([(0, 30, 16)], [(0, 30, 16)]))
    assert completed.by_car() == [[(0, 10, 7), (10, 36, 16)], [(0, 10, 6), (10, 37, 16)]]


def test_a_running_car_that_cannot_pause_goes_on_through_a_cut_and_is_named():
    evs = car(can_pause=False, amp_minutes=6000), car("b", amp_minutes=6000)
    planner = Planner(instance_of(*evs, fleet={"amps_now": [16, 16]}, limits=[{"max_amps": 0, "until": 10}]))
    assert planner.complete(planner.least).by_car() == [[(0, 10, 6), (10, 60, 16)], [(10, 60, 16)]]
    assert planner.conflicts.tolist() == [0]


def test_a_running_car_that_can_be_full_before_a_cut_is_no_conflict():
    cut = [{"max_amps": 0, "from": 30}]
    planner = Planner(instance_of(car(can_pause=False, amp_minutes=480), fleet={"amps_now": [6]}, limits=cut))
    assert planner.least.by_car() == [[(0, 30, 16)]] and not planner.conflicts.size


def test_a_car_of_unknown_phases_counts_on_every_fuse_and_as_one_phase_in_the_imbalance():
    given = problem(car(phases=3), max_imbalance_amps=10, max_amps=[32, 32, 12], base_load=[{"from": 0, "amps": 0}])
    grid = Grid(given.site, Horizon(0, 60, False), unknown_phases=True)
    found = []
    for phases_are_known in (True, False):
        coefficients = np.array([grid.coefficients(Connection(None, (1, 2, 3), 3), phases_are_known)])
        instance = translate(given).instance._replace(coefficients=coefficients, capacity=grid.capacity)
        found += find_periods(instance, QUICK).by_car()
    assert found == [[(0, 60, 12)], [(0, 60, 10)]]


@pytest.mark.parametrize(("amps_now", "periods"), [(0, [(60, 90, 16)]), (16, [(0, 30, 16)])])
def test_a_running_car_is_not_paused_for_a_trifle(amps_now, periods):
    tariff = [{"from": 0, "price": 1}, {"from": 60, "price": 0.998}]
    instance = instance_of(car(due=120, amp_minutes=480), fleet={"amps_now": [amps_now]}, tariff=tariff)
    assert find_periods(instance, QUICK).by_car() == [periods]


def test_a_stand_in_keeps_a_real_car_out_of_its_hours_but_takes_nothing_from_it():
    tariff = [{"from": 0, "price": 1}, {"from": 60, "price": 0.5}]
    evs = car(due=120, amp_minutes=1200), car("expected", 60, 120)
    instance = instance_of(*evs, fleet={"weight": [1, 0.2]}, tariff=tariff, max_amps=16)
    assert delivered_kwh(instance.fleet, find_periods(instance, QUICK)) == pytest.approx([4.6, 2.76], abs=0.03)


def test_planning_again_from_a_good_plan_does_not_make_it_worse():
    instance = translate(example_site(evs=20)).instance
    good = find_periods(instance, SiteOptions(max_iterations=3, time_limit_seconds=600))
    assert find_periods(instance, SiteOptions(time_limit_seconds=1e-6), good).by_car() == good.by_car()
