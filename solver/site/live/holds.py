"""Holding a car to what it uses of its offer, and trying it with more again."""

import math

from solver.site.live.state import NOISE_AMPS, TRIAL_MINUTES, Hold, SiteState, SiteStay

UNUSED_AMPS = 3  # a car that leaves more than this does not use its offer
SPARE_AMPS = 2  # and is then offered this much more than it draws
FIRST_HOLD_MINUTES, LONGEST_HOLD_MINUTES = 15, 120
SILENT_MINUTES = 20  # after so long with no reading, a meter has stopped reporting


def judge(state: SiteState, stay: SiteStay, drawn: float, offered: int) -> None:
    if drawn <= NOISE_AMPS:
        stop(state, stay)
        stay.compared = stay.kwh_at, stay.kwh
    elif drawn < offered - UNUSED_AMPS:
        stay.hold = next_hold(state, stay, math.ceil(drawn) + SPARE_AMPS)
    elif stay.hold and drawn > min(offered, stay.hold.amps) - NOISE_AMPS and offered >= stay.hold.amps:
        stay.hold = None


def stop(state: SiteState, stay: SiteStay) -> None:
    if not stay.is_idle:
        stay.hold = Hold(0, state.raise_from + FIRST_HOLD_MINUTES, FIRST_HOLD_MINUTES)
    stay.drawn_amps, stay.overdrawn_amps, stay.compared = None, None, None


def next_hold(state: SiteState, stay: SiteStay, amps: int) -> Hold:
    """A car that keeps leaving its offer unused is tried ever less often."""
    if stay.hold and stay.hold.until > state.raise_from:
        return stay.hold._replace(amps=amps)
    minutes = min(2 * stay.hold.minutes, LONGEST_HOLD_MINUTES) if stay.hold else FIRST_HOLD_MINUTES
    return Hold(amps, state.raise_from + minutes, minutes)


def retried(state: SiteState, stay: SiteStay) -> SiteStay:
    """When a hold runs out, a car that draws is offered all that it could take. One that has stopped has its trial."""
    if stay.hold is None or state.raise_from < stay.hold.until:
        return stay
    if stay.is_idle:
        is_over = state.now >= stay.hold.until + TRIAL_MINUTES
        return stay.model_copy(update={"hold": next_hold(state, stay, 0)}) if is_over else stay
    if state.now - (stay.read_at or 0) > SILENT_MINUTES:  # the offers count as followed again
        return state.accounted(stay).model_copy(update={"hold": None, "drawn_amps": None})
    most = state.car(stay).max_amps
    return stay if stay.hold.amps == most else stay.model_copy(update={"hold": stay.hold._replace(amps=most)})


def with_retries(state: SiteState) -> SiteState:
    """The same object, unless a hold has run out."""
    stays = [retried(state, stay) if stay.hold else stay for stay in state.stays]
    return state if stays == state.stays else state.model_copy(update={"stays": stays})
