"""Improving a station's plan: a search proposes starts, and they are taken only as far as they still hold."""

from typing import NamedTuple

import numpy as np

from solver.inputs.options import Options
from solver.inputs.times import NEVER
from solver.station.hybrid.rounds import improve
from solver.station.hybrid.windows import Window, cut_out
from solver.station.instance import Plan
from solver.station.live.around_conflicts import as_feasible
from solver.station.live.board import Board, Piece, Priority
from solver.station.live.repair import committed, disruption, mend, rebuilt
from solver.station.live.state import StationState
from solver.station.paper.rules import SORT_KEYS
from solver.station.search import Search
from solver.station.solving import ALGORITHMS, compile_algorithm


class Proposal(NamedTuple):
    starts: dict[str, int]  # by car, for the charging that it has not begun
    is_final: bool  # searching longer would not help


def could_improve(state: StationState) -> bool:
    """Whether a car that has not started is later than it must be. A dispatch rule keeps its order regardless."""
    waiting = [
        stay for stay in state.stays if not stay.is_fixed and stay.end > state.edge and stay.periods[-1][0] > state.now
    ]
    if state.config.solver.algorithm in SORT_KEYS:
        return len(waiting) > 1
    return any(stay.tardiness and stay.periods[-1][0] > max(stay.arrival, state.edge) for stay in waiting)


def propose(state: StationState, options: Options) -> Proposal:
    board = Board(state)
    if not board.loose:
        return Proposal({}, is_final=True)
    compile_algorithm(options.algorithm)
    if options.algorithm == "hybrid":
        return searched(board, options)
    ordered = rebuilt(state, priority_by(board, options))
    return Proposal({name: board.origin + (piece.start or 0) for name, piece in ordered.loose.items()}, is_final=True)


def searched(board: Board, options: Options) -> Proposal:
    search, pieces = Search(options), board.placed()
    instance, plan = as_feasible(board, *board.arrays(pieces))
    window = cut_out(instance, plan, 0, NEVER, instance.supply.room)
    if not window.movable:
        return Proposal({}, is_final=True)
    reason = improve(window.instance, with_margin(window, options), search)
    window.write_back(search.best or window.plan, plan)
    starts = zip(pieces, plan.start[: len(pieces)].tolist(), strict=True)
    return Proposal({p.stay.id: board.origin + start for p, start in starts if not p.pinned}, reason != "time_limit")


def with_margin(window: Window, options: Options) -> Plan:
    """A plan for due times that are one charge sooner.

    Many plans are equally good for the cars that are here. Starting from this one leads to those that have room
    for the cars that are not.
    """
    fleet, search = window.instance.fleet, Search(options)
    search.seconds /= 2
    sooner = fleet._replace(due=np.where(fleet.pinned, fleet.due, fleet.due - int(fleet.minutes[~fleet.pinned].mean())))
    improve(window.instance._replace(fleet=sooner), window.plan, search)
    return search.best or window.plan


def priority_by(board: Board, options: Options) -> Priority:
    """The other methods give an order, in which the waiting cars are then fitted around the running ones."""
    pieces = list(board.loose.values())
    instance, plan = board.arrays(pieces)
    if options.algorithm in SORT_KEYS:
        arrivals = np.array([piece.stay.arrival for piece in pieces])
        keys = SORT_KEYS[options.algorithm](instance.fleet._replace(arrival=arrivals))
    else:
        ALGORITHMS[options.algorithm](instance, search := Search(options))
        keys = (search.best or plan).start
    key_of = dict(zip(board.loose, keys.tolist(), strict=True))
    return lambda piece: key_of[piece.stay.id]


def adopt(state: StationState, proposal: Proposal) -> StationState:
    """Fit a proposal to the station as it is now, and take it if it is then better.

    Events may have come and cars may have started since it was made. Its starts are only tried for cars that still
    wait, and the result is repaired and judged like any other, so it cannot undo anything.
    """
    current, board = Board(state), Board(state)
    for name, piece in board.loose.items():
        if name in proposal.starts:
            start = proposal.starts[name] - board.origin
            board.move(piece, max(start, piece.release))
    mend(board, lambda piece: proposal.starts.get(piece.stay.id, NEVER))
    if any(new > old for new, old in zip(disruption(board), disruption(current), strict=True)):
        return state
    follows_rule = state.config.solver.algorithm in SORT_KEYS
    if not follows_rule:
        undo_idle_moves(board, current)
    improved = committed(board)
    return (
        improved if (improved.stays != state.stays if follows_rule else improved.objective < state.objective) else state
    )


def undo_idle_moves(board: Board, current: Board) -> None:
    """A search also shuffles cars for nothing. Put back each group of moves that no gain and no rule needs."""
    excess = board.excess()
    for group in move_groups(board, current):
        if sum(board.cost(piece, old) - board.cost(piece, new) for piece, old, new in group) > 0:
            continue
        for piece, old, _ in group:
            board.move(piece, old)
        if board.excess() > excess:
            for piece, _, new in group:
                board.move(piece, new)


def move_groups(board: Board, current: Board) -> list[list[tuple[Piece, int, int]]]:
    """Moved pieces with their old and new starts, grouped where they are on one line and overlap in time."""
    moves = []
    for name, piece in board.loose.items():
        was = current.loose.get(name)
        if was and was.minutes == piece.minutes and was.start is not None and piece.start is not None:
            moves += [(piece, was.start, piece.start)] if piece.release <= was.start != piece.start else []
    groups: list[list[tuple[Piece, int, int]]] = []
    reach = (-1, 0)
    for piece, old, new in sorted(moves, key=lambda move: (move[0].line, min(move[1:]))):
        if (piece.line, min(old, new)) >= reach:
            groups.append([])
        groups[-1].append((piece, old, new))
        reach = max(reach, (piece.line, max(old, new) + piece.minutes))
    return groups
