"""Finding where a plan breaks a rule. That happens only if a current cannot be lowered or a car ignores its offer."""

import numpy as np

from chargeplan.solver.site.live.repair.board import Board
from chargeplan.solver.site.live.repair.table import clipped
from chargeplan.solver.site.live.state import SiteConflictMinutes
from chargeplan.solver.site.live.supply import HORIZON_MINUTES
from chargeplan.solver.site.planner.grid import Row
from chargeplan.solver.site.planner.instance import Periods

MOST_CONFLICTS = 100


def conflicts_in(board: Board, offers: Periods) -> list[SiteConflictMinutes]:
    """Return the rules that the offers break, and when. Loads are summed afresh, so no planner can hide one."""
    origin = board.state.now
    loads = board.loads(clipped(offers, origin, origin + HORIZON_MINUTES))
    if not len(loads):
        return []
    wiring, start, end, amps = loads.T
    start, end = np.maximum(0, start - origin), np.maximum(0, end - origin)
    capacity, coefficients = board.capacity(origin), board.coefficients()
    changes = [steps.since[steps.since < end.max()] for steps in capacity if len(steps.since) > 1]
    times = np.unique(np.concatenate([start, end, *changes]))
    steps = np.zeros((len(coefficients), len(times)))
    np.add.at(steps, (wiring, times.searchsorted(start)), amps)
    np.add.at(steps, (wiring, times.searchsorted(end)), -amps)
    load = coefficients.T @ steps.cumsum(axis=1)
    allowed = np.empty_like(load)
    for index, of_row in enumerate(capacity):
        allowed[index] = of_row.at(times) if len(of_row.since) > 1 else of_row.values[0]

    found: dict[tuple[object, ...], SiteConflictMinutes] = {}  # the two rows of one imbalance may say the same
    for index in np.flatnonzero((load > allowed).any(axis=1)).tolist():
        row, edges = board.supply.grid.rows[index], np.flatnonzero(np.diff(load[index] > allowed[index], prepend=False))
        if row.kind == "meter":  # a higher bill breaks no rule
            continue
        for first, last in edges.reshape(-1, 2)[:MOST_CONFLICTS]:
            since, until = (origin + int(times[edge]) for edge in (first, last))
            message = described(row, load[index, first], allowed[index, first], board.state.config.volts)
            lines = sorted(line for line in (row.line, row.lighter_line) if line)
            conflict = SiteConflictMinutes(
                rule=row.kind, circuit=row.circuit, lines=lines, start=since, end=until, message=message
            )
            found.setdefault((*row[:4], since, until), conflict)
    return sorted(found.values(), key=lambda conflict: conflict.start)[:MOST_CONFLICTS]


def described(row: Row, load: float, allowed: float, volts: float) -> str:
    """Return the message for a row whose load is above what it allows."""
    if row.kind == "imbalance":
        case = ", if the cars of unknown phases have one" if row.first_lines_only else ""
        return f"line {row.line} carries {load:g} A more than line {row.lighter_line}, where {allowed:g} A may{case}"
    place = "the site" if row.circuit is None else f"circuit {row.circuit!r}"
    if row.line is None:
        return f"{place} is offered {load * volts / 1000:g} kW where a limit allows {allowed * volts / 1000:g} kW"
    bound = "the fuse leaves" if row.kind == "fuse" else "a limit allows"
    return f"line {row.line} of {place} carries {load:g} A where {bound} {allowed:g} A"
