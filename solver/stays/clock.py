"""The time of a live station or site, which never runs backwards."""

from datetime import datetime
from typing import Any

from chargeplan.solver.inputs.errors import ConflictError, Fault, InvalidInputError
from chargeplan.solver.inputs.times import (
    EPOCH,
    MAX_SPAN_MINUTES,
    MINUTE,
    Moment,
    minute_down,
    minute_up,
    time_fault,
    with_offset,
)
from chargeplan.solver.stays.state import LiveState, Setup, StateT


def at_wall_time(state: StateT, now: datetime) -> StateT:
    minute = minute_down(now, None)
    if state.config.clock != "wall" or minute < state.now:
        return state
    return state.model_copy(update={"now": minute, "second": now.second + now.microsecond / 1e6})


def moved_to(state: StateT, minute: int) -> StateT:
    return state.model_copy(update={"now": minute}) if minute > state.now else state


def with_time_kind(state: StateT, time: Moment, field: str, ev: str | None = None) -> StateT:
    """Check that a time is of the kind in use, and return the state. A manual clock's first time sets the kind."""
    zone = state.config.timezone
    if state.config.clock == "wall" and not isinstance(time, datetime):
        fault: str | None = 'the wall clock takes timestamps; for minutes, set "clock": "manual"'
    else:
        fault = time_fault(time, time if state.sample_time is None else state.sample_time, zone)
    if fault:
        raise InvalidInputError(Fault(field=field, ev=ev, message=fault))
    if state.sample_time is not None:
        return state
    return state.model_copy(update={"sample_time": with_offset(time, zone) if isinstance(time, datetime) else time})


def at_event_time(state: StateT, time: Moment | None, field: str, ev: str | None = None) -> StateT:
    """Return the state with a manual clock moved forward to an event's time, after checking that time's kind."""
    if time is None:
        return state
    state = with_time_kind(state, time, field, ev)
    return moved_to(state, minute_up(time, state.config.timezone)) if state.config.clock == "manual" else state


def stamp_of(time: Moment | None, zone: str | None) -> float | None:
    """Return a time as unrounded minutes, which tell microseconds apart, or None for no time."""
    return (with_offset(time, zone) - EPOCH) / MINUTE if isinstance(time, datetime) else time


def set_clock(state: StateT, now: Moment) -> StateT:
    if state.config.clock == "wall":
        raise ConflictError('this follows the wall clock: only with "clock": "manual" can the time be set')
    return at_event_time(state, now, "now")


def with_setup(state: StateT, config: Setup) -> StateT:
    if config.clock != state.config.clock:
        raise ConflictError(f"the clock is {state.config.clock}: to change that, delete this and create it anew")
    state = state.model_copy(update={"config": config})
    for field, time in config.times():
        state = with_time_kind(state, time, field)
    return state


def due_minute(state: LiveState[Any, Any], due: Moment, ev_id: str) -> int:
    return checked_minute(state, minute_down(due, state.config.timezone), "due", ev_id)


def checked_minute(state: LiveState[Any, Any], minute: int, field: str, ev: str | None = None) -> int:
    """Return the minute, or raise if it is more than five years from now."""
    if abs(minute - state.now) > MAX_SPAN_MINUTES:
        unset = state.now == minute_down(EPOCH, None)
        advice = "give an arrival, or set the clock first" if unset else "correct it"
        advice += ", or leave it out" if field == "arrival" and not unset else ""
        message = f"is more than five years from now: {advice}"
        raise InvalidInputError(Fault(field=field, ev=ev, message=message))
    return minute
