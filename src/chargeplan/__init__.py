"""The names that programs import: the library, which plans in their own process, and a `Client` for the service."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from chargeplan.client import *  # noqa: F403
    from chargeplan.solver import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        """Load a name when it is first used, so that a program that only needs the models never loads the compiler."""
        parts = map(import_module, ("chargeplan.solver", "chargeplan.client"))
        if name == "__all__":
            return [exported for part in parts for exported in part.__all__]
        if not name.startswith("_") and name not in ("app", "client", "solver", "worker"):
            for part in parts:
                if name in part.__all__:
                    return getattr(part, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __getattr__("__all__")
