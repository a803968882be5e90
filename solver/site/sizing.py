"""The operator's question: how large must a site's main fuse be for these cars?"""

import math
from collections.abc import Callable
from typing import NamedTuple

from chargeplan.solver.inputs.options import SiteOptions
from chargeplan.solver.site.model.billing import Billing
from chargeplan.solver.site.model.plan import SitePlan
from chargeplan.solver.site.model.problem import SiteProblem
from chargeplan.solver.site.model.wiring import MAX_AMPS
from chargeplan.solver.site.outcomes import main_fuse_load, uncontrolled
from chargeplan.solver.site.solving import SiteProgress, solve

STANDARD_AMPS = [10, 16, 20, 25, 32, 40, 50, 63, 80, 100, 125, 160, 200, 250, 315, 400, 500, 630, 800, 1000]
STANDARD_AMPS += [1250, 1600, 2000, 2500, 3150, 4000, 5000, 6300]
SIZES_BELOW, SIZES_ABOVE = 4, 3
CAR_SLACK_KWH = 0.01
# Where circuits or the imbalance leave cars short at any fuse, two searches differ by this share of the energy anyway.
SEARCH_SLACK = 0.001
NO_BILL = dict.fromkeys(Billing.model_fields)


class SmallestFuse(NamedTuple):
    max_amps: int
    is_proven: bool  # a bound shows that one amp less is too little; otherwise the search only failed to find a way
    unavoidable_kwh: float  # what is missing at any fuse


class FuseSizing:
    def __init__(
        self, problem: SiteProblem, options: SiteOptions, on_solved: Callable[[], object] = lambda: None
    ) -> None:
        self.problem, self.options, self.on_solved = problem, options, on_solved
        self.building_amps = math.ceil(max(map(problem.site.building_peak, problem.site.line_numbers)))

    def plan(self, max_amps: float) -> SitePlan:
        return self.solved({"max_amps": max_amps})

    def solved(self, change: dict[str, object], stop: Callable[[SiteProgress], bool] | None = None) -> SitePlan:
        site = self.problem.site.model_copy(update=change)
        plan = solve(self.problem.model_copy(update={"site": site}), self.options, stop)
        self.on_solved()
        return plan

    def smallest(self) -> SmallestFuse:
        """Return the smallest fuse that carries the building and leaves no car avoidably short, ignoring prices."""
        unlimited = self.solved({"max_amps": MAX_AMPS, **NO_BILL})
        alone = sum(
            ev.weight * one.unavoidable_shortfall_kwh for ev, one in zip(self.problem.evs, unlimited.evs, strict=True)
        )
        is_short_anyway = unlimited.objective > alone + CAR_SLACK_KWH
        target = unlimited.objective + (SEARCH_SLACK * unlimited.delivered_kwh if is_short_anyway else CAR_SLACK_KWH)

        def is_settled(progress: SiteProgress) -> bool:
            return progress.objective <= target or (progress.lower_bound or 0) > target

        # The plan that has no limit fits the fuse that its own peak takes.
        enough = max(1, self.building_amps, math.ceil(main_fuse_load(self.problem, unlimited.evs)[0]))
        too_small, is_proven = max(0, self.building_amps - 1), True
        while enough - too_small > 1:
            middle = (too_small + enough) // 2
            plan = self.solved({"max_amps": middle, **NO_BILL}, is_settled)
            if plan.objective <= target:
                enough = middle
            else:
                too_small, is_proven = middle, (plan.lower_bound or 0) > target
        return SmallestFuse(enough, is_proven, unlimited.shortfall_kwh)

    def without_control(self) -> int:
        """Return the main fuse, in amps, that is needed if every car charges as soon and as fast as it can."""
        return max(self.building_amps, math.ceil(main_fuse_load(self.problem, uncontrolled(self.problem).evs)[0]))


def standard_sizes_around(amps: float) -> list[int]:
    below, above = [size for size in STANDARD_AMPS if size < amps], [size for size in STANDARD_AMPS if size >= amps]
    return below[-SIZES_BELOW:] + above[:SIZES_ABOVE]
