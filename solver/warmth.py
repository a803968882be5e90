"""Having the kernels ready before they are needed."""

from collections.abc import Callable, Iterable

from solver.kernel import CACHE
from solver.options import Algorithm
from solver.solving import ALGORITHMS, warm_up


def load_kernels(announce: Callable[[str], object], algorithms: Iterable[Algorithm] = ALGORITHMS) -> None:
    """Load the kernels from the cache; where they must be compiled first, say so."""
    markers = {algorithm: CACHE / f"{algorithm}.compiled" for algorithm in algorithms}
    if not all(marker.exists() for marker in markers.values()):
        announce("Compiling the solver. This takes up to a minute, once; later starts use the cache.")
    for algorithm, marker in markers.items():
        warm_up(algorithm)
        if CACHE.is_dir() and not marker.exists():
            marker.touch()
