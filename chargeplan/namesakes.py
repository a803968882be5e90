"""Living beside a user's own `app.py`, `worker.py` or `solver.py`, which have the names of our packages.

The user's modules keep their names. Ours are then loaded as `chargeplan_solver` and `chargeplan_worker`, with an
`__import__` of their own that knows this. Where nothing has our names, nothing here takes effect.
"""

import builtins
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

# Left unresolved: kernels are cached by their path, and those compiled under one name do not load under the other.
HOME = Path(__file__).parent / ".."
RENAMED: dict[str, str] = {}


def own_name(module: str) -> str:
    package, dot, rest = module.partition(".")
    return RENAMED.get(package, package) + dot + rest


def keep_apart() -> None:
    """For the library, which is a guest in the user's program."""
    # `worker` imports `solver`, so it needs the other name whenever that does.
    taken = ["solver", "worker"] if is_taken("solver") else ["worker"] if is_taken("worker") else []
    RENAMED.update({package: f"chargeplan_{package}" for package in taken})
    if taken:
        sys.meta_path.insert(0, RenamingFinder())


def put_ours_first() -> None:
    """For the command, which has the process to itself: folders with a namesake are searched last."""

    def has_namesake(folder: str) -> bool:
        return any(is_foreign(PathFinder.find_spec(name, [folder])) for name in ("app", "worker", "solver"))

    sys.path.sort(key=has_namesake)
    RENAMED.clear()


def is_taken(package: str) -> bool:
    try:
        return is_foreign(find_spec(package))
    except ValueError:  # a module of that name was made by hand
        return True


def is_foreign(spec: ModuleSpec | None) -> bool:
    return bool(spec and spec.origin and Path(spec.origin).resolve() != (HOME / spec.name / "__init__.py").resolve())


def import_ours(name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> ModuleType:
    return builtins.__import__(name if level else own_name(name), globals, locals, fromlist, level)


class RenamingLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": import_ours}
        super().exec_module(module)


class RenamingFinder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if name.partition(".")[0] not in ("chargeplan", *RENAMED.values()):
            return None
        found = PathFinder.find_spec(name, path) if path else PathFinder.find_spec(name.partition("_")[2], [str(HOME)])
        if found is not None and found.origin is not None:
            found.name, found.loader = name, RenamingLoader(name, found.origin)
        return found
