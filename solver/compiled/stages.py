"""Having kernels ready before they are needed, with any number of processes sharing the work."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from chargeplan.solver.compiled.cache_folders import cache_folder, digest
from chargeplan.solver.compiled.dispatchers import locked, processor


@dataclass
class Stage:
    """Some kernels of a package, which `run` compiles or loads by using them."""

    package: str
    name: str
    run: Callable[[], object]
    parts: Sequence["Stage"] = ()  # some of its kernels, which other processes can compile meanwhile
    is_loaded: bool = False  # in this process

    @property
    def marker(self) -> Path:
        return cache_folder(self.package) / f"{self.name}-{platform_digest()}.compiled"

    @property
    def is_compiled(self) -> bool:
        return self.is_loaded or self.marker.exists()

    def load(self) -> None:
        if self.is_loaded:
            return
        if not self.is_compiled:
            compile_unclaimed(self.parts)
        self.run()
        self.is_loaded = True
        with suppress(OSError):
            self.marker.touch()


@cache
def platform_digest() -> str:
    """Return a digest of the processor and Python version. Code for others may share the folder, but is of no use."""
    return digest(repr((processor(), sys.version_info[:2])).encode())[:8]


def compile_unclaimed(stages: Sequence[Stage]) -> None:
    """Compile, in order, the stages that no other process is compiling."""
    for stage in stages:
        if not stage.is_compiled:
            compile_unclaimed(stage.parts)
            with locked(stage.marker.with_suffix(".lock"), wait=False) as is_ours:
                if is_ours and not stage.is_compiled:
                    stage.load()


def useful_processes(stages: Sequence[Stage]) -> int:
    return sum(max(1, useful_processes(stage.parts)) for stage in stages if not stage.is_compiled)


@contextmanager
def compiling_alongside(stages: Sequence[Stage], processes: int) -> Iterator[None]:
    """Compile the stages in forks of this process while the block runs. `Stage.load` does what they leave undone."""

    def take_share() -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        with suppress(Exception):
            compile_unclaimed(stages)
        os._exit(0)

    forks = [multiprocessing.get_context("fork").Process(target=take_share) for _ in range(processes)]
    try:
        for fork in forks:
            fork.start()
        yield
    finally:
        for fork in forks:
            if fork.pid:
                fork.kill()
                fork.join()
