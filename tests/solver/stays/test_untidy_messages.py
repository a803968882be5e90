"""However messages are repeated, delayed and reordered, the true cars end up parked and no answer is false."""

import math
import random

import pytest

from chargeplan.solver.inputs.errors import ConflictError, InvalidInputError, NotFoundError
from tests.support.untidy import deliver, deliveries, true_stays


@pytest.mark.parametrize("seeds", [range(first, first + 25) for first in range(0, 100, 25)], ids=str)
def test_the_parked_cars_end_up_as_the_true_ones(open_station, seeds):
    for seed in seeds:
        play(open_station(max_active=2, points_per_line=3), random.Random(seed))


def play(station, chance):
    stays = true_stays(chance)
    replaces, has_connectors, has_transactions = (chance.random() < 0.5 for _ in range(3))
    told_gone = set()

    def parked():
        """Each true stay asks for a due time of its own, by which it is known here."""
        return {stay.due - station.zero - 5000 for stay in station.state.stays}

    def send(now, is_arrival, stay):
        station.tick(math.ceil(now))
        named = {"transaction_id": stay.number} if has_transactions else {}
        try:
            if is_arrival:
                named |= {"connector_id": stay.place if has_connectors else None, "replace": replaces}
                answer = station.arrive(stay.car, 30, 5000 + stay.number, arrival=stay.arrival, **named)
            else:
                answer = station.depart(stay.car, at=stay.departure, **named if chance.random() < 0.5 else {})
        except (ConflictError, InvalidInputError, NotFoundError):
            return False
        if answer.departed is None:
            assert is_arrival and answer.due - station.zero - 5000 == stay.number and stay.number in parked()
        else:
            assert stay.departure is not None and stay.departure <= now
            told_gone.add(stay.number)
        assert not told_gone & parked()
        return True

    deliver(deliveries(chance, stays), send)
    assert parked() == {stay.number for stay in stays if stay.departure is None}
