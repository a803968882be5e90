"""Making a plan whole and safe again after an event, at once and with few changes."""

from collections.abc import Callable

import numpy as np

from solver.inputs.times import NEVER
from solver.station.live.board import Board, Piece
from solver.station.live.state import ConflictMinutes, StationState
from solver.station.verifier import Charge, breaches
from solver.station.waiting import settled

Priority = Callable[[Piece], int]


def repaired(board: Board) -> Board:
    """Keep the planned starts where they still hold. Where that leaves a conflict or a pause, try afresh too."""
    kept = mend(board)
    if disruption(kept) == (0, 0):
        return kept
    return min(kept, rebuilt(board.state, planned_start), key=disruption)


def planned_start(piece: Piece) -> int:
    return piece.stay.periods[-1][0] if piece.stay.periods else NEVER


def disruption(board: Board) -> tuple[int, int]:
    resumes = ((piece, board.loose.get(name)) for name, piece in board.running.items())
    return board.excess(), sum(rest is not None and rest.start != piece.minutes for piece, rest in resumes)


def rebuilt(state: StationState, priority: Priority) -> Board:
    board = Board(state)
    for piece in board.loose.values():
        board.move(piece, None)
    return mend(board, priority)


def mend(board: Board, priority: Priority = planned_start) -> Board:
    remove_breaches(board, priority)
    for piece in sorted((piece for piece in board.loose.values() if piece.start is None), key=priority):
        board.move(piece, board.earliest(piece, piece.not_before))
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
    minute, tried = 0, set[Piece]()
    while True:
        times, surplus, lack = board.overload()
        broken = np.flatnonzero(surplus.any(axis=0) & (times[1:] > minute))
        if not len(broken):
            return
        segment = broken[0]
        minute, end = max(minute, int(times[segment])), int(times[segment + 1])
        adding = [piece for piece in board.placed() if surplus[piece.line, segment] and piece.covers(minute)]
        if waiting := [piece for piece in adding if not piece.pinned]:
            piece = max(waiting, key=priority)
            minute = piece.start or 0  # it may have been support from there on
            board.move(piece, None)
        elif support := start_support(board, minute, lack[:, segment], priority, tried):
            tried.add(support)
        elif board.state.config.on_conflict == "pause":
            board.cut(min(adding, key=lambda piece: cost_of_pausing(board, piece, end - minute)), minute)
        else:
            minute = end


def start_support(board: Board, minute: int, lack: np.ndarray, priority: Priority, tried: set[Piece]) -> Piece | None:
    idle = [piece for piece in board.loose.values() if piece.start is None and lack[piece.line] and piece not in tried]
    for piece in sorted(idle, key=lambda piece: (-lack[piece.line], priority(piece))):
        for not_before in (minute, minute - piece.minutes + 1):
            if (start := board.earliest(piece, not_before)) <= minute:
                board.move(piece, start)
                return piece
    return None


def cost_of_pausing(board: Board, piece: Piece, minutes: int) -> tuple[bool, int, int]:
    """A car that is to pause anyway comes first, and then the one that can best afford to."""
    slack = piece.stay.due - board.origin - piece.minutes
    return piece.stay.id not in board.loose, piece.stay.weight * min(minutes, max(0, minutes - slack)), -slack


def committed(board: Board) -> StationState:
    """The next revision. Its conflicts are found by the verifier, so the board's own arithmetic cannot hide one."""
    state, stays = board.state, board.stays()
    ahead = ((stay.line, start, end) for stay in stays for start, end in stay.periods if end > state.edge)
    # What is left of the wall clock's present minute cannot be changed, and stays as it was reported.
    conflicts = [
        conflict.model_copy(update={"end": min(conflict.end, state.edge)})
        for conflict in state.conflicts
        if max(conflict.start, state.now) < min(conflict.end, state.edge)
    ]
    for breach in breaches(state.config, (Charge(line, max(start, state.edge), end) for line, start, end in ahead)):
        rule, start, end, lines = breach.rule, breach.start, breach.end, list(breach.lines)
        if goes_on := next((c for c in reversed(conflicts) if (c.rule, c.end, c.lines) == (rule, start, lines)), None):
            goes_on.end = end
        else:
            conflicts.append(ConflictMinutes(rule=rule, start=start, end=end, lines=lines, message=breach.describe()))
    return state.model_copy(update={"stays": stays, "conflicts": conflicts, "revision": state.revision + 1})
