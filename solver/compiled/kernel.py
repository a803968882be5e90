"""How this package is compiled, and the random numbers that its kernels share."""

import hashlib
import os
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray
from platformdirs import user_cache_path

from solver.compiled.writable_cache import writable_cache

Ints = NDArray[np.int64]
Shorts = NDArray[np.int16]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Random = NDArray[np.uint64]
Function = TypeVar("Function", bound=Callable[..., Any])

SHARED_PACKAGES = ("compiled", "search")  # those whose kernels the others call


@cache
def cache_folder(name: str) -> Path:
    """One folder for each state of the sources of the kernels in a package, such as `station`, and of those they call.

    Numba notices a change in a kernel's own file only, and would keep its stale copy of a kernel from another.
    """
    package = Path(__file__).parents[1]
    paths = sorted(path for part in {name, *SHARED_PACKAGES} for path in (package / part).rglob("*.py"))
    sources = (path.read_bytes() for path in paths)
    digest = hashlib.sha256(b"".join(source for source in sources if re.search(b"@kernel|@inlined|numba", source)))
    digest.update(f"{numba.__version__} {package}".encode())
    wanted = Path(os.environ.get("CHARGEPLAN_CACHE_DIR") or user_cache_path("chargeplan"))
    return writable_cache(wanted / digest.hexdigest()[:16])


def compiled(function: Function, **options: Any) -> Function:
    # Kernels allocate nothing, so they can do without Numba's runtime, whose reference counting on every array
    # of every named tuple would cost more than the work itself.
    folder = cache_folder(function.__module__.split(".")[1])
    configured, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        jit = numba.njit(error_model="numpy", no_cfunc_wrapper=True, _nrt=False, **options)
        return cast(Function, jit(function))
    finally:
        numba.config.CACHE_DIR = configured


def kernel(function: Function) -> Function:
    """Compile a function. It releases the GIL, and must not allocate or return arrays."""
    return compiled(function, cache=True, nogil=True)


def inlined(function: Function) -> Function:
    """Compile a function into the kernels that use it, and for them alone: a call would copy its named tuples."""
    return compiled(function, forceinline=True, no_cpython_wrapper=True)


@inlined
def at(index: int) -> int:
    """Mark an index as not negative, which spares a wrap-around test and lets loops be vectorised."""
    return np.uint64(index)  # type: ignore[return-value]


def seeded(*seeds: int) -> Random:
    return np.asarray(np.random.SeedSequence(seeds).generate_state(1, np.uint64), np.uint64)


@inlined
def random_bits(random: Random) -> int:
    """31 random bits: the top of a 64-bit linear congruential generator, with Knuth's constants."""
    random[0] = random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(random[0] >> np.uint64(33))  # type: ignore[return-value]


@inlined
def below(random: Random, count: int) -> int:
    return (random_bits(random) * count) >> 31


@inlined
def uniform(random: Random) -> float:
    """A number strictly between 0 and 1."""
    return (random_bits(random) + 0.5) * 2.0**-31
