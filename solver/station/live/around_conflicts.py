"""Recasting a plan with conflicts as a feasible one, which a search needs, so that no car can add to them."""

import numpy as np

from chargeplan.solver.station.instance import Fleet, Instance, Plan
from chargeplan.solver.station.live.board import NEVER_DUE, Board


def as_feasible(board: Board, instance: Instance, plan: Plan) -> tuple[Instance, Plan]:
    """Return an instance and a plan in which the board's conflicts break no rule.

    During a conflict, light lines get pinned dummy cars, listed last, and lines with no room are capped at their load.
    """
    times, surplus, _ = board.overload()
    if not (broken := surplus.any(axis=0)).any():
        return instance, plan
    supply, size = instance.supply, len(times) - 1
    load, cap = board.profile.load[:, :size].astype(np.int64), board.profile.cap[:, :size].astype(np.int64)
    stand_ins = np.maximum(0, load.max(axis=0) - supply.imbalance_cap - load)
    has_no_room = (load >= cap) | (load - load.min(axis=0) >= supply.imbalance_cap)
    cap = np.where(broken & has_no_room, load, cap) + stand_ins
    changes = np.append(True, (cap[:, 1:] != cap[:, :-1]).any(axis=0))
    supply = supply._replace(
        max_active=max(supply.max_active, int(cap.max())), since=times[:-1][changes], caps=cap.T[changes].copy()
    )

    steps = np.diff(stand_ins, prepend=0, append=0)
    line, start = (np.repeat(axis, steps[steps > 0]) for axis in np.nonzero(steps > 0))
    end = np.repeat(np.nonzero(steps < 0)[1], -steps[steps < 0])
    start, end, ones = times[start], times[end], np.ones(len(line), np.int64)
    added = Fleet(start, end - start, ones * NEVER_DUE, ones, line, ones.astype(np.bool_))
    fleet = Fleet._make(np.concatenate(columns) for columns in zip(instance.fleet, added, strict=True))
    return Instance(fleet, supply), Plan(np.append(plan.start, start), np.append(plan.line, line))
