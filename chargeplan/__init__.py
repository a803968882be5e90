"""The name to import chargeplan by: the library, which is `solver`, and a `Client` for the service."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from chargeplan.namesakes import keep_apart, own_name

keep_apart()

if TYPE_CHECKING:
    from chargeplan.client import *  # noqa: F403
    from solver import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        """One name at a time, which leaves the compiler unloaded for those who only need the models."""
        parts = map(import_module, (own_name("solver"), "chargeplan.client"))
        if name == "__all__":
            return [exported for part in parts for exported in part.__all__]
        if not name.startswith("_"):
            for part in parts:
                if name in part.__all__:
                    return getattr(part, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __getattr__("__all__")
