import numpy as np
import pytest

from chargeplan.solver.station.instance import lowest_caps
from chargeplan.solver.station.verifier import cap_steps
from tests.support.cases import station


@pytest.mark.parametrize("seed", range(20))
def test_the_lowest_of_overlapping_limits_holds_for_the_decoder_and_the_verifier_alike(seed):
    random, limits = np.random.default_rng(seed), []
    for _ in range(random.choice([0, 1, 5, 60])):
        since, line, most = (int(random.integers(high)) for high in (90, 4, 9))
        times = {"from": since, "until": since + int(random.integers(1, 60))}
        limits.append(
            {"max_active": most, "line": line or None} | {k: v for k, v in times.items() if random.random() < 0.9}
        )

    def lowest(minute, line):
        timely = (one for one in limits if one.get("from", -1) <= minute < one.get("until", 999))
        return min([7, *(one["max_active"] for one in timely if one["line"] in (None, line))])

    expected = [[lowest(minute, line) for line in (1, 2, 3)] for minute in range(-1, 160)]
    for since, caps in (steps(station(3, 7, line_limits=limits)) for steps in (lowest_caps, cap_steps)):
        assert np.array(caps)[np.searchsorted(since, range(-1, 160), side="right") - 1].tolist() == expected
