"""What each event does to a station. One that brings no news leaves the revision as it is."""

from collections import Counter

from solver.inputs.errors import ConflictError, Fault, InvalidInputError, NotFoundError, refuse
from solver.inputs.times import DAY, NEVER, minute_down, minute_up
from solver.station.live.board import Board
from solver.station.live.clock import at_event_time, knowing, within_reach
from solver.station.live.messages import Amendment, Arrival, Departure, StationConfig, Tick
from solver.station.live.repair import committed, repaired
from solver.station.live.rush import held_until
from solver.station.live.state import LiveState, Period, Visit
from solver.station.problem import Need, need_troubles
from solver.station.profile import earliest_start

MAX_NEED_MINUTES = 90 * DAY
CLOCK_SKEW_MINUTES = 5


def configure(state: LiveState, config: StationConfig) -> LiveState:
    if config.clock != state.config.clock:
        raise ConflictError(f"the station's clock is {state.config.clock}: to change that, delete the station first")
    if config == state.config:
        return state
    closed = config.closed_lines()
    for visit in state.visits:
        if visit.line > config.lines:
            raise ConflictError(f"car {visit.id!r} is parked on line {visit.line}: that line must stay until it leaves")
        if visit.line in closed and visit.periods[-1][1] > state.edge:
            message = f"line {visit.line} could never finish charging this car: give the limit of 0 an until"
            raise InvalidInputError(Fault(field="line_limits", ev=visit.id, message=message))
    return committed(repaired(Board(with_limits_checked(state.model_copy(update={"config": config})))))


def with_limits_checked(state: LiveState) -> LiveState:
    for field, time in state.config.times():
        state = knowing(state, time, field)
    return state


def tick(state: LiveState, event: Tick) -> LiveState:
    if state.config.clock == "wall":
        raise ConflictError('this station follows the wall clock: only one with "clock": "manual" can be set')
    return at_event_time(state, event.now, "now")


def arrive(state: LiveState, event: Arrival, earlier: Visit | None, most_parked: int) -> tuple[LiveState, Visit]:
    """`earlier` is the last stay of a car with this id that has ended."""
    fingerprint = event.fingerprint()[:16]
    namesake = state.visit(event.id)
    if namesake and namesake.fingerprint == fingerprint:
        return state, namesake
    if earlier and is_old_arrival(state, event, fingerprint, earlier):
        return state, earlier
    if namesake:
        raise ConflictError(f"car {event.id!r} is already parked, with other data: PATCH it, or send its departure")
    for visit in state.visits:
        if event.connector_id is not None and visit.connector_id == event.connector_id:
            raise ConflictError(f"connector {event.connector_id} is taken by car {visit.id!r}: send its departure")
    if len(state.visits) >= most_parked:
        raise ConflictError(f"the station is full: this service allows {most_parked:,} parked cars at a station")

    state = knowing(at_event_time(state, event.arrival, "arrival", event.id), event.due, "due", event.id)
    zone, minutes = state.config.timezone, needed_minutes(state, event)
    arrival = state.edge if event.arrival is None else minute_up(event.arrival, zone)
    board = Board(state)
    visit = Visit(
        id=event.id,
        serial=state.arrivals + 1,
        arrival=within_reach(state, arrival, "arrival", event.id),
        due=within_reach(state, minute_down(event.due, zone), "due", event.id),
        line=line_for(board, event, arrival, minutes),
        minutes=minutes,
        weight=event.weight,
        connector_id=event.connector_id,
        transaction_id=event.transaction_id,
        fingerprint=fingerprint,
    )
    visit.held_until = held_until(state, visit)
    board.admit(visit)
    state = committed(repaired(board))
    return state, state.visits[-1]


def is_old_arrival(state: LiveState, event: Arrival, fingerprint: str, earlier: Visit) -> bool:
    """Whether it is that of the car's last stay, or of one before that."""
    if earlier.fingerprint == fingerprint:
        # With neither a time nor a transaction, the same words may as well be the car plugged in again.
        return (event.arrival, event.transaction_id) != (None, None)
    if event.arrival is None:
        return False
    zone = knowing(state, event.arrival, "arrival", event.id).config.timezone
    return minute_up(event.arrival, zone) < earlier.arrival <= (earlier.departed or 0)


