from datetime import datetime

import pytest

from chargeplan.solver import Ev, Options, Problem, solve, verify
from chargeplan.solver.station.example import example_day
from chargeplan.solver.station.report import InfeasibleScheduleError
from chargeplan.solver.station.solving import ALGORITHMS
from tests.support.cases import car, random_problem, starts, station

every_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS)


def test_a_car_that_cannot_be_on_time_charges_in_full():
    (slot,) = solve(Problem(station=station(), evs=[car("a", 120, due=480, arrival=470)])).evs
    assert (slot.start, slot.end, slot.tardiness_minutes) == (470, 590, 110)


@every_algorithm
def test_two_cars_on_one_circuit_take_turns(algorithm):
    problem = Problem(station=station(), evs=[car("a", 120, 120), car("b", 120, 120)])
    schedule = solve(problem, Options(algorithm=algorithm))
    assert (sorted(starts(schedule).values()), schedule.total_tardiness_minutes) == ([0, 120], 120)


@pytest.mark.parametrize("zone", [None, "Europe/Oslo"])
def test_the_hour_gained_at_a_clock_change_counts(zone):
    ev = car("a", 180, arrival="2026-10-25T01:30+02:00", due="2026-10-25T03:30+01:00")
    (slot,) = solve(Problem(station=station(timezone=zone), evs=[ev])).evs
    assert (slot.end, slot.tardiness_minutes) == (datetime.fromisoformat("2026-10-25T03:30+01:00"), 0)
    assert (slot.end - slot.start).total_seconds() == 180 * 60


def test_the_heavier_car_goes_first():
    schedule = solve(Problem(station=station(), evs=[car("light", 60, 60), car("heavy", 60, 60, weight=10)]))
    assert (starts(schedule), schedule.objective) == ({"heavy": 0, "light": 60}, 60)


def test_a_line_with_a_smaller_fuse_charges_fewer_cars():
    fused = station(3, 4, 1, line_limits=[{"line": 3, "max_active": 2}])
    schedule = solve(Problem(station=fused, evs=[car(name, 60, 60, line=3) for name in "abcd"]))
    assert sorted(starts(schedule).values()) == [0, 0, 60, 60]


@pytest.mark.parametrize(("rule", "order"), [("fcfs", "zabc"), ("edt", "zcab"), ("lst", "zbca")])
def test_a_dispatch_rule_sorts_by_its_key_with_ties_in_request_order(rule, order):
    evs = [car("a", 10, 200, 1), car("b", 90, 200, 1), car("c", 10, 150, 2), car("z", 5, 5)]
    found = starts(solve(Problem(station=station(), evs=evs), Options(algorithm=rule)))
    assert "".join(sorted(found, key=found.get)) == order


def test_arrivals_and_needs_round_up_and_due_times_down():
    evs = [Ev(id="a", arrival=0.2, energy_kwh=11.1, due=30.9), car("b", 0.5, 500, 400)]
    first, second = solve(Problem(station=station(charger_kw=3.7), evs=evs)).evs
    assert (first.start, first.end, first.tardiness_minutes) == (1, 181, 151)  # 11.1 kWh is exactly 3 hours
    assert second.end == 401


@every_algorithm
def test_free_cars_keep_off_closed_and_full_lines(algorithm):
    narrow = station(3, 2, 1, points_per_line=[9, 1, 2], line_limits=[{"line": 1, "max_active": 0}])
    problem = Problem(station=narrow, evs=[car(name, 60, 60, line=None) for name in "abc"])
    assert sorted(slot.line for slot in solve(problem, Options(algorithm=algorithm)).evs) == [2, 3, 3]


@every_algorithm
def test_no_cars_make_an_empty_schedule(algorithm):
    schedule = solve(Problem(station=station(), evs=[]), Options(algorithm=algorithm))
    assert (schedule.evs, schedule.objective) == ([], 0)


@every_algorithm
def test_random_problems_get_feasible_schedules(algorithm):
    for seed in range(80):
        problem = random_problem(seed, most_evs=30)
        assert verify(problem, solve(problem, Options(algorithm=algorithm, max_iterations=2))).feasible


@every_algorithm
def test_one_seed_gives_one_schedule_wherever_time_begins(algorithm):
    day, options = example_day(40, 4, 0.5), Options(algorithm=algorithm, max_iterations=3, time_limit_seconds=60)
    later = [car(ev.id, ev.charging_minutes, ev.due + 10**7 + 7, ev.arrival + 10**7 + 7, ev.line) for ev in day.evs]
    shifted = starts(solve(Problem(station=day.station, evs=later), options))
    assert {name: start - 10**7 - 7 for name, start in shifted.items()} == starts(solve(day, options))


def test_a_caller_sees_progress_and_can_stop_the_search():
    seen = []
    schedule = solve(example_day(), on_progress=lambda progress: seen.append(progress.schedule()) or len(seen) == 2)
    assert (schedule.stop_reason, [one.stop_reason for one in seen]) == ("cancelled", [None, None])
    assert schedule.objective <= seen[1].objective <= seen[0].objective


def test_a_schedule_that_fails_the_verifier_is_never_returned(monkeypatch):
    from chargeplan.solver.station.instance import Plan

    def all_at_once(instance, search):
        search.offer(instance, Plan.blank(instance.size))
        return "completed"

    monkeypatch.setitem(ALGORITHMS, "edt", all_at_once)
    with pytest.raises(InfeasibleScheduleError, match="line_full"):
        solve(Problem(station=station(), evs=[car("a", 9, 9), car("b", 9, 9)]), Options(algorithm="edt"))
