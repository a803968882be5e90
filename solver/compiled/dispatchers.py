"""The Python objects that stand for compiled functions: they find, load or compile the code for a call's types."""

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
        """Return the call's template for plain types, or Numba would compile anew for each constant passed."""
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
        """Compile the kernel for a signature. If another process is compiling it, wait and load the result."""
        with global_compiler_lock, locked(self.lock_file), rare_garbage_collection():
            return super().compile(signature)


class KernelCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        configured, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            super().__init__(function)
        finally:
            numba.config.CACHE_DIR = configured

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load a cached kernel without setting up Numba's compiler, which takes longer than loading them all."""
        return self._load_overload(signature, context)


def processor() -> object:
    """Return Numba's description of the processor that it compiles for."""
    return cpu_target.target_context.codegen().magic_tuple()


@contextmanager
def locked(file: Path, wait: bool = True) -> Iterator[bool]:
    """Lock a file against other processes. Yield False if locks do not work, or if it is taken and `wait` is off."""
    file.parent.mkdir(parents=True, exist_ok=True)
    with file.open("a") as lock:
        try:
            fcntl.lockf(lock, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            is_held = True
        except OSError:
            is_held = False
        yield is_held


@contextmanager
def rare_garbage_collection() -> Iterator[None]:
    """Collect garbage rarely. The compiler makes millions of objects, and would spend a tenth of its time on it."""
    thresholds = gc.get_threshold()
    gc.set_threshold(200_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