def needed_minutes(state: LiveState, need: Need) -> int:
    troubles = need_troubles(need, state.config, state.config.closed_lines())
    refuse(Fault(field=field, ev=need.id, message=message) for field, message in troubles)
    if (minutes := need.minutes(state.config)) > MAX_NEED_MINUTES:
        field = "charging_minutes" if need.energy_kwh is None else "energy_kwh"
        raise InvalidInputError(Fault(field=field, ev=need.id, message="takes more than 90 days to charge"))
    return minutes


def line_for(board: Board, event: Arrival, arrival: int, minutes: int) -> int:
    """Of the lines with a free point, the one that can start the car first, and of those the one with least to do."""
    state = board.state
    taken, closed = Counter(visit.line for visit in state.visits), state.config.closed_lines()
    points = enumerate(state.config.points(), start=1)
    lines = [line for line, most in points if taken[line] < most and line not in closed and event.line in (None, line)]
    if not lines:
        place = f"line {event.line}" if event.line else "the station"
        raise ConflictError(f"{place} is full: every point is taken until a departure is sent")
    work = Counter[int]()
    for piece in board.placed():
        work[piece.visit.line] += piece.minutes
    release = max(0, arrival - board.origin)
    return min(lines, key=lambda line: (earliest_start(board.profile, line - 1, minutes, release), work[line]))


def depart(state: LiveState, event: Departure, earlier: Visit | None) -> tuple[LiveState, Visit]:
    visit, moved = state.visit(event.id), at_event_time(state, event.at, "at", event.id)
    at = moved.edge if event.at is None else minute_up(event.at, state.config.timezone)
    if earlier and visit is None:
        return state, earlier
    if earlier and visit and event.at is not None:
        is_before_this_stay = at < visit.arrival and at < (earlier.departed or 0)
        if event.at == earlier.departure_sent or is_before_this_stay:
            return state, earlier
    visit = parked(state, event.id)
    if at > moved.edge + CLOCK_SKEW_MINUTES:
        message = "is in the future: send a departure when the car leaves, and PATCH its due time until then"
        raise InvalidInputError(Fault(field="at", ev=event.id, message=message))
    periods = cut_short(visit.started(moved.now), moved.edge)
    gone = visit.model_copy(update={"periods": periods, "departed": moved.edge, "departure_sent": event.at})
    others = [other for other in state.visits if other is not visit]
    return committed(repaired(Board(moved.model_copy(update={"visits": others})))), gone


def cut_short(periods: list[Period], minute: int) -> list[Period]:
    return [(start, min(end, minute)) for start, end in periods]


def amend(state: LiveState, ev_id: str, event: Amendment) -> LiveState:
    visit = parked(state, ev_id)
    changed = visit.model_copy(update=event.model_dump(include={"weight", "transaction_id"}, exclude_none=True))
    if event.due is not None:
        state = knowing(state, event.due, "due", ev_id)
        changed.due = within_reach(state, minute_down(event.due, state.config.timezone), "due", ev_id)
    if need := event.model_dump(include={"charging_minutes", "energy_kwh"}, exclude_none=True):
        changed.minutes = needed_minutes(state, Need(id=ev_id, due=0, line=visit.line, **need))
    if changed.minutes != visit.minutes:
        changed.periods = periods_for(changed, state)
    return state if changed == visit else committed(repaired(Board(state.with_visit(changed))))


def periods_for(visit: Visit, state: LiveState) -> list[Period]:
    """A running car's period follows its new need. The past stays, and the board finds a place for what is left."""
    started = visit.started(state.now)
    if not started or started[-1][1] <= state.now:
        return visit.periods
    *before, (start, end) = started
    needed_end = max(state.edge, start + visit.minutes - sum(end - start for start, end in before))
    resumes = visit.periods[len(started) :]
    return [*before, (start, min(needed_end, end if resumes else NEVER)), *resumes]


def parked(state: LiveState, ev_id: str) -> Visit:
    if (visit := state.visit(ev_id)) is None:
        raise NotFoundError(f"no car {ev_id!r} is parked at this station")
    return visit
