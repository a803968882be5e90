"""The stages in which kernels are compiled or loaded ahead of use, and their order."""

import os
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from chargeplan.solver.compiled.stages import Stage, compile_unclaimed, compiling_alongside, useful_processes
from chargeplan.solver.inputs.options import Algorithm, SiteAlgorithm
from chargeplan.solver.site import solving as site
from chargeplan.solver.station import solving as station
from chargeplan.solver.station.hybrid_parts import run_annealing, run_pricing
from chargeplan.solver.station.live.events import RULES
from chargeplan.solver.station.live.messages import Arrival, StationConfig

Announce = Callable[[str], object]

COMPILING = "Compiling the solver. This takes up to a minute, once; later starts use the cache."


def park_a_car() -> None:
    empty = RULES.open(StationConfig(max_active=1, max_imbalance=1, clock="manual"))
    RULES.arrive(empty, Arrival(id="first", charging_minutes=1, due=1), past=lambda _: [], most_parked=1)


# By kind: what the API needs to answer an event, and what each algorithm needs.
EVENTS = {"station": Stage("station", "events", park_a_car), "site": Stage("site", "events", site.compile_planner)}
SEARCHES: dict[str, dict[str, Stage]] = {
    "station": {name: Stage("station", name, partial(station.compile_algorithm, name)) for name in station.ALGORITHMS},
    "site": {name: Stage("site", name, partial(site.compile_algorithm, name)) for name in site.ALGORITHMS},
}
# The longest come first, so that the processes end together.
SEARCHES["station"]["hybrid"].parts = [
    Stage("station", "annealing", run_annealing),
    Stage("station", "pricing", run_pricing),
    SEARCHES["station"]["acs"],
    EVENTS["station"],
]
SEARCHES["site"]["hybrid"].parts = [EVENTS["site"], SEARCHES["site"]["acs"]]

URGENT = [*EVENTS.values(), SEARCHES["station"]["hybrid"]]
ALL = [*URGENT, *SEARCHES["site"].values(), *SEARCHES["station"].values()]


def warm_up(announce: Announce, algorithms: Iterable[Algorithm] = station.ALGORITHMS) -> None:
    """Load the kernels from the cache. Where they must be compiled first, say so, and fork to use the cores."""
    load(announce, [SEARCHES["station"][name] for name in algorithms])


def warm_up_sites(announce: Announce, algorithms: Iterable[SiteAlgorithm] = site.ALGORITHMS) -> None:
    load(announce, [SEARCHES["site"][name] for name in algorithms])


def warm_up_all(announce: Announce) -> None:
    load(announce, ALL)


def load(announce: Announce, stages: Sequence[Stage]) -> None:
    if processes := min(useful_processes(stages), os.cpu_count() or 1):
        announce(COMPILING)
    with compiling_alongside(stages, processes - 1):
        compile_unclaimed(stages)
        for stage in stages:
            stage.load()
