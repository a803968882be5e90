"""How `hybrid` scales with the length of the input and with threads, and how well it keeps its time limit."""

import resource
import time
from statistics import geometric_mean

from benchmarks.targets import Targets
from chargeplan.solver import Options, Problem, solve
from chargeplan.solver.inputs.times import DAY
from chargeplan.solver.station.example import example_day
from tests.support.station_days import hard_days

GAP = 0.03


def repeated(day: Problem, days: int) -> Problem:
    """The same day again and again, with a day between, so that every length is equally hard."""
    evs = [
        ev.model_copy(update={"id": f"{number} {ev.id}", "arrival": stay.arrival + shift, "due": stay.due + shift})
        for number, shift in enumerate(range(0, 2 * DAY * days, 2 * DAY))
        for ev, stay in zip(day.evs, day.stays(), strict=True)
    ]
    return Problem(station=day.station, evs=evs)


def seconds_to_gap(problem: Problem) -> float:
    """The shortest time limit, on a ladder with steps of a quarter, under which the certified gap is small enough."""
    seconds = 1e-4 * len(problem.evs)
    while (solve(problem, Options(time_limit_seconds=seconds)).gap or 0) > GAP and seconds < 100:
        seconds *= 1.25
    print(f"{len(problem.evs):,} cars reach a gap of {GAP:.0%} in {seconds:.2f} s", flush=True)
    return seconds


def quality(error_responses: list[Problem], seconds: float, threads: int, seeds: int) -> float:
    runs = (Options(time_limit_seconds=seconds, threads=threads, seed=seed) for seed in range(seeds))
    return geometric_mean(solve(problem, options).objective for options in runs for problem in error_responses)


def timed(problem: Problem, seconds: float) -> float:
    began = time.perf_counter()
    solve(problem, Options(time_limit_seconds=seconds))
    return time.perf_counter() - began


def main() -> None:
    day = example_day(seed=101)
    solve(day, Options(max_iterations=1))
    with Targets() as targets:
        targets.at_most("seconds for 50,000 cars", timed(example_day(200, 24, days=250), 2), 10)
        targets.at_most("peak MB so far", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, 1024)
        for days, limit in ((1, 0.1), (1, 2), (10, 2), (100, 5)):
            targets.at_most(
                f"seconds taken, {180 * days:,} cars, limit {limit}",
                timed(example_day(days=days), limit),
                1.05 * limit + 0.05,
            )

        in_a_row = [example_day(seed=101, days=days) for days in (1, 10, 100)]
        for name, lengths in (
            ("days in a row", in_a_row),
            ("one day repeated", [repeated(day, n) for n in (1, 10, 100)]),
        ):
            one, ten, hundred = map(seconds_to_gap, lengths)
            targets.at_most(f"{name}: time for 1,800 cars against 180", ten / one, 15)
            targets.at_most(f"{name}: time for 18,000 cars against 1,800", hundred / ten, 15)

        long_inputs = [example_day(max_imbalance=0.2, seed=seed, days=10) for seed in (101, 102)]
        for name, error_responses, seconds in (("one day", hard_days(), 1.0), ("ten days", long_inputs, 3.0)):
            ratio = quality(error_responses, 0.65 * seconds, 2, seeds=3) / quality(error_responses, seconds, 1, seeds=3)
            targets.at_most(f"{name}: two threads in 0.65 of the time, against one", ratio, 1)


if __name__ == "__main__":
    main()
