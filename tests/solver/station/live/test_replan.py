import pytest

from chargeplan.solver.station.example import example_day
from tests.support.live import cut


def queue_of_two(open_station, **config):
    station = open_station(**config)
    station.arrive("running", 10, 10)
    station.arrive("relaxed", 60, 500)
    station.arrive("hurried", 30, 40)
    return station


@pytest.mark.parametrize("algorithm", ["hybrid", "acs", "ga", "pd", "edt", "lst"])
def test_a_replan_reorders_the_cars_that_wait(open_station, algorithm):
    station = queue_of_two(open_station, solver={"algorithm": algorithm})
    station.replan()
    assert station.periods == {"running": [(0, 10)], "hurried": [(10, 40)], "relaxed": [(40, 100)]}


def test_a_proposal_does_not_move_a_car_that_has_started_since(open_station):
    station = queue_of_two(open_station)
    proposal = station.propose()
    station.tick(11)
    before = station.state
    station.replan(proposal)
    assert station.state == before


def test_a_proposal_is_fitted_to_events_that_came_since(open_station):
    station = queue_of_two(open_station)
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


def test_replans_with_no_news_move_nothing(open_station):
    station = open_station(lines=3, max_active=2, max_imbalance=0.5)
    for ev in example_day(9).evs:
        station.arrive(ev.id, ev.charging_minutes, 600, line=ev.line)
    station.replan(max_iterations=500)
    settled = station.state
    for seed in range(10):
        station.replan(seed=seed)
    assert settled.objective > 0
    assert station.state == settled


def test_a_gain_on_one_line_does_not_shuffle_another(open_station):
    station = open_station(lines=2)
    for name, minutes, due, line in [("a", 10, 10, 1), ("b", 60, 500, 1), ("c", 30, 40, 1)]:
        station.arrive(name, minutes, due, line=line)
    for name in "uvwxyz":
        station.arrive(name, 20, 900, line=2)
    before = station.periods
    station.replan()
    assert {name for name in before if station.periods[name] != before[name]} == {"b", "c"}


def test_a_replan_keeps_the_support_that_running_cars_were_promised(open_station):
    station = open_station(lines=2, max_active=2, max_imbalance=0.5)
    for name, minutes, due, line in [("s1", 10, 10, 2), ("s2", 90, 900, 2), ("a", 100, 100, 1), ("b", 100, 100, 1)]:
        station.arrive(name, minutes, due, line=line)
    station.arrive("late", 30, 30, line=2)
    station.replan()
    assert (station.periods["b"], station.conflicts) == ([(0, 100)], [])
    assert station.periods["s2"][0][0] <= 30


@pytest.mark.parametrize("algorithm", ["hybrid", "edt"])
def test_replanning_goes_on_before_a_conflict(open_station, algorithm):
    station = open_station(lines=2, solver={"algorithm": algorithm})
    station.arrive("other line", 400, 900, line=2)
    for name, minutes, due in (("running", 10, 10), ("a", 240, 900), ("b", 30, 40)):
        station.arrive(name, minutes, due, line=1)
    station.tick(1)
    station.configure(line_limits=[cut(0, 300, 301, line=2)])
    station.replan()
    assert (station.plan.total_tardiness_minutes, station.conflicts) == (0, [("line_limit", 300, 301, [2])])


def test_replanning_goes_on_during_an_imbalance_and_does_not_add_to_it(open_station):
    station = open_station(lines=3, max_active=3, max_imbalance=0.34)
    for turn in range(3):
        for line in (1, 2, 3):
            station.arrive(f"{line}.{turn}", 500, 500, line=line)
    station.tick(1)
    for name in ("2.0", "2.1", "2.2", "3.0"):
        station.depart(name)
    station.configure(line_limits=[cut(1, 0, 500, line=2)])
    for name, minutes, due, line in [("a", 10, 11, 2), ("b", 300, 900, 2), ("c", 30, 41, 2), ("adds", 5, 10, 3)]:
        station.arrive(name, minutes, due, line=line)
    station.tick(2)
    station.replan()
    assert [station.periods[name] for name in ("c", "b", "adds")] == [[(11, 41)], [(41, 341)], [(500, 505)]]


def test_a_replan_keeps_off_the_place_of_a_fixed_car(single):
    single.arrive("running", 60, 60)
    single.arrive("offline", 120, 900)
    single.tick(1)
    single.fix("offline", (60, 180))
    single.arrive("urgent", 30, 90)
    single.replan()
    assert (single.periods["offline"], single.periods["urgent"]) == ([(60, 180)], [(180, 210)])
    single.amend("offline", fixed_periods=None)
    single.replan()
    assert (single.periods["offline"], single.periods["urgent"]) == ([(90, 210)], [(60, 90)])
