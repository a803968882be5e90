"""Where a station may pause its cars: which of them charge in several periods, and when those resume."""

from collections import Counter

from chargeplan.solver.station.live.board import Board, Piece, Priority
from chargeplan.solver.station.live.state import Period
from chargeplan.solver.station.profile import earliest_start

MOST_PASSES = 4


def has_started(board: Board, piece: Piece) -> bool:
    return bool(piece.stay.periods) and piece.stay.periods[0][0] <= board.state.now


def may_pause(board: Board, piece: Piece) -> bool:
    """Return whether a car may pause. One that has not started may only if limits of 0 alone would make it late."""
    if board.state.config.on_conflict != "pause":
        return False
    if has_started(board, piece):
        return True
    stay = piece.stay
    release = max(0, stay.arrival - board.origin)
    unbroken = earliest_start(board.empty, piece.line, stay.minutes, release)
    return unbroken > max(release, stay.due - board.origin - stay.minutes)


def earliest_periods(board: Board, piece: Piece, not_before: int) -> list[Period]:
    if may_pause(board, piece):
        return board.gaps(piece, not_before)
    start = board.earliest(piece, not_before)
    return [(start, start + piece.minutes)]


def resume(board: Board, priority: Priority) -> None:
    """Let each car that may pause charge whenever there is room.

    The lines take turns, and the round is repeated, since each car's load makes room on the other lines.
    """
    paused = [piece for piece in board.loose.values() if may_pause(board, piece)]
    paused = [piece for piece in paused if piece.start is not None or has_started(board, piece)]
    turns, counts = {}, Counter[int]()
    for piece in sorted(paused, key=priority):
        turns[piece] = counts[piece.line] = counts[piece.line] + 1
    for _ in range(MOST_PASSES):
        moved = [bring_forward(board, piece) for piece in sorted(turns, key=turns.__getitem__)]
        if not any(moved):
            return


def bring_forward(board: Board, piece: Piece) -> bool:
    """Move a car to earlier periods, unless another line counts on its load. Return whether it moved."""
    before = board.rest(piece)
    excess = board.excess() if before else 0
    board.take_off(piece)
    sooner = board.gaps(piece, min(piece.held, before[0][0]) if before else piece.held)
    if not before or (sooner[-1][1], len(sooner)) < (before[-1][1], len(before)):
        board.put(piece, sooner)
        if not before or board.excess() <= excess:
            return True
        board.take_off(piece)
    board.put(piece, before)
    return False
