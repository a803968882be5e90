import numpy as np
import pytest

from chargeplan.solver import AcsOptions, Options, Problem, solve
from chargeplan.solver.search.colony import construct, due_time_heuristic, new_colony, reinforce
from chargeplan.solver.station.example import example_day
from chargeplan.solver.station.instance import build_instance
from tests.support.cases import car, station

CROWDED = example_day(40, 4, 0.5)


def colony_for(dues, **options):
    problem = Problem(station=station(), evs=[car(str(due), 10, due) for due in dues])
    chosen = AcsOptions(**options)
    return new_colony(*due_time_heuristic(build_instance(problem).fleet.due, chosen.beta), chosen, seed=1)


@pytest.mark.parametrize("alpha", [0, 1, 2])
def test_a_greedy_ant_takes_the_strongest_choice_among_all_cars(alpha):
    random, dues = np.random.default_rng(alpha), np.arange(100, 130)
    colony, ant = colony_for(dues.tolist(), q0=1, alpha=alpha)
    for deposit in (3, 0.2, 1.5, 0.5, 9):
        reinforce(colony, random.permutation(30), deposit)
        pull = colony.trail**alpha * (1 / dues) ** 5
        construct(colony, ant)
        for position, ev in enumerate(ant.order):
            assert ev == pull[position].argmax()
            pull[:, ev] = 0


def test_an_exploring_ant_draws_in_proportion_to_trail_and_heuristic():
    colony, ant = colony_for([10, 20], q0=0, beta=2, xi=0, rho=1)
    reinforce(colony, np.array([1, 0]), 2.0)
    firsts = []
    for _ in range(6000):
        construct(colony, ant)
        firsts.append(ant.order[0])
    assert np.mean(firsts) == pytest.approx((2 / 400) / (2 / 400 + 1 / 100), abs=0.02)


def test_trails_follow_the_global_and_the_local_update():
    colony, ant = colony_for([10, 20], q0=1)
    reinforce(colony, np.array([0, 1]), 11.0)
    assert colony.trail.tolist() == [[5, 1], [1, 5]]  # 0.6 × 1 + 0.4 × 11
    construct(colony, ant)
    assert colony.trail[0, 0] == pytest.approx(4.6)  # 0.9 × 5 + 0.1 × 1


def test_it_stops_after_the_stated_iterations_without_a_gain():
    alike = Problem(station=station(), evs=[car("a", 10, 10), car("b", 10, 10)])
    schedule = solve(alike, Options(algorithm="acs"))
    assert (schedule.stop_reason, schedule.evaluations) == ("stalled", 1 + 200 * (1 + 25))


def test_it_beats_the_rule_that_guides_it():
    assert solve(CROWDED, Options(algorithm="acs")).objective < 0.9 * solve(CROWDED, Options(algorithm="edt")).objective
