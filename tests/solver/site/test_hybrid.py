import pytest

from chargeplan.solver import SiteOptions, solve
from chargeplan.solver.site.example import KINDS, example_site
from chargeplan.solver.site.rules import RULES
from tests.support.site_cases import car, problem, random_site, spans
from tests.support.site_optimum import ExactModel

pytestmark = pytest.mark.slow


def hybrid(given, iterations=12, **options):
    return solve(given, SiteOptions(max_iterations=iterations, time_limit_seconds=600, **options))


def test_a_van_waits_for_the_cheap_hours_and_that_is_known_to_be_optimal():
    point = {"id": "p1", "lines": [2, 3, 1], "max_amps": 16}
    tariff = [{"from": 0, "price": 0.4}, {"from": 120, "price": 0.2}]
    van = car(point="p1", due=240, energy_kwh=7.36)
    plan = solve(problem(van, max_amps=25, max_imbalance_amps=20, points=[point], tariff=tariff))
    assert (plan.evs[0].lines, spans(plan.evs[0])) == ([2], [(120, 240, 16)])
    assert (plan.stop_reason, plan.objective, plan.lower_bound) == ("optimal", 0, 0)
    assert (plan.cost, plan.cost_lower_bound, plan.peak_kw) == (1.472, 1.472, 3.68)


def test_with_one_price_cars_charge_at_once():
    plan = hybrid(problem(car(due=600), car("b", 30, 600, line=2)))
    assert [spans(ev) for ev in plan.evs] == [[(0, 60, 16)], [(30, 90, 16)]]


@pytest.mark.parametrize("kwh", [5, 7.245, 9.1, 11])
def test_a_car_that_waits_for_the_cheap_hours_then_takes_its_full_current(kwh):
    tariff = [{"from": 0, "price": 0.4}, {"from": 240, "price": 0.2}]
    ((start, _, amps),) = spans(hybrid(problem(car(due=900, energy_kwh=kwh), tariff=tariff)).evs[0])
    assert (start, amps) == (240, 16)


def test_cars_start_together_where_none_could_start_alone():
    relays = [car(str(n), 10 * n, 120, line=None, min_amps=16, can_pause=False) for n in range(3)]
    plan = hybrid(problem(*relays, max_imbalance_amps=0))
    assert plan.objective == 0 and sorted(ev.lines for ev in plan.evs) == [[1], [2], [3]]


def test_a_shortfall_is_shared_fairly_unless_weights_say_otherwise():
    shared = hybrid(problem(car(), car("b"), max_amps=16))
    assert shared.delivered_kwh == 3.68 and shared.worst_share == pytest.approx(0.5, abs=0.02)
    assert [ev.delivered_kwh for ev in hybrid(problem(car(), car("b", weight=2), max_amps=16)).evs] == [0, 3.68]


def test_energy_comes_before_any_price():
    tariff = [{"from": 0, "price": -5}, {"from": 59, "price": 1000}]
    assert hybrid(problem(car(), tariff=tariff)).shortfall_kwh == 0


@pytest.mark.parametrize("kind", KINDS)
def test_on_each_kind_of_day_it_beats_the_rules_and_comes_near_its_bound(kind):
    given = example_site(kind, evs=50, seed=3)
    plan = hybrid(given, 3)
    assert plan.objective <= min(solve(given, SiteOptions(algorithm=rule)).objective for rule in RULES)
    # Relays of 16 A cannot fill so small a fuse, which the bound does not know.
    assert plan.objective - plan.lower_bound <= (0.15 if kind == "relays" else 0.015) * plan.delivered_kwh
    assert sum(len(ev.periods) for ev in plan.evs) <= 7 * len(plan.evs)


def test_the_bounds_never_cut_off_a_proven_optimum():
    for seed in range(30):
        given = random_site(seed, most_evs=3, minutes=14)
        plan, exact = hybrid(given), ExactModel(given)
        wanted, most = sum(ev.weight * ev.energy_kwh for ev in given.evs), exact.most_weighted_kwh(20)
        assert plan.lower_bound <= wanted - most + 1e-5 and wanted - plan.objective >= 0.99 * most - 1e-5, seed
        assert plan.cost_lower_bound <= exact.least_cost(wanted - plan.objective, 20) + 1e-3, seed


def test_a_search_that_the_clock_does_not_stop_can_be_repeated():
    given = example_site(evs=30)
    assert hybrid(given, 2).evs == hybrid(given, 2).evs != hybrid(given, 2, seed=2).evs


def test_threads_each_make_their_own_attempt():
    given = example_site(evs=30)
    one, two = hybrid(given, 1), hybrid(given, 1, threads=2)
    assert two.evaluations > 1.5 * one.evaluations and two.objective <= 1.01 * one.objective + 0.005 * one.delivered_kwh
