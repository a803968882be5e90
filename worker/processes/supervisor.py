"""Keeping child processes running, and ending them in order."""

import ctypes
import gc
import logging
import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from multiprocessing.process import BaseProcess

from chargeplan.worker.logs import note

RESTART_SECONDS = 1
GRACE_SECONDS = 7
PR_SET_PDEATHSIG = 1
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def die_with(parent: int) -> None:
    """Have this process killed when its parent dies, however that happens. Only Linux offers it."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(1)


@dataclass
class Child:
    """A function to run in a forked process, which so inherits the modules that are loaded."""

    name: str
    main: Callable[[], object]
    can_finish: bool = False  # it is started again only if it fails
    process: BaseProcess | None = None
    started: float = -RESTART_SECONDS

    @property
    def is_alive(self) -> bool:
        return self.process is not None and self.process.is_alive()

    def keep_alive(self) -> None:
        if self.is_alive or time.monotonic() < self.started + RESTART_SECONDS:
            return
        if self.process is not None:
            if self.can_finish and self.process.exitcode == 0:
                return
            note("process ended; starting it again", logging.WARNING, process=self.name, status=self.process.exitcode)
        self.process = multiprocessing.get_context("fork").Process(target=self.run, args=(os.getpid(),))
        self.process.start()
        self.started = time.monotonic()

    def run(self, parent: int) -> None:
        die_with(parent)
        os.setpgrp()  # Ctrl-C is for the supervisor alone, which knows the order to stop in
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL)
        note("process started", process=self.name)
        try:
            self.main()
        except Exception:
            note("process failed", logging.ERROR, process=self.name)
            sys.exit(1)


def stop(children: Sequence[Child], seconds: float = GRACE_SECONDS) -> None:
    processes = [child.process for child in children if child.process is not None]
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline and any(child.is_alive for child in children):
        time.sleep(0.02)
    for process in processes:
        process.kill()
        process.join()


def supervise(children: Sequence[Child], store: Child | None = None, once: Child | None = None) -> None:
    """Run until SIGINT, SIGTERM or SIGHUP. `store` is kept running but left for its owner to end; `once` runs once."""
    signals: list[int] = []  # an Event has a lock, on which a second signal would wait for the first for ever
    for number in STOP_SIGNALS:
        signal.signal(number, lambda received, _: signals.append(received))
    gc.freeze()  # otherwise a child's first full collection would copy every page that it shares with us
    stores, extras = [store] if store else [], [once] if once else []
    try:
        for child in extras:
            child.keep_alive()
        while not signals:
            for child in (*stores, *children):
                child.keep_alive()
            time.sleep(0.1)
    finally:
        stop([*children, *extras])
