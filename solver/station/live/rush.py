"""Keeping room for cars that have not come yet.

In a rush, the first to come would take every place for hours, and those who come next in a hurry would be late.
So a car with time to spare waits a little, until the rush has shown who needs the places most.
Once there is history, re-plans with the expected cars decide who waits, in place of that fixed rule.
"""

from collections.abc import Mapping

from chargeplan.solver.inputs.times import NEVER
from chargeplan.solver.station.live.messages import StationConfig
from chargeplan.solver.station.live.state import StationState, StationStay

RECENT_MINUTES = 15
BUSY_MINUTES = 5  # it is a rush if cars came in this many of the recent minutes,
CARS_TO_COME = 10  # and if this many times the recent cars would fill the station
LEAST_SLACK = 60
LONGEST_HOLD = 40
FRESH_MINUTES = 60  # after this, the next event has the outlook made again
UNTIL_REPLANNED = 10  # minutes: what a car loses if no re-plan comes


def may_hold(config: StationConfig) -> bool:
    return config.hold_in_rush and config.solver.algorithm == "hybrid"


def with_hold(state: StationState, stay: StationStay) -> StationStay:
    """Return a new stay, with a hold if it may be in the way of cars to come."""
    edge, outlook = state.edge, state.outlook
    if not may_hold(state.config):
        return stay
    if outlook is not None and outlook.made < outlook.until:
        # A car that has started cannot be moved, so it waits until the re-plan has decided.
        unforeseen = [(outlook.until, NEVER)] if edge >= outlook.made + FRESH_MINUTES else []
        is_in_the_way = any(start < edge + stay.minutes and edge < end for start, end in outlook.crowded + unforeseen)
        return stay.model_copy(update={"yields_until": edge + UNTIL_REPLANNED}) if is_in_the_way else stay
    held = stay.model_copy(update={"held_since": edge, "held_until": edge + LONGEST_HOLD})
    return held if looks_like_a_rush(state, stay) and rush_hold_ends(held) else stay


def looks_like_a_rush(state: StationState, stay: StationStay) -> bool:
    config, edge = state.config, state.edge
    recent = [other.arrival for other in (*state.stays, stay) if edge - RECENT_MINUTES <= other.arrival <= edge]
    unfinished = sum(other.end > edge for other in state.stays)
    return (
        len(set(recent)) >= BUSY_MINUTES and CARS_TO_COME * len(recent) + unfinished >= config.lines * config.max_active
    )


def hold_ends(config: StationConfig, stay: StationStay) -> int:
    """Return the minute at which a car's hold ends, or 0 for none, by its need and the set-up as they are now."""
    if not may_hold(config):
        return 0
    return max(rush_hold_ends(stay), min(stay.yields_until, stay.due - stay.minutes))


def rush_hold_ends(stay: StationStay) -> int:
    slack = stay.due - stay.minutes - stay.held_since
    return min(stay.held_until, stay.held_since + slack // 2) if stay.held_until and slack >= LEAST_SLACK else 0


def with_yields(state: StationState, ends: Mapping[str, int]) -> StationState:
    """Return the state in which each car in `ends` leaves its place to other cars until its minute there."""
    stays = [
        stay.model_copy(update={"yields_until": ends[stay.id]}) if stay.id in ends else stay for stay in state.stays
    ]
    return state.model_copy(update={"stays": stays})
