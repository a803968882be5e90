"""Having the kernels ready before they are needed."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from solver.compiled.kernel import cache_folder
from solver.inputs.options import Algorithm, SiteAlgorithm
from solver.site import solving as site
from solver.station.live.events import RULES
from solver.station.live.messages import Arrival, StationConfig
from solver.station.solving import ALGORITHMS, compile_algorithm

Work = dict[Path, Callable[[], None]]  # what loads some kernels, by the file that says they are in the cache


def warm_up(announce: Callable[[str], object], algorithms: Iterable[Algorithm] = ALGORITHMS) -> None:
    """Load the kernels from the cache; where they must be compiled first, say so."""
    load_kernels(announce, station_work(algorithms))


def warm_up_sites(announce: Callable[[str], object], algorithms: Iterable[SiteAlgorithm] = site.ALGORITHMS) -> None:
    load_kernels(announce, site_work(algorithms))


def station_work(algorithms: Iterable[Algorithm]) -> Work:
    return {cache_folder("station") / f"{name}.compiled": partial(compile_algorithm, name) for name in algorithms}


def site_work(algorithms: Iterable[SiteAlgorithm]) -> Work:
    return {cache_folder("site") / f"{name}.compiled": partial(site.compile_algorithm, name) for name in algorithms}


def load_kernels(announce: Callable[[str], object], work: Work) -> None:
    if not all(marker.exists() for marker in work):
        announce("Compiling the solver. This takes up to a minute, once; later starts use the cache.")
    for marker, run in work.items():
        run()
        if marker.parent.is_dir() and not marker.exists():
            marker.touch()


def warm_up_all(announce: Callable[[str], object]) -> None:
    """For a service: those of every algorithm, and those that live stations and sites call by themselves."""
    load_kernels(announce, station_work(ALGORITHMS) | site_work(site.ALGORITHMS))
    site.compile_planner()
    empty = RULES.open(StationConfig(max_active=1, max_imbalance=1, clock="manual"))
    RULES.arrive(empty, Arrival(id="first", charging_minutes=1, due=1), past=lambda _: [], most_parked=1)
