import pytest

from solver.station.example import example_day
from tests.live import Controller


def queue_of_two(**config):
    station = Controller(**config)
    station.arrive("running", 10, 10)
    station.arrive("relaxed", 60, 500)
    station.arrive("hurried", 30, 40)
    return station


@pytest.mark.parametrize("algorithm", ["hybrid", "acs", "ga", "pd", "edt", "lst"])
def test_a_replan_reorders_the_cars_that_wait(algorithm):
    station = queue_of_two(solver={"algorithm": algorithm})
    station.replan()
    assert station.periods == {"running": [(0, 10)], "hurried": [(10, 40)], "relaxed": [(40, 100)]}


def test_a_proposal_does_not_move_a_car_that_has_started_since():
    station = queue_of_two()
    proposal = station.propose()
    station.tick(10)
    before = station.state
    station.replan(proposal)
    assert station.state == before


def test_a_proposal_is_fitted_to_events_that_came_since():
    station = queue_of_two()
    proposal = station.propose()
    station.amend("running", charging_minutes=12)
    station.arrive("newcomer", 5, 900)
    station.replan(proposal)
    assert station.periods == {
        "running": [(0, 12)],
        "hurried": [(12, 42)],
        "relaxed": [(42, 102)],
        "newcomer": [(102, 107)],
    }


def test_replans_with_no_news_move_nothing():
    station = Controller(lines=3, max_active=2, max_imbalance=0.5)
    for ev in example_day(9).evs:
        station.arrive(ev.id, ev.charging_minutes, 600, line=ev.line)
    station.replan(max_iterations=500)
    settled = station.state
    for seed in range(10):
        station.replan(seed=seed)
    assert settled.objective > 0
    assert station.state == settled


def test_a_gain_on_one_line_does_not_shuffle_another():
    station = Controller(lines=2)
    for name, minutes, due, line in [("a", 10, 10, 1), ("b", 60, 500, 1), ("c", 30, 40, 1)]:
        station.arrive(name, minutes, due, line=line)
    for name in "uvwxyz":
        station.arrive(name, 20, 900, line=2)
    before = station.periods
    station.replan()
    assert {name for name in before if station.periods[name] != before[name]} == {"b", "c"}


def test_a_replan_keeps_the_support_that_running_cars_were_promised():
    station = Controller(lines=2, max_active=2, max_imbalance=0.5)
    for name, minutes, due, line in [("s1", 10, 10, 2), ("s2", 90, 900, 2), ("a", 100, 100, 1), ("b", 100, 100, 1)]:
        station.arrive(name, minutes, due, line=line)
    station.arrive("late", 30, 30, line=2)
    station.replan()
    assert (station.periods["b"], station.conflicts) == ([(0, 100)], [])
    assert station.periods["s2"][0][0] <= 30
