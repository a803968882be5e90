"""What each event does to a station. One that brings no news leaves the revision as it is."""

from collections import Counter

from solver.inputs.errors import ConflictError, Fault, InvalidInputError, NotFoundError, refuse
from solver.inputs.times import DAY, NEVER, minute_down, minute_up
from solver.station.live.board import Board
from solver.station.live.messages import Amendment, Arrival, Departure, StationConfig, Tick
from solver.station.live.repair import committed, repaired
from solver.station.live.rush import held_until
from solver.station.live.state import Period, StationState, StationStay
from solver.station.problem import Need, need_faults
from solver.station.profile import earliest_start
from solver.stays.clock import at_event_time, with_time_kind, within_reach

MAX_NEED_MINUTES = 90 * DAY
CLOCK_SKEW_MINUTES = 5


def configure(state: StationState, config: StationConfig) -> StationState:
    if config.clock != state.config.clock:
        raise ConflictError(f"the station's clock is {state.config.clock}: to change that, delete the station first")
    if config == state.config:
        return state
    closed = config.closed_lines()
    for stay in state.stays:
        if stay.line > config.lines:
            raise ConflictError(f"car {stay.id!r} is parked on line {stay.line}: that line must stay until it leaves")
        if stay.line in closed and stay.periods[-1][1] > state.edge:
            message = f"line {stay.line} could never finish charging this car: give the limit of 0 an until"
            raise InvalidInputError(Fault(field="line_limits", ev=stay.id, message=message))
    return committed(repaired(Board(with_limits_checked(state.model_copy(update={"config": config})))))


def with_limits_checked(state: StationState) -> StationState:
    for field, time in state.config.times():
        state = with_time_kind(state, time, field)
    return state


def tick(state: StationState, event: Tick) -> StationState:
    if state.config.clock == "wall":
        raise ConflictError('this station follows the wall clock: only one with "clock": "manual" can be set')
    return at_event_time(state, event.now, "now")


