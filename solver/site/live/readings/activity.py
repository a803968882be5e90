"""What a car does with its offer: when it starts and stops, and the most and the least that it takes."""

import math

from chargeplan.solver.site.live.offers import run_start
from chargeplan.solver.site.live.state import STEADY_MINUTES, Car, SiteState
from chargeplan.solver.site.live.stay import SiteStay

START_MINUTES = 7  # a car has this long to start before drawing nothing counts as a stop
UNUSED_AMPS = 3  # a car that leaves more than this of its offer has a limit of its own
LIFTED_AMPS = 0.6  # and one that draws this much above its limit has it no longer
LEAST_AMPS = (8, 10, 13)  # a car that draws nothing on a low offer is tried on these in turn
STALE_MINUTES = 20  # an older reading no longer counts, and the limit that it showed is forgotten
NEARLY_FULL = 0.9  # of a stated need


def most_amps(stay: SiteStay, car: Car) -> int:
    """Return the highest useful offer. It is a little above the car's limit, so readings show when that lifts."""
    if stay.limit_amps is None:
        return car.max_amps
    return min(car.max_amps, max(car.min_amps, math.ceil(stay.limit_amps - 0.2) + 1))


def draws(stay: SiteStay, amps: float, offered: int) -> None:
    """Record that the car has drawn so many amps of an offer that it has had time to follow."""
    stay.lowest_taken = min(offered, stay.lowest_taken or offered)
    if amps < offered - UNUSED_AMPS:
        stay.limit_amps = amps
    elif stay.limit_amps is not None and amps > stay.limit_amps + LIFTED_AMPS:
        stay.limit_amps = None


def record_no_draw(state: SiteState, stay: SiteStay, offered: int, at: float) -> None:
    """Record that the car draws nothing of an offer. It may be slow to start, need more amps, or have stopped."""
    offered_from = run_start(stay.periods, math.ceil(at) - 1)
    since = max(offered_from, stay.tried_at or 0)
    has_started = stay.drew_at is not None and stay.drew_at > since
    if stay.is_idle or (not has_started and at - since < START_MINUTES):
        return
    higher = min(next((amps for amps in LEAST_AMPS if amps > offered), 0), stay.lowest_taken or math.inf)
    if offered < min(higher, state.car(stay).max_amps):
        stay.least_amps, stay.tried_at = int(higher), state.raise_from
        return
    was_paused = offered_from - (stay.drew_at or stay.arrival) >= STEADY_MINUTES - 1
    stay.is_asleep = was_paused and wants_more(state, stay)
    stop(state, stay)


def wants_more(state: SiteState, stay: SiteStay) -> bool:
    """Return whether the car is well short of its stated need or, if it stated none, had not begun to taper."""
    if stay.states_energy:
        return max(stay.read_kwh, stay.kwh * (stay.rose_at is None)) < NEARLY_FULL * stay.energy_kwh
    return stay.limit_amps is None or stay.limit_amps >= state.car(stay).min_amps


def stop(state: SiteState, stay: SiteStay) -> None:
    if not stay.is_idle:
        stay.stopped_at = state.raise_from
        stay.kwh = stay.read_kwh if stay.rose_at is not None or stay.drew_at is None else stay.kwh
    stay.limit_amps = stay.drawn_amps = stay.overdrawn_amps = stay.compared = None


def mark_resumed(stay: SiteStay) -> None:
    stay.stopped_at, stay.is_asleep = None, False


def has_stale_limit(state: SiteState, stay: SiteStay) -> bool:
    return stay.limit_amps is not None and state.now - (stay.read_at or 0) > STALE_MINUTES


def without_limit(state: SiteState, stay: SiteStay) -> SiteStay:
    """Return the stay without its measured limit, so that its offers count as followed again."""
    return state.with_kwh_updated(stay).model_copy(update={"limit_amps": None, "drawn_amps": None})
