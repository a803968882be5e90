"""Making a plan complete and safe again after an event, at once and with few changes."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from chargeplan.solver.inputs.times import NEVER
from chargeplan.solver.station.live.board import Board, Piece, Priority
from chargeplan.solver.station.live.pausing import earliest_periods, has_started, may_pause, resume
from chargeplan.solver.station.live.state import ConflictMinutes, StationState, joined
from chargeplan.solver.station.verifier import Charge, breaches
from chargeplan.solver.station.waiting import settled


class Disruption(NamedTuple):
    """How far a plan breaks rules and pauses cars. The worse comes first, so that these compare as tuples."""

    excess: int  # car-minutes by which rules are broken
    paused_cars: int


def repaired(board: Board) -> Board:
    """Return a repaired board that keeps the valid starts, or a rebuilt one if that eases a conflict or a pause."""
    kept = repair_in_place(board)
    if not any(disruption(kept)):
        return kept
    afresh = rebuilt(board.state, planned_start)
    if not kept.parts and disruption(afresh) == disruption(kept):
        return kept
    return min(kept, afresh, key=lambda board: (disruption(board), board.objective(), sum(pauses(board))))


def planned_start(piece: Piece) -> int:
    return piece.stay.periods[-1][0] if piece.stay.periods else NEVER


def disruption(board: Board) -> Disruption:
    return Disruption(board.excess(), sum(map(bool, pauses(board))))


def pauses(board: Board) -> Iterator[int]:
    """Yield the number of pauses that lie ahead for each car that could have any."""
    for name in board.parts.keys() | (board.running.keys() & board.loose.keys()):
        running = [(0, board.running[name].minutes)] if name in board.running else []
        yield len(joined([*running, *board.rest(board.loose[name])])) - 1


def rebuilt(state: StationState, priority: Priority) -> Board:
    """Return a board on which all charging that has not begun is placed anew, in order of priority."""
    board = Board(state)
    if state.config.on_conflict == "pause":
        for piece in board.running.values():
            board.uncut(piece)
    for piece in board.loose.values():
        board.take_off(piece)
    return repair_in_place(board, priority)


def repair_in_place(board: Board, priority: Priority = planned_start) -> Board:
    """Remove the breaches, resume paused cars, place the others and move all forward. Return the same board."""
    for piece in [board.loose[name] for name in board.parts]:
        if not has_started(board, piece) and not may_pause(board, piece):
            board.take_off(piece)
    remove_breaches(board, priority)
    resume(board, priority)
    for piece in sorted((piece for piece in board.loose.values() if piece.start is None), key=priority):
        board.put(piece, earliest_periods(board, piece, piece.not_before))
    pieces = board.placed()
    for piece, start in zip(pieces, settled(*board.arrays(pieces)).start.tolist(), strict=True):
        if start != piece.start:
            board.move(piece, start)
    return board


def remove_breaches(board: Board, priority: Priority) -> None:
    """Meet each breach, in time order, with the mildest means that is left.

    Those are: take off a waiting car that adds to it; start one that eases it; pause a running car; let it stand.
    A piece is tried as support only once, so this ends.
    """

    @lru_cache(maxsize=1)  # a deep cut pauses hundreds of cars in one minute
    def pausing_order(minute: int, end: int) -> list[Piece]:
        running = board.running.values() if board.state.config.on_conflict == "pause" else ()
        return sorted(running, key=lambda piece: cost_of_pausing(board, piece, end - minute))

    minute, tried = 0, set[Piece]()
    while True:
        times, surplus, lack = board.overload()
        broken = np.flatnonzero(surplus.any(axis=0) & (times[1:] > minute))
        if not len(broken):
            return
        segment = broken[0]
        minute, end = max(minute, int(times[segment])), int(times[segment + 1])
        heavy = surplus[:, segment].tolist()
        if waiting := waiting_in(board, minute, heavy):
            piece = max(waiting, key=priority)
            minute = board.rest(piece)[0][0]  # it may have been support from there on
            board.take_off(piece)
        elif support := start_support(board, minute, lack[:, segment].tolist(), priority, tried):
            tried.add(support)
        elif running := next((p for p in pausing_order(minute, end) if heavy[p.line] and p.covers(minute)), None):
            board.cut(running, minute)
        else:
            minute = end


def waiting_in(board: Board, minute: int, heavy: list[int]) -> list[Piece]:
    """Return the loose pieces of the cars that have yet to start or resume, and load a heavy line at `minute`."""
    pieces = chain(board.loose.values(), *board.parts.values())
    return [board.loose[piece.stay.id] for piece in pieces if piece.covers(minute) and heavy[piece.line]]


def start_support(board: Board, minute: int, lack: list[int], priority: Priority, tried: set[Piece]) -> Piece | None:
    """Place a waiting car so that it charges on a light line at `minute`. Return its piece, or None if none fits."""
    idle = [piece for piece in board.loose.values() if piece.start is None and lack[piece.line] and piece not in tried]
    for piece in sorted(idle, key=lambda piece: (-lack[piece.line], priority(piece))):
        for not_before in (minute, minute - piece.minutes + 1):
            periods = earliest_periods(board, piece, not_before)
            if any(start <= minute < end for start, end in periods):
                board.put(piece, periods)
                return piece
    return None


def cost_of_pausing(board: Board, piece: Piece, minutes: int) -> tuple[bool, int, int]:
    """Return a sort key that puts first a car that is to pause anyway, and then the one that can best afford to."""
    slack = piece.stay.due - board.origin - piece.minutes
    return piece.stay.id not in board.loose, piece.stay.weight * min(minutes, max(0, minutes - slack)), -slack


def committed(board: Board) -> StationState:
    """Return the board as the next revision. The verifier finds its conflicts, so the board cannot hide one."""
    state, stays = board.state, board.stays()
    ahead = ((stay.line, start, end) for stay in stays for start, end in stay.periods if end > state.edge)
    # What is left of the wall clock's present minute cannot be changed, and stays as it was reported.
    conflicts = [
        conflict.model_copy(update={"end": min(conflict.end, state.edge)})
        for conflict in state.conflicts
        if max(conflict.start, state.now) < min(conflict.end, state.edge)
    ]
    charges = (Charge(line, max(start, state.edge), end) for line, start, end in ahead)
    for breach in breaches(state.config, charges, state.config.limits.for_verifier):
        rule, start, end, lines = breach.rule, breach.start, breach.end, list(breach.lines)
        if goes_on := next((c for c in reversed(conflicts) if (c.rule, c.end, c.lines) == (rule, start, lines)), None):
            goes_on.end = end
        else:
            conflicts.append(ConflictMinutes(rule=rule, start=start, end=end, lines=lines, message=breach.describe()))
    return state.model_copy(update={"stays": stays, "conflicts": conflicts, "revision": state.revision + 1})
