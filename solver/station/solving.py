"""`solve`: from a problem to a verified schedule, by any of the algorithms."""

from collections.abc import Callable
from functools import cache, partial

from chargeplan.solver.inputs.options import Algorithm, Options
from chargeplan.solver.search.anytime import SearchProgress, StopReason
from chargeplan.solver.station.example import example_day
from chargeplan.solver.station.hybrid.rounds import hybrid
from chargeplan.solver.station.instance import Instance, Plan, build_instance
from chargeplan.solver.station.model import LineLimit
from chargeplan.solver.station.paper.acs import acs
from chargeplan.solver.station.paper.ga import ga
from chargeplan.solver.station.paper.pd import pd
from chargeplan.solver.station.paper.rules import dispatch
from chargeplan.solver.station.problem import Problem
from chargeplan.solver.station.report import build_schedule
from chargeplan.solver.station.schedule import Schedule
from chargeplan.solver.station.search import Search

ALGORITHMS: dict[Algorithm, Callable[[Instance, Search], StopReason]] = {
    "hybrid": hybrid,
    "acs": acs,
    "ga": ga,
    "pd": pd,
    "fcfs": dispatch,
    "lst": dispatch,
    "edt": dispatch,
}
FINISH_FACTOR = 10  # writing out and verifying a schedule takes about this many times as long as reading the problem


class Progress(SearchProgress[int, Schedule]):
    """How the search for a station's schedule stands."""


OnProgress = Callable[[Progress], bool | None]


def solve(problem: Problem, options: Options | None = None, on_progress: OnProgress | None = None) -> Schedule:
    """Return a verified schedule for a station. `chargeplan.solver.solve` describes `on_progress`."""
    options = options or Options()
    options.check_size(len(problem.evs))
    compile_algorithm(options.algorithm)
    return run(problem, options, on_progress)


def run(problem: Problem, options: Options, on_progress: OnProgress | None = None) -> Schedule:
    search = Search(options)
    instance = build_instance(problem)
    search.reserve(FINISH_FACTOR * search.elapsed, instance)

    def progress() -> Progress:
        assert search.best is not None
        schedule = partial(build_schedule, problem, instance, search, search.best, search.lower_bound, None)
        return Progress(search.elapsed, search.evaluations, int(search.objective), search.lower_bound, schedule)

    if on_progress is not None:
        search.observer = lambda: on_progress(progress())
    if not problem.evs:
        return build_schedule(problem, instance, search, Plan.blank(0), 0, "optimal")
    reason = ALGORITHMS[options.algorithm](instance, search)
    assert search.best is not None
    return build_schedule(problem, instance, search, search.best, search.lower_bound, reason)


@cache
def compile_algorithm(algorithm: Algorithm) -> None:
    """Compile an algorithm's kernels, or load them from the cache, by running it."""
    crowded = example_day(evs=24, max_active=3, max_imbalance=0.4)
    crowded.station.line_limits = [LineLimit(max_active=0, until=600)]
    run(crowded, Options(algorithm=algorithm, max_iterations=2, time_limit_seconds=600))
