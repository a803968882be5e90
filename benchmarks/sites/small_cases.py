"""`hybrid` against CP-SAT's proven optimum, on small random sites that use the whole model."""

from rich.progress import track

from benchmarks.targets import Targets
from chargeplan.solver import solve
from tests.support.site_cases import random_site
from tests.support.site_optimum import ExactModel

FIRST_SEED = 1000
CPSAT_SECONDS = 1
KWH, MONEY = 1e-4, 1e-3  # CP-SAT counts in whole numbers, and is exact only to these


def check_small_cases(cases: int, targets: Targets) -> None:
    proven = near = costs_proven = cut_off = 0
    for seed in track(range(FIRST_SEED, FIRST_SEED + cases), "Small sites"):
        problem = random_site(seed)
        exact = ExactModel(problem)
        if (most := exact.most_weighted_kwh(CPSAT_SECONDS)) is None:
            continue
        plan, wanted = solve(problem), sum(ev.weight * ev.energy_kwh for ev in problem.evs)
        proven += 1
        near += wanted - plan.objective >= 0.99 * most - KWH
        cut_off += (plan.lower_bound or 0) > wanted - most + KWH
        if (least := exact.least_cost(wanted - plan.objective, CPSAT_SECONDS)) is not None:
            costs_proven += 1
            cut_off += plan.cost_lower_bound is None or plan.cost_lower_bound > least + MONEY
    print(f"Of {cases} sites, CP-SAT proved the most energy of {proven} and the least cost of {costs_proven}")
    print(f"hybrid came within 1% of that energy in {near}")
    targets.at_least("share within 1% of the most energy", near / proven, 0.99)
    targets.at_most("bounds that cut off an optimum", cut_off, 0)
