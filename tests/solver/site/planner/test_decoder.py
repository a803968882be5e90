import numpy as np
import pytest

from chargeplan.solver.site.example import example_site
from chargeplan.solver.site.planner.grid import translate
from chargeplan.solver.site.planner.plain_decoder import decode_plainly
from chargeplan.solver.site.planner.planner import Planner
from tests.support.site_cases import car, problem, random_site


def by_minute(instance, periods):
    amps = np.zeros((instance.size, instance.minutes), np.int64)
    for ev, start, end, current in zip(*periods[:4], strict=True):
        amps[ev, start:end] = current
    return amps


@pytest.mark.parametrize("seeds", [range(150), ["homes-tight", "relays"]], ids=["random", "days"])
def test_the_compiled_decoder_agrees_with_the_plain_one(seeds):
    random = np.random.default_rng(1)
    for seed in seeds:
        given = example_site(seed, 20, days=3) if isinstance(seed, str) else random_site(seed, 9, minutes=300)
        instance = translate(given).instance
        planner = Planner(instance)
        for _ in range(2):
            order = random.permutation(instance.size)
            periods, (amps, choice) = planner.decode(order), decode_plainly(instance, order)
            assert (by_minute(instance, periods) == amps).all(), seed
            assert (periods.choice == choice)[amps.any(axis=1)].all(), seed


def test_each_car_in_turn_takes_the_most_that_is_left():
    instance = translate(problem(car(amp_minutes=480), car("b"), car("c"), max_amps=25)).instance
    assert Planner(instance).decode(np.arange(3)).by_car() == [[(0, 30, 16)], [(0, 30, 9), (30, 60, 16)], [(30, 60, 9)]]


def test_a_current_may_change_every_minute_for_days():
    base = [{"from": minute, "amps": 16 + minute % 7} for minute in range(9000)]
    instance = translate(problem(car(due=9000, amp_minutes=10**6), base_load=base)).instance
    for plan in (lambda planner: planner.decode(np.arange(1)), Planner.share_equally):
        assert plan(Planner(instance)).amps.tolist() == [16 - minute % 7 for minute in range(9000)]
