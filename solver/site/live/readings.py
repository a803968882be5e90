"""What a message of readings does to a site."""

from typing import NamedTuple

from solver.inputs.errors import Fault, InvalidInputError
from solver.site.live import meters
from solver.site.live.holds import with_retries
from solver.site.live.messages import Readings
from solver.site.live.repair import repaired
from solver.site.live.replan import has_other_offers
from solver.site.live.state import SiteState
from solver.site.model import on_line
from solver.stays.clock import at_event_time, stamp_of
from solver.stays.events import CLOCK_SKEW_MINUTES, UNSET_CLOCK_MINUTES
from solver.stays.matching import began


class Taken(NamedTuple):
    state: SiteState
    ignored: list[str]  # the cars that are not parked, or whose reading is from before their stay or their last


def take_readings(state: SiteState, event: Readings) -> Taken:
    state = at_event_time(state, event.at, "at")
    at, stays, ignored = time_of(state, event), {stay.id: stay for stay in state.stays}, []
    is_news = False
    for reading in event.evs:
        stay = stays.get(reading.id)
        if stay is None or at < max(began(stay), stay.read_at or 0):
            ignored.append(reading.id)
            continue
        stays[stay.id], has_changed = meters.read(state, stay, reading, at)
        is_news |= has_changed
    read = state.model_copy(update={"stays": list(stays.values())})
    read = with_base_load(read, event, at)
    if is_news or is_due_for_repair(read):
        return Taken(repaired(read), ignored)
    if (read.base_load_amps, int(read.base_load_at)) == (state.base_load_amps, int(state.base_load_at)):
        return Taken(state if read == state else read, ignored)
    # Most readings of the building change nothing, which only trying shows.
    planned = repaired(read)
    is_same = not has_other_offers(planned, read) and not planned.conflicts and read.conflicts_end <= read.now
    return Taken(read if is_same else planned, ignored)


def time_of(state: SiteState, event: Readings) -> float:
    stamp = stamp_of(event.at, state.config.timezone)
    if stamp is not None and stamp > state.edge + CLOCK_SKEW_MINUTES:
        raise InvalidInputError(Fault(field="at", message="is in the future: set the meter's clock, or leave it out"))
    return state.stamp if stamp is None or stamp < state.now - UNSET_CLOCK_MINUTES else min(stamp, state.stamp)


def with_base_load(state: SiteState, event: Readings, at: float) -> SiteState:
    given, lines = event.base_load_amps, state.config.line_numbers
    if isinstance(given, list) and len(given) != len(lines):
        message = f"give one number, or one for each of the {len(lines)} lines"
        raise InvalidInputError(Fault(field="base_load_amps", message=message))
    if given is None or at < state.base_load_at:
        return state
    return state.model_copy(
        update={"base_load_amps": tuple(on_line(given, line) for line in lines), "base_load_at": at}
    )


def is_due_for_repair(state: SiteState) -> bool:
    """Whether time alone has brought news."""
    return (state.review_at is not None and state.now >= state.review_at) or with_retries(state) is not state


def at_new_minute(state: SiteState) -> SiteState:
    """A manual clock has been moved."""
    return repaired(state) if is_due_for_repair(state) else state
