"""Having the kernels ready before they are needed."""

from collections.abc import Callable, Iterable

from solver.compiled.kernel import cache_folder
from solver.inputs.options import Algorithm
from solver.station.live.events import RULES
from solver.station.live.messages import Arrival, StationConfig
from solver.station.solving import ALGORITHMS, compile_algorithm


def warm_up(announce: Callable[[str], object], algorithms: Iterable[Algorithm] = ALGORITHMS) -> None:
    """Load the kernels from the cache; where they must be compiled first, say so."""
    markers = {algorithm: cache_folder("station") / f"{algorithm}.compiled" for algorithm in algorithms}
    if not all(marker.exists() for marker in markers.values()):
        announce("Compiling the solver. This takes up to a minute, once; later starts use the cache.")
    for algorithm, marker in markers.items():
        compile_algorithm(algorithm)
        if marker.parent.is_dir() and not marker.exists():
            marker.touch()


def warm_up_all(announce: Callable[[str], object]) -> None:
    """For a service: those of every algorithm, and those that live stations call by themselves."""
    warm_up(announce)
    empty = RULES.open(StationConfig(max_active=1, max_imbalance=1, clock="manual"))
    RULES.arrive(empty, Arrival(id="first", charging_minutes=1, due=1), past=lambda _: [], most_parked=1)
