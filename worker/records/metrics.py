"""Counts that workers keep in Redis, so that any API can report them for the whole service."""

import math

from redis.client import Pipeline

from chargeplan.solver.site.model.plan import SiteTotals
from chargeplan.solver.station.schedule import Totals
from chargeplan.worker.records import formats, keyspace

BUCKETS = {
    "solve_seconds": (0.01, 0.1, 0.5, 1, 2.5, 5, 10, 30, 60, 600, math.inf),
    "gap": (0, 0.001, 0.01, 0.03, 0.08, 0.2, 0.5, math.inf),
}


def count(pipe: Pipeline, name: str) -> None:
    pipe.hsetnx(keyspace.METRICS, "format", formats.FORMAT)
    pipe.hincrby(keyspace.METRICS, name)


def observe_result(pipe: Pipeline, totals: Totals | SiteTotals) -> None:
    gap = totals.gap if isinstance(totals, Totals) else None
    for name, value in (("solve_seconds", totals.solve_seconds), ("gap", gap)):
        if value is not None:
            count(pipe, f"{name}:{next(bound for bound in BUCKETS[name] if value <= bound)}")
            pipe.hincrbyfloat(keyspace.METRICS, f"{name}:sum", value)