def arrive(
    state: StationState, event: Arrival, earlier: StationStay | None, most_parked: int
) -> tuple[StationState, StationStay]:
    """`earlier` is the last stay of a car with this id that has ended."""
    fingerprint = event.fingerprint()[:16]
    namesake = state.stay(event.id)
    if namesake and namesake.fingerprint == fingerprint:
        return state, namesake
    if earlier and is_old_arrival(state, event, fingerprint, earlier):
        return state, earlier
    if namesake:
        raise ConflictError(f"car {event.id!r} is already parked, with other data: PATCH it, or send its departure")
    for stay in state.stays:
        if event.connector_id is not None and stay.connector_id == event.connector_id:
            raise ConflictError(f"connector {event.connector_id} is taken by car {stay.id!r}: send its departure")
    if len(state.stays) >= most_parked:
        raise ConflictError(f"the station is full: this service allows {most_parked:,} parked cars at a station")

    state = with_time_kind(at_event_time(state, event.arrival, "arrival", event.id), event.due, "due", event.id)
    zone, minutes = state.config.timezone, needed_minutes(state, event)
    arrival = state.edge if event.arrival is None else minute_up(event.arrival, zone)
    board = Board(state)
    stay = StationStay(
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
    stay.held_until = held_until(state, stay)
    board.admit(stay)
    state = committed(repaired(board))
    return state, state.stays[-1]


def is_old_arrival(state: StationState, event: Arrival, fingerprint: str, earlier: StationStay) -> bool:
    """Whether it is that of the car's last stay, or of one before that."""
    if earlier.fingerprint == fingerprint:
        # With neither a time nor a transaction, the same words may as well be the car plugged in again.
        return (event.arrival, event.transaction_id) != (None, None)
    if event.arrival is None:
        return False
    zone = with_time_kind(state, event.arrival, "arrival", event.id).config.timezone
    return minute_up(event.arrival, zone) < earlier.arrival <= (earlier.departed or 0)


def needed_minutes(state: StationState, need: Need) -> int:
    faults = need_faults(need, state.config, state.config.closed_lines())
    refuse(Fault(field=field, ev=need.id, message=message) for field, message in faults)
    if (minutes := need.minutes(state.config)) > MAX_NEED_MINUTES:
        field = "charging_minutes" if need.energy_kwh is None else "energy_kwh"
        raise InvalidInputError(Fault(field=field, ev=need.id, message="takes more than 90 days to charge"))
    return minutes


def line_for(board: Board, event: Arrival, arrival: int, minutes: int) -> int:
    """Of the lines with a free point, the one that can start the car first, and of those the one with least to do."""
    state = board.state
    taken, closed = Counter(stay.line for stay in state.stays), state.config.closed_lines()
    points = enumerate(state.config.points(), start=1)
    lines = [line for line, most in points if taken[line] < most and line not in closed and event.line in (None, line)]
    if not lines:
        place = f"line {event.line}" if event.line else "the station"
        raise ConflictError(f"{place} is full: every point is taken until a departure is sent")
    work = Counter[int]()
    for piece in board.placed():
        work[piece.stay.line] += piece.minutes
    release = max(0, arrival - board.origin)
    return min(lines, key=lambda line: (earliest_start(board.profile, line - 1, minutes, release), work[line]))


def depart(state: StationState, event: Departure, earlier: StationStay | None) -> tuple[StationState, StationStay]:
    stay, moved = state.stay(event.id), at_event_time(state, event.at, "at", event.id)
    at = moved.edge if event.at is None else minute_up(event.at, state.config.timezone)
    if earlier and stay is None:
        return state, earlier
    if earlier and stay and event.at is not None:
        is_before_this_stay = at < stay.arrival and at < (earlier.departed or 0)
        if event.at == earlier.departure_sent or is_before_this_stay:
            return state, earlier
    stay = parked(state, event.id)
    if at > moved.edge + CLOCK_SKEW_MINUTES:
        message = "is in the future: send a departure when the car leaves, and PATCH its due time until then"
        raise InvalidInputError(Fault(field="at", ev=event.id, message=message))
    periods = cut_short(stay.started(moved.now), moved.edge)
    gone = stay.model_copy(update={"periods": periods, "departed": moved.edge, "departure_sent": event.at})
    others = [other for other in state.stays if other is not stay]
    return committed(repaired(Board(moved.model_copy(update={"stays": others})))), gone


def cut_short(periods: list[Period], minute: int) -> list[Period]:
    return [(start, min(end, minute)) for start, end in periods]


def amend(state: StationState, ev_id: str, event: Amendment) -> StationState:
    stay = parked(state, ev_id)
    changed = stay.model_copy(update=event.model_dump(include={"weight", "transaction_id"}, exclude_none=True))
    if event.due is not None:
        state = with_time_kind(state, event.due, "due", ev_id)
        changed.due = within_reach(state, minute_down(event.due, state.config.timezone), "due", ev_id)
    if need := event.model_dump(include={"charging_minutes", "energy_kwh"}, exclude_none=True):
        changed.minutes = needed_minutes(state, Need(id=ev_id, due=0, line=stay.line, **need))
    if changed.minutes != stay.minutes:
        changed.periods = periods_for(changed, state)
    return state if changed == stay else committed(repaired(Board(state.with_stay(changed))))


def periods_for(stay: StationStay, state: StationState) -> list[Period]:
    """A running car's period follows its new need. The past stays, and the board finds a place for what is left."""
    started = stay.started(state.now)
    if not started or started[-1][1] <= state.now:
        return stay.periods
    *before, (start, end) = started
    needed_end = max(state.edge, start + stay.minutes - sum(end - start for start, end in before))
    resumes = stay.periods[len(started) :]
    return [*before, (start, min(needed_end, end if resumes else NEVER)), *resumes]


def parked(state: StationState, ev_id: str) -> StationStay:
    if (stay := state.stay(ev_id)) is None:
        raise NotFoundError(f"no car {ev_id!r} is parked at this station")
    return stay
