"""Which line a car that arrives is put on."""

from collections import Counter

from chargeplan.solver.inputs.errors import ConflictError
from chargeplan.solver.station.live.board import Board
from chargeplan.solver.station.live.state import StationState, StationStay
from chargeplan.solver.station.profile import earliest_start

REMEMBERED_PLACES = 5000


def wired_line(state: StationState, stay: StationStay) -> int | None:
    """Return the line that the stay's connector had before, or None if it had none, can switch, or that is gone."""
    line = None if stay.can_switch_line else state.line_of_place.get(stay.place or "")
    return line if line and line <= state.config.lines else None


def choose_line(board: Board, stay: StationStay) -> int:
    """Return the line with a free point that can start the car first, and among equals the one with least to do.

    A connector will keep its line, so connectors are spread over the lines too.
    """
    state, config = board.state, board.state.config
    taken, points = Counter(other.line for other in state.stays), dict(enumerate(config.points(), start=1))
    wanted = [stay.line] if stay.line else [line for line in points if line not in config.limits.closed_lines]
    if not (lines := [line for line in wanted if taken[line] < points[line]]):
        place = f"line {stay.line}" if stay.line else "the station"
        raise ConflictError(f"{place} is full: every point is taken until a departure is sent")
    wired = Counter(state.line_of_place.values() if stay.place and not stay.can_switch_line else ())
    work = Counter[int]()
    for piece in board.placed():
        work[piece.stay.line] += piece.minutes
    release = max(0, stay.arrival - board.origin)

    def sort_key(line: int) -> tuple[bool, int, int, int]:
        start = earliest_start(board.profile, line - 1, stay.minutes, release)
        return wired[line] >= points[line], start, wired[line], work[line]

    return min(lines, key=sort_key)


def with_wiring_of(state: StationState, stay: StationStay) -> StationState:
    if stay.place is None or stay.can_switch_line or state.line_of_place.get(stay.place) == stay.line:
        return state
    known = list(state.line_of_place.items())[1 - REMEMBERED_PLACES :]
    return state.model_copy(update={"line_of_place": dict([*known, (stay.place, stay.line)])})
