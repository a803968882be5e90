"""The name to import chargeplan by. It has no logic: the library is `solver`."""

from typing import TYPE_CHECKING, Any

import solver
from solver import __all__ as __all__

if TYPE_CHECKING:
    from solver import *  # noqa: F403


def __getattr__(name: str) -> Any:
    """One name at a time, which leaves the compiler unloaded for those who only need the models."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(solver, name)
