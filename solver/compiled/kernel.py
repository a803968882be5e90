"""How this package is compiled, and the random numbers that its kernels share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from chargeplan.solver.compiled.arrays import Random
from chargeplan.solver.compiled.dispatchers import Kernel, Subroutine
from chargeplan.solver.compiled.pipeline import Pipeline

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without Numba's runtime, whose reference counting on every array
# of every named tuple would cost more than the work itself.
OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile a function. It releases the GIL, and must not allocate or return arrays."""
    dispatcher = Kernel(function, targetoptions=OPTIONS | {"nogil": True}, pipeline_class=Pipeline)
    dispatcher.enable_caching()
    return cast(Function, dispatcher)


def subroutine(function: Function, **options: bool) -> Function:
    """Compile a function that only compiled code calls, and that does enough work to be worth a call."""
    options = {"no_cpython_wrapper": True, **options}
    return cast(Function, Subroutine(function, targetoptions=OPTIONS | options, pipeline_class=Pipeline))


def inlined(function: Function) -> Function:
    """Compile a function into the kernels that use it, and for them alone: a call would copy its named tuples."""
    return subroutine(function, forceinline=True)


@inlined
def at(index: int) -> int:
    """Return an index as unsigned, which spares a wrap-around test and lets loops be vectorised."""
    return np.uint64(index)  # type: ignore[return-value]


def seeded(*seeds: int) -> Random:
    return np.asarray(np.random.SeedSequence(seeds).generate_state(1, np.uint64), np.uint64)


@inlined
def random_bits(random: Random) -> int:
    """Return 31 random bits: the top of a 64-bit linear congruential generator, with Knuth's constants."""
    random[0] = random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(random[0] >> np.uint64(33))  # type: ignore[return-value]


@inlined
def below(random: Random, count: int) -> int:
    """Return a random whole number from 0 to `count` - 1."""
    return (random_bits(random) * count) >> 31


@inlined
def uniform(random: Random) -> float:
    """Return a random number strictly between 0 and 1."""
    return (random_bits(random) + 0.5) * 2.0**-31
