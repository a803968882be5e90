import numpy as np
import pytest

from chargeplan.solver import Problem
from chargeplan.solver.station import plain_decoder
from chargeplan.solver.station.decoder import decode, new_decoder
from chargeplan.solver.station.example import SKEWED, example_day
from chargeplan.solver.station.instance import build_instance
from chargeplan.solver.station.verifier import Charge, breaches
from tests.support.cases import car, random_problem, station


def compiled_plan(instance, order):
    decoder = new_decoder(instance)
    decode(decoder, order[::-1].copy())  # what one decoding leaves behind must not show in the next
    decode(decoder, order)
    return decoder.plan


@pytest.mark.parametrize("seed", range(150))
def test_each_start_is_the_one_found_by_trying_every_minute(seed):
    problem = random_problem(seed)
    instance, stays = build_instance(problem), problem.stays()
    order = np.random.default_rng(seed).permutation(instance.size)
    plan = compiled_plan(instance, order)
    room = [
        points - sum(ev.line == line for ev in problem.evs) for line, points in enumerate(problem.station.points(), 1)
    ]
    placed = []
    for ev in order:
        own, stay = problem.evs[ev].line, stays[ev]
        lines = [own] if own else [line for line, left in enumerate(room, 1) if left]
        tries = (Charge(line, start, start + stay.minutes) for start in range(stay.arrival, 1000) for line in lines)
        placed.append(next(charge for charge in tries if not breaches(problem.station, [*placed, charge])))
        room[placed[-1].line - 1] -= own is None
        assert (plan.line[ev] + 1, plan.start[ev] + instance.origin) == placed[-1][:2]


@pytest.mark.parametrize("seed", range(60))
def test_the_compiled_decoder_equals_the_plain_one(seed):
    large = seed % 20 == 0
    problem = example_day(400, 12, 0.2, SKEWED, seed) if large else random_problem(seed, most_evs=90, most_lines=32)
    instance = build_instance(problem)
    order = np.random.default_rng(seed).permutation(instance.size)
    np.testing.assert_array_equal(compiled_plan(instance, order), plain_decoder.decode(instance, order))


def test_memory_follows_the_cars_and_not_the_horizon():
    years_apart = Problem(station=station(), evs=[car("a", 10**6, due=10**6), car("b", 5, 2 * 10**6, arrival=9)])
    decoder = new_decoder(build_instance(years_apart))
    decode(decoder, np.arange(2))
    assert decoder.plan.start.tolist() == [0, 10**6]
    assert len(decoder.profile.time) < 100
