"""What stands for a compiled function in Python: it finds, loads or compiles the code for a call's types."""

import fcntl
import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

import numba
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target

from chargeplan.solver.compiled.cache_folders import cache_folder


class Dispatcher(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, given: Any, named: Any) -> Any:
        """Numba would compile it again for each constant that a caller passes, even for a counter's first value."""
        return super().get_call_template(tuple(map(numba.types.unliteral, given)), named)


class Subroutine(Dispatcher):
    def __call__(self, *_: object, **__: object) -> NoReturn:
        """Refuse a call from Python, which would jump to machine code that does not exist."""
        name = self.py_func.__name__
        raise TypeError(f"{name} is @inlined or a @subroutine, so only compiled code can call it: use {name}.py_func")


class Kernel(Dispatcher):
    def enable_caching(self) -> None:
        module, name = self.py_func.__module__, self.py_func.__name__
        folder = cache_folder(module.removeprefix("chargeplan.solver.").partition(".")[0])
        self.lock_file = folder / f"{module}.{name}.lock"
        self._cache = KernelCache(self.py_func, folder)

    def compile(self, signature: Any) -> Any:
        """If another process is compiling it, wait and load the result."""
        with global_compiler_lock, locked(self.lock_file), rare_collections():
            return super().compile(signature)


class KernelCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        configured, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            super().__init__(function)
        finally:
            numba.config.CACHE_DIR = configured

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import and set up its whole compiler, which takes longer than loading every kernel."""
        return self._load_overload(signature, context)


def processor() -> object:
    """Return Numba's description of the processor that it compiles for."""
    return cpu_target.target_context.codegen().magic_tuple()


@contextmanager
def locked(file: Path, wait: bool = True) -> Iterator[bool]:
    """Keep other processes out. It gives False if one has the lock and there is no waiting, or if locks do not work."""
    file.parent.mkdir(parents=True, exist_ok=True)
    with file.open("a") as lock:
        try:
            fcntl.lockf(lock, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            is_held = True
        except OSError:
            is_held = False
        yield is_held


@contextmanager
def rare_collections() -> Iterator[None]:
    """The compiler makes millions of objects, and a tenth of its time would go on looking for garbage among them."""
    thresholds = gc.get_threshold()
    gc.set_threshold(200_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
