"""Keeping room for cars that have not come yet.

In a rush, the first to come would take every place for hours, and those who come next in a hurry would be late.
So a car with time to spare waits a little, until the rush has shown who needs the places most.
"""

from solver.station.live.state import StationState, StationStay

RECENT_MINUTES = 15
BUSY_MINUTES = 5  # it is a rush if cars came in this many of the recent minutes,
CARS_TO_COME = 10  # and if this many times the recent cars would fill the station
LEAST_SLACK = 60
LONGEST_HOLD = 40


def held_until(state: StationState, stay: StationStay) -> int:
    config, edge = state.config, state.edge
    recent = [other.arrival for other in (*state.stays, stay) if edge - RECENT_MINUTES <= other.arrival <= edge]
    unfinished = sum(other.periods[-1][1] > edge for other in state.stays)
    is_rush = (
        len(set(recent)) >= BUSY_MINUTES and CARS_TO_COME * len(recent) + unfinished >= config.lines * config.max_active
    )
    slack = stay.due - stay.minutes - edge
    if config.hold_in_rush and config.solver.algorithm == "hybrid" and is_rush and slack >= LEAST_SLACK:
        return edge + min(LONGEST_HOLD, slack // 2)
    return 0
