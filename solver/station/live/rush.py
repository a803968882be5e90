"""Keeping room for cars that have not come yet.

In a rush, the first to come would take every place for hours, and those who come next in a hurry would be late.
So a car with time to spare waits a little, until the rush has shown who needs the places most.
"""

from solver.station.live.messages import StationConfig
from solver.station.live.state import StationState, StationStay

RECENT_MINUTES = 15
BUSY_MINUTES = 5  # it is a rush if cars came in this many of the recent minutes,
CARS_TO_COME = 10  # and if this many times the recent cars would fill the station
LEAST_SLACK = 60
LONGEST_HOLD = 40


def with_hold(state: StationState, stay: StationStay) -> StationStay:
    """A new stay, held if it comes in a rush."""
    config, edge = state.config, state.edge
    recent = [other.arrival for other in (*state.stays, stay) if edge - RECENT_MINUTES <= other.arrival <= edge]
    unfinished = sum(other.end > edge for other in state.stays)
    is_rush = (
        len(set(recent)) >= BUSY_MINUTES and CARS_TO_COME * len(recent) + unfinished >= config.lines * config.max_active
    )
    held = stay.model_copy(update={"held_since": edge, "held_until": edge + LONGEST_HOLD})
    return held if is_rush and hold_ends(config, held) else stay


def hold_ends(config: StationConfig, stay: StationStay) -> int:
    """By the car's need and the set-up as they are now, which may have changed since it came. 0 for no hold."""
    slack = stay.due - stay.minutes - stay.held_since
    if stay.held_until and config.hold_in_rush and config.solver.algorithm == "hybrid" and slack >= LEAST_SLACK:
        return min(stay.held_until, stay.held_since + slack // 2)
    return 0
