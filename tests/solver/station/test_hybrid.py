import pytest

from chargeplan.solver import Claim, Options, Problem, solve, verify
from chargeplan.solver.station.example import SKEWED, example_day
from tests.support.cases import car, random_problem, starts, station
from tests.support.station_days import HARD_KINDS
from tests.support.station_optimum import solve_with_cpsat

pytestmark = pytest.mark.slow

PACED = Options(max_iterations=100, time_limit_seconds=60)


def reasons(schedule):
    return [slot.wait_reason for slot in sorted(schedule.evs, key=lambda slot: slot.start)]


@pytest.mark.parametrize("seed", range(60))
def test_on_small_cases_it_finds_the_optimum_and_its_bound_is_not_above_it(seed):
    problem = random_problem(seed, most_evs=6, most_lines=3)
    optimum, schedule = solve_with_cpsat(problem, 60, workers=1), solve(problem, Options(time_limit_seconds=60))
    assert optimum.is_proven
    assert schedule.lower_bound <= optimum.objective == schedule.objective


@pytest.mark.parametrize("seed", range(40))
def test_no_car_could_start_earlier_and_each_that_waits_has_a_reason(seed):
    problem = random_problem(seed, most_evs=14)
    schedule = solve(problem, Options(max_iterations=3))
    slots = [slot.model_dump(include={"id", "line", "start", "end"}) for slot in schedule.evs]
    for ev, slot, told in zip(problem.evs, slots, schedule.evs, strict=True):
        assert (told.wait_reason is None) == (told.start == ev.arrival)
        others = [other for other in slots if other is not slot]
        for sooner in range(1, told.start - ev.arrival + 1):
            for line in [ev.line] if ev.line else range(1, problem.station.lines + 1):
                moved = slot | {"line": line, "start": told.start - sooner, "end": told.end - sooner}
                assert not verify(problem, Claim(evs=[*others, moved])).feasible


def test_it_is_never_worse_than_a_dispatch_rule():
    for seed in range(40):
        problem = random_problem(seed, most_evs=40)
        rules = min(solve(problem, Options(algorithm=rule)).objective for rule in ("fcfs", "lst", "edt"))
        assert solve(problem, Options(time_limit_seconds=1e-6)).objective <= rules


def test_tardiness_that_no_schedule_could_avoid_is_marked():
    closed = station(line_limits=[{"max_active": 0, "from": 700, "until": 730}])
    evs = [car("a", 120, 480, arrival=470), car("b", 10, 490, arrival=480), car("c", 20, 720, arrival=690)]
    schedule = solve(Problem(station=closed, evs=evs))
    assert [slot.unavoidable_tardiness_minutes for slot in schedule.evs] == [110, 0, 30]


def test_cars_that_take_turns_for_the_balance_are_told_so():
    schedule = solve(Problem(station=station(3, 4, 0.25), evs=[car(name, 60, 60) for name in "abc"]))
    assert (sorted(starts(schedule).values()), reasons(schedule)) == ([0, 60, 120], [None, "imbalance", "imbalance"])
    assert (schedule.stop_reason, schedule.lower_bound) == ("optimal", 180)


@pytest.mark.parametrize(
    ("place", "reason"), [(station(), "line_full"), (station(1, 2, line_limits=[{"max_active": 1}]), "line_limit")]
)
def test_a_full_line_and_a_limited_one_are_told_apart(place, reason):
    assert reasons(solve(Problem(station=place, evs=[car("a", 60, 60), car("b", 60, 60)]))) == [None, reason]


def test_a_car_is_delayed_on_purpose_to_support_another_line():
    evs = [car("a", 60, 160, arrival=100), car("b", 60, 160, arrival=100), car("support", 60, 200, line=2)]
    schedule = solve(Problem(station=station(2, 2, 0.5), evs=evs))
    assert (schedule.objective, schedule.evs[2].start, schedule.evs[2].wait_reason) == (0, 100, "supports_other_line")


def test_lines_are_chosen_by_the_search_within_the_points():
    evs = [car("long", 100, 100, line=None), car("a", 50, 50, line=None), car("b", 50, 100, line=None)]
    schedule = solve(Problem(station=station(2, points_per_line=[1, 2]), evs=evs))
    assert (schedule.objective, [slot.line for slot in schedule.evs]) == (0, [1, 2, 2])


def test_a_skewed_day_comes_within_a_few_percent_of_its_bound():
    assert solve(example_day(shares=SKEWED), PACED).gap < 0.04


@pytest.mark.parametrize("threads", [1, 2])
def test_a_long_input_is_improved_window_by_window(threads):
    days = example_day(60, 7, 0.5, days=24)
    for ev in days.evs[::3]:
        ev.line = None
    days.station.points_per_line = 480
    schedule = solve(days, Options(max_iterations=20, time_limit_seconds=60, threads=threads))
    assert schedule.objective < 0.7 * solve(days, Options(algorithm="edt")).objective


def test_charges_too_long_to_lay_out_by_the_minute_are_still_ordered_well():
    evs = [car("long", 2_000_000, 1), car("short", 1_000_000, 2), car("shortest", 500_000, 3)]
    assert starts(solve(Problem(station=station(3), evs=evs))) == {"shortest": 0, "short": 500_000, "long": 1_500_000}


def test_the_bound_knows_that_points_run_out():
    evs = [car(name, 60, 60, line=None) for name in "abcd"]
    schedule = solve(Problem(station=station(2, points_per_line=[3, 1]), evs=evs))
    assert (schedule.objective, schedule.lower_bound) == (180, 180)  # with two on each line it would be 120


def test_the_bound_knows_that_no_charge_can_pause_for_a_short_limit():
    cut = station(1, 3, line_limits=[{"max_active": 1, "from": 299, "until": 300}])
    schedule = solve(Problem(station=cut, evs=[car(name, 400, 400) for name in "abc"]))
    assert (schedule.objective, schedule.lower_bound) == (600, 600)  # two of the three wait for the limit to end


@pytest.mark.parametrize(("kind", "most"), [("cuts", 0.02), ("points", 0.05), ("weights", 0.05), ("tight", 0.05)])
def test_a_hard_kind_of_day_comes_within_a_few_percent_of_its_bound(kind, most):
    runs = (Options(max_iterations=200, time_limit_seconds=60, seed=seed) for seed in (3, 4, 5))
    assert any(solve(HARD_KINDS[kind](1), options).gap < most for options in runs)


def test_the_bound_follows_a_queue_that_grows_for_days():
    days = example_day(60, 7, 0.4, SKEWED, days=6)
    assert solve(days, Options(max_iterations=40, time_limit_seconds=60)).gap < 0.05
