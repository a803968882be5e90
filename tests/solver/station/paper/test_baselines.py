import numpy as np

from chargeplan.solver import Options, Problem, solve
from chargeplan.solver.compiled.kernel import seeded
from chargeplan.solver.station.example import example_day
from chargeplan.solver.station.paper.ga import POPULATION, Generation, breed
from tests.support.cases import car, starts, station


def test_breeding_keeps_the_best_and_makes_only_permutations():
    random = np.random.default_rng(1)
    parents = Generation(np.array([random.permutation(30) for _ in range(POPULATION)]), random.permutation(POPULATION))
    children = Generation(np.zeros_like(parents.orders), parents.objectives.copy())
    breed(parents, children, np.zeros(30, bool), seeded(1))
    assert (np.sort(children.orders) == np.arange(30)).all()
    assert (children.orders[0] == parents.orders[parents.objectives.argmin()]).all()
    copies = np.mean([(child == parents.orders).all(axis=1).any() for child in children.orders])
    assert 0.1 < copies < 0.45  # those that were neither crossed (0.2) nor mutated (0.9), and some crossed in vain


def test_ga_improves_on_the_rules_that_it_starts_from_until_it_stalls():
    day = example_day(40, 4, 0.5)
    schedule = solve(day, Options(algorithm="ga"))
    assert schedule.stop_reason == "stalled"
    assert schedule.objective < 0.9 * min(solve(day, Options(algorithm=rule)).objective for rule in ("edt", "lst"))


def test_pd_lowers_a_line_only_where_it_is_out_of_balance():
    evs = [car(name, 60, 60) for name in "abc"] + [car("other", 60, 60, line=2)]
    schedule = solve(Problem(station=station(2, 3, 0.34), evs=evs), Options(algorithm="pd"))
    assert (starts(schedule), schedule.stop_reason) == ({"a": 0, "b": 0, "c": 60, "other": 0}, "completed")
