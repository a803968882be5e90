"""Compiling in the background, while the service already answers."""

import os
from collections.abc import Sequence
from functools import partial

from chargeplan.solver.compiled.cache_folders import cache_folder, remove_stale
from chargeplan.solver.compiled.stages import Stage, compile_unclaimed, useful_processes
from chargeplan.solver.warm_up import ALL, EVENTS, URGENT
from chargeplan.worker.cores import cores
from chargeplan.worker.logs import note
from chargeplan.worker.processes.supervisor import Child
from chargeplan.worker.settings import Settings

BACKGROUND_NICENESS = 10  # the same as that of job workers


def needed_stages(settings: Settings) -> Sequence[Stage]:
    return ALL if settings.workers else list(EVENTS.values())


def compiler_children(stages: Sequence[Stage]) -> list[Child]:
    """Return the compiler processes, if any are needed. Urgent stages get all cores, the rest one, as jobs run then."""
    for package in {stage.package for stage in stages}:
        remove_stale(cache_folder(package))
    if all(stage.is_compiled for stage in stages):
        return []
    urgent = [stage for stage in stages if stage in URGENT]
    mains = [partial(compile_all, urgent, stages)]
    mains += [partial(compile_unclaimed, urgent)] * (min(cores(), useful_processes(urgent)) - 1)
    return [Child("compiler", main, can_finish=True) for main in mains]


def compile_all(urgent: Sequence[Stage], stages: Sequence[Stage]) -> None:
    compile_unclaimed(urgent)
    for stage in urgent:
        stage.load()
    os.nice(BACKGROUND_NICENESS)
    for stage in stages:
        stage.load()
    note("the solver is compiled")
