"""`solve`: from a problem to a verified plan, by any of the algorithms; and `find_periods`, the same in arrays."""

import time
from collections.abc import Callable
from functools import cache, partial

from chargeplan.solver.inputs.options import SiteAlgorithm, SiteOptions
from chargeplan.solver.search.anytime import SearchProgress, StopReason
from chargeplan.solver.site.acs import acs
from chargeplan.solver.site.example import example_site
from chargeplan.solver.site.hybrid.metered import MeteredRelaxation
from chargeplan.solver.site.hybrid.peaks import hybrid_under_peaks
from chargeplan.solver.site.model.billing import SolarStep
from chargeplan.solver.site.model.plan import SitePlan
from chargeplan.solver.site.model.problem import SiteProblem
from chargeplan.solver.site.planner.aims import Preferences
from chargeplan.solver.site.planner.grid import translate
from chargeplan.solver.site.planner.instance import Instance, Periods
from chargeplan.solver.site.planner.planner import Planner
from chargeplan.solver.site.report import build_plan
from chargeplan.solver.site.rules import dispatch
from chargeplan.solver.site.search import SiteSearch

ALGORITHMS: dict[SiteAlgorithm, Callable[[SiteSearch], StopReason]] = {
    "hybrid": hybrid_under_peaks,
    "acs": acs,
    "fcfs": dispatch,
    "lst": dispatch,
    "edt": dispatch,
    "equal": dispatch,
}
FINISH_FACTOR = 6  # writing out and verifying a plan takes about this many times as long as reading the problem
MOST_RESERVE_PER_EV = 2e-4  # so that one slow measurement does not eat the budget


class SiteProgress(SearchProgress[float, SitePlan]):
    @property
    def plan(self) -> Callable[[], SitePlan]:
        return self.schedule


OnProgress = Callable[[SiteProgress], bool | None]


def solve(problem: SiteProblem, options: SiteOptions | None = None, on_progress: OnProgress | None = None) -> SitePlan:
    options = options or SiteOptions()
    options.check_size(len(problem.evs))
    compile_algorithm(options.algorithm)
    return run(problem, options, on_progress)


def run(problem: SiteProblem, options: SiteOptions, on_progress: OnProgress | None = None) -> SitePlan:
    began = time.perf_counter()
    translation = translate(problem)
    search = SiteSearch(translation.instance, options, began=began)
    search.seconds -= min(FINISH_FACTOR * search.elapsed, MOST_RESERVE_PER_EV * len(problem.evs), search.seconds / 2)

    def progress() -> SiteProgress:
        standing = search.standing()
        plan = partial(build_plan, problem, translation, search, standing, None)
        return SiteProgress(search.elapsed, search.evaluations, search.objective, standing.lower_bound, plan)

    if on_progress is not None:
        search.observer = lambda: on_progress(progress())
    reason = run_search(search)
    return build_plan(problem, translation, search, search.standing(), reason)


def run_search(search: SiteSearch) -> StopReason:
    if search.instance.size == 0:
        search.offer(Periods.none(0))
        search.prove(0)
        search.cost_lines.append((0, 0))
        return "optimal"
    return ALGORITHMS[search.options.algorithm](search)


def find_periods(
    instance: Instance,
    options: SiteOptions,
    start: Periods | None = None,
    preferences: Preferences | None = None,
) -> Periods:
    """Return the best periods found for an instance, unverified and with no time spent on bounds.

    What fits of `start` is a first plan, which is returned unless a better one is found.
    """
    compile_algorithm(options.algorithm)
    search = SiteSearch(instance, options, preferences)
    search.wants_bounds = False
    if start is not None and instance.size:
        search.offer(search.planner.keep(start))
        search.offer(search.planner.fill())
    run_search(search)
    return search.standing().periods


@cache
def compile_algorithm(algorithm: SiteAlgorithm) -> None:
    """Compile an algorithm's kernels, or load them from the cache, by running it."""
    crowded = example_site("homes-tight", evs=12)
    crowded.evs[0].can_pause = False
    run(crowded, SiteOptions(algorithm=algorithm, max_iterations=2, time_limit_seconds=600, acs={"ants": 2}))
    if algorithm == "hybrid":
        sunny = crowded.site.model_copy(update={"solar": [SolarStep.model_validate({"from": "00:00", "kw": 50})]})
        MeteredRelaxation(Planner(translate(crowded.model_copy(update={"site": sunny})).instance), []).improve(0)


@cache
def compile_planner() -> None:
    """Compile the kernels that `Planner` needs for cars that are already charging."""
    instance = translate(example_site("relays", evs=2)).instance
    planner = Planner(instance._replace(fleet=instance.fleet._replace(amps_now=instance.fleet.max_amps)))
    planner.complete(planner.least)
    planner.hand_out(planner.by_due, instance.fleet.can_pause, until=1)
