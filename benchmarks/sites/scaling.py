"""How the time for the same quality grows with the number of days."""

import resource
from statistics import median

from benchmarks.targets import Targets
from chargeplan.solver import SiteOptions, SiteProblem, solve
from chargeplan.solver.site.example import example_site

QUALITY = 0.99  # of the plan's own bound on energy
RUNG = 1.3


def seconds_to_quality(problem: SiteProblem, limit: float) -> float:
    """What the first solve takes that is good enough, on a ladder of time limits from `limit` up."""
    while True:
        plan = solve(problem, SiteOptions(time_limit_seconds=min(limit, 600)))
        most_kwh = plan.delivered_kwh + plan.shortfall_kwh - (plan.lower_bound or 0)
        if plan.delivered_kwh >= QUALITY * most_kwh or limit >= 600:
            return plan.solve_seconds
        limit *= RUNG


def check_scaling(targets: Targets) -> None:
    seconds = median(seconds_to_quality(example_site("homes-tight", seed=seed), 0.08) for seed in range(101, 108))
    print(f"180 cars reach {QUALITY:.0%} of their bound in {seconds:.2f} s", flush=True)
    for days in (10, 100):
        before, seconds = seconds, seconds_to_quality(example_site("homes-tight", seed=101, days=days), 6 * seconds)
        print(f"{180 * days:,} cars in {seconds:.2f} s", flush=True)
        targets.at_most(f"growth of the time, to {180 * days:,} cars", seconds / before, 15)
    targets.at_most("peak memory, MB", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, 1000)
