"""The library under the name that its first releases gave it. New programs import `chargeplan`."""

from typing import TYPE_CHECKING

from chargeplan import solver as library

if TYPE_CHECKING:
    from chargeplan.solver import *  # noqa: F403
else:
    __all__ = library.__all__

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(library, name)
