"""`hybrid` against CP-SAT's proven optimum, on small random problems that use the whole model."""

from rich.progress import track

from benchmarks.targets import Targets
from chargeplan.solver import solve
from tests.support.cases import random_problem
from tests.support.station_optimum import solve_with_cpsat

CASES = 400


def main() -> None:
    proven = found = bound_met = bound_above = 0
    for seed in track(range(1000, 1000 + CASES), "Solving"):
        problem = random_problem(seed, most_evs=9)
        if (optimum := solve_with_cpsat(problem, 5, workers=2)).is_proven:
            schedule = solve(problem)
            proven += 1
            found += schedule.objective == optimum.objective
            bound_met += schedule.lower_bound == optimum.objective
            bound_above += (schedule.lower_bound or 0) > optimum.objective
    print(f"CP-SAT proved {proven} of {CASES}; the bound alone proved {bound_met} of those")
    with Targets() as targets:
        targets.at_least("share in which hybrid found the optimum", found / proven, 0.99)
        targets.at_most("bounds above the optimum", bound_above, 0)


if __name__ == "__main__":
    main()
