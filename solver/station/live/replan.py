"""Improving a station's plan: a search proposes starts, and they are taken only as far as they still hold."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from chargeplan.solver.inputs.options import Options
from chargeplan.solver.inputs.times import NEVER
from chargeplan.solver.station.instance import Plan
from chargeplan.solver.station.live.around_conflicts import as_feasible
from chargeplan.solver.station.live.board import Board, Piece, Priority
from chargeplan.solver.station.live.foresight import expected_cars, is_outlook_due, new_holds, outlook_of, with_expected
from chargeplan.solver.station.live.repair import committed, disruption, rebuilt, repair_in_place
from chargeplan.solver.station.live.rush import may_hold, with_yields
from chargeplan.solver.station.live.searching import improve_plan, rough_prices
from chargeplan.solver.station.live.state import Outlook, StationState, StationStay
from chargeplan.solver.station.paper.rules import SORT_KEYS
from chargeplan.solver.station.search import Search
from chargeplan.solver.station.solving import ALGORITHMS, compile_algorithm
from chargeplan.solver.stays.experience import Expected, Experience


class Proposal(NamedTuple):
    starts: dict[str, int]  # by car, for the charging that it has not begun
    is_final: bool  # searching longer would not help
    outlook: Outlook | None = None  # if the starts leave room for expected cars
    holds: Mapping[str, int] = MappingProxyType({})  # by car, until when it leaves its place to expected cars


def could_improve(state: StationState) -> bool:
    """Return whether a re-plan may help: a waiting car is avoidably late, or a dispatch rule has cars to order.

    It may also help if the outlook is due, or if a car is held for an expected one that may not have come.
    """
    waiting = [
        stay for stay in state.stays if not stay.is_fixed and stay.end > state.edge and stay.periods[-1][0] > state.now
    ]
    if state.config.solver.algorithm in SORT_KEYS:
        return len(waiting) > 1
    if is_outlook_due(state) or any(stay.yields_until > state.now for stay in waiting):
        return True
    return any(stay.tardiness and stay.periods[-1][0] > max(stay.arrival, state.edge) for stay in waiting)


def propose(state: StationState, options: Options, experience: Callable[[], Experience[StationStay]]) -> Proposal:
    compile_algorithm(options.algorithm)
    if may_hold(state.config) and (expected := expected_cars(state, experience())) is not None:
        return propose_with_expected(state, options, expected)
    board = Board(state)
    if not board.loose:
        return Proposal({}, is_final=True)
    if options.algorithm == "hybrid":
        pieces = board.placed()
        plan, is_final = improve_plan(*as_feasible(board, *board.arrays(pieces)), options)
        return Proposal(starts_in(plan, pieces, board.origin), is_final)
    ordered = rebuilt(state, priority_by(board, options))
    return Proposal({name: board.origin + (piece.start or 0) for name, piece in ordered.loose.items()}, is_final=True)


def propose_with_expected(state: StationState, options: Options, expected: list[Expected[StationStay]]) -> Proposal:
    """Return a proposal in which prices that include the expected cars decide who waits and who goes first.

    The search has only the parked cars, or it would count on support from cars that may not come.
    The proposal is final, since later events bring more re-plans.
    """
    no_holds, search = dict.fromkeys((stay.id for stay in state.stays), 0), Search(options)
    board = Board(with_yields(state, no_holds))
    pieces, origin = board.placed(), board.origin
    instance, plan = with_expected(*as_feasible(board, *board.arrays(pieces)), expected, origin)
    outlook = outlook_of(instance, plan, origin)
    if not board.loose or not (plan.start > instance.fleet.arrival).any():
        return Proposal(starts_in(plan, pieces, origin), True, outlook, no_holds)
    prices = rough_prices(instance, plan, search)
    wanted = starts_in(plan._replace(start=prices.mean_start.round().astype(np.int64)), pieces, origin)
    holds = new_holds(board, wanted, expected)

    board = rebuilt(with_yields(board.state, holds), lambda piece: wanted.get(piece.stay.id, origin))
    pieces = board.placed()
    instance, plan = as_feasible(board, *board.arrays(pieces))
    starts = plan.start.copy()
    starts[: len(pieces)] = [wanted.get(piece.stay.id, origin) - origin for piece in pieces]
    rest = options.model_copy(update={"time_limit_seconds": max(1e-3, search.remaining)})
    plan, _ = improve_plan(instance, plan, rest, (prices, starts))
    return Proposal(starts_in(plan, pieces, origin), True, outlook, holds)


def starts_in(plan: Plan, pieces: list[Piece], origin: int) -> dict[str, int]:
    starts = zip(pieces, plan.start[: len(pieces)].tolist(), strict=True)
    return {piece.stay.id: origin + start for piece, start in starts if not piece.pinned}


def priority_by(board: Board, options: Options) -> Priority:
    """Return the order that an algorithm other than `hybrid` gives, for fitting waiting cars around running ones."""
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
    """Return the state with a proposal fitted to it, or with its plan unchanged if the proposal is no better.

    Events may have come and cars may have started since it was made. Its starts are only tried for cars that still
    wait, and the result is repaired and judged like any other, so it cannot undo anything.
    """
    if proposal.outlook is not None:
        return adopt_with_expected(state, proposal)
    if is_outlook_due(state):
        # The history has nothing to say of these hours. Ask it again later, and until then use the fixed rule.
        state = state.model_copy(update={"outlook": Outlook(made=state.edge, until=state.edge, crowded=[])})
    if not proposal.starts:
        return state
    current = Board(state)
    if (board := proposed_board(current, state, proposal)) is None:
        return state
    follows_rule = state.config.solver.algorithm in SORT_KEYS
    if not follows_rule:
        undo_needless_moves(board, current)
    improved = committed(board)
    return (
        improved if (improved.stays != state.stays if follows_rule else improved.objective < state.objective) else state
    )


def adopt_with_expected(state: StationState, proposal: Proposal) -> StationState:
    """Return the state with the proposal if that is as safe. The parked cars alone cannot show that it is better."""
    state = state.model_copy(update={"outlook": proposal.outlook})
    if not may_hold(state.config):
        return state
    if (board := proposed_board(Board(state), with_yields(state, proposal.holds), proposal)) is None:
        return state
    planned = committed(board)
    has_moves = any(new.periods != old.periods for new, old in zip(planned.stays, state.stays, strict=True))
    return planned if has_moves else board.state


def proposed_board(current: Board, state: StationState, proposal: Proposal) -> Board | None:
    """Return a repaired board with the proposed starts, or None if it has more conflicts or pauses than `current`."""
    board = Board(state)
    for name, piece in board.loose.items():
        if name in proposal.starts:
            start = proposal.starts[name] - board.origin
            board.move(piece, max(start, piece.release))
    repair_in_place(board, lambda piece: proposal.starts.get(piece.stay.id, NEVER))
    if any(new > old for new, old in zip(disruption(board), disruption(current), strict=True)):
        return None
    return board


def undo_needless_moves(board: Board, current: Board) -> None:
    """Put back each group of moves that no gain and no rule needs, since a search also moves cars for nothing."""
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
    """Return the moved pieces with their old and new starts, grouped where they overlap in time on one line."""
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
