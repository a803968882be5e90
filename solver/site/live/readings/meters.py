"""What one car's reading does to its stay."""

import math
import zlib
from enum import Flag, auto
from typing import NamedTuple

from chargeplan.solver.site.live.messages import EvReading
from chargeplan.solver.site.live.offers import amp_minutes, amps_at, between
from chargeplan.solver.site.live.readings import activity
from chargeplan.solver.site.live.readings.phases import measured_phases, on_phases, record_phases, underdrawn_amps
from chargeplan.solver.site.live.state import FRESH_MINUTES, NOISE_AMPS, SiteState
from chargeplan.solver.site.live.stay import SiteStay
from chargeplan.solver.site.model.wiring import FULL_KWH
from chargeplan.solver.stays.matching import began

COMPARED_MINUTES = 10  # energy alone tells the current only over this long, since meters are coarse
COMPARED_KWH = 0.2
PHASE_TOLERANCE = 0.2  # energy shows one more phase only if it is this much of a phase above the others
SLOWEST_METER_MINUTES = 75  # an energy that stands still for less may only be waiting for its hourly report
DRIFT_KWH = 0.1  # a smaller correction is no reason to plan again
POWER_TOLERANCE, ENERGY_TOLERANCE_KWH = 1.15, 1  # for a high voltage, a coarse meter, and a late arrival
LEAD_MINUTES = 1  # a car that draws this close to its last offer's end is not made to pause for the next reading


class FollowUp(Flag):
    NOTHING = 0
    REPAIR = auto()  # of the plan, at once
    REPLAN = auto()  # by a worker
    REVISION = auto()  # even if no offer changes, since the controller sees something new


class Read(NamedTuple):
    stay: SiteStay
    follows: FollowUp = FollowUp.NOTHING


def read(state: SiteState, stay: SiteStay, reading: EvReading, at: float) -> Read:
    """Return the stay after a reading at the stamp `at`, and the work that this makes necessary."""
    digest = zlib.crc32(repr((reading.energy_kwh, reading.amps, reading.suspended)).encode())
    if (at, digest) == (stay.read_at, stay.read_digest):
        return Read(stay)
    new = stay.model_copy()
    new.read_at, new.read_digest = at, digest
    if at > stay.kwh_at:
        new.kwh, new.kwh_at = state.kwh_by(stay, at), at
    if reading.energy_kwh is not None:
        new.impossible_kwh = None if is_energy_possible(state, stay, reading, at) else reading.energy_kwh
    if reading.energy_kwh is not None and new.impossible_kwh is None:
        is_at_rest = max(reading.amps) <= NOISE_AMPS if reading.amps else bool(reading.suspended)
        record_energy(new, reading.energy_kwh, at, is_stale=not is_at_rest)
    car = state.car(new)
    if reading.amps:
        new.read_amps, new.read_amps_at = measured_phases(car, reading.amps), at
    if reading.amps and (drawn := max(reading.amps)) > NOISE_AMPS:
        new.seen_amps = max(stay.seen_amps, drawn)
        record_phases(car, new, reading.amps)
    if at >= state.now - FRESH_MINUTES:  # an older one says nothing of what the car does now
        record_activity(state, stay, new, reading, at)
    return Read(new, follow_up_of(state, stay, new))


def follow_up_of(state: SiteState, before: SiteStay, stay: SiteStay) -> FollowUp:
    if visible_facts(stay) != visible_facts(before) or has_new_phases(state, before, stay):
        return FollowUp.REPAIR | FollowUp.REPLAN | FollowUp.REVISION
    follows = FollowUp.REPLAN if replan_facts(stay) != replan_facts(before) else FollowUp.NOTHING
    has_drifted = stay.wanted_kwh < math.inf and (abs(stay.drift_kwh) > DRIFT_KWH or runs_out(state, before, stay))
    is_on_trial = before.read_at is None and stay.drew_at is None  # a metered car's first charge is longer
    if has_drifted or is_on_trial or stay.overdrawn_amps or draw_facts(stay) != draw_facts(before):
        return follows | FollowUp.REPAIR
    return follows


def visible_facts(stay: SiteStay) -> object:
    """Return the facts of a stay that a controller sees change even if no offer does."""
    return stay.is_idle, stay.is_miswired, stay.impossible_kwh is None


def replan_facts(stay: SiteStay) -> object:
    """Return the facts of a stay whose change calls for a re-plan."""
    is_described = stay.states_due and stay.states_energy and stay.max_amps is not None
    return stay.is_overtime, stay.limit_amps is None, is_described or (stay.drew_at is None, stay.seen_amps > 0)


def draw_facts(stay: SiteStay) -> object:
    """Return the facts that the car's offers and its part in the imbalance depend on."""
    drawn = stay.drawn_amps and tuple(map(round, stay.drawn_amps))
    return drawn, stay.overdrawn_amps, stay.limit_amps, stay.tried_at, stay.is_overtime


def has_new_phases(state: SiteState, before: SiteStay, stay: SiteStay) -> bool:
    has_shown_phases = (before.seen_phases, before.power_phases) != (stay.seen_phases, stay.power_phases)
    return has_shown_phases and state.car(before) != state.car(stay)


def runs_out(state: SiteState, before: SiteStay, stay: SiteStay) -> bool:
    """Return whether the last offer ends about now and falls short, because the car left some of it unused."""
    if stay.taken_amps == math.inf or not stay.periods or stay.wanted_kwh - stay.kwh <= FULL_KWH:
        return False
    return (before.read_at or 0) < stay.periods[-1][1] <= state.raise_from + LEAD_MINUTES


def record_energy(stay: SiteStay, kwh: float, at: float, is_stale: bool) -> None:
    """Set the stay's energy by the meter, not the plan. An unchanged value that `is_stale` may be an old report."""
    if kwh < stay.read_kwh or (kwh == stay.read_kwh and is_stale):
        return
    if kwh > stay.read_kwh:
        if stay.rose_at is not None:
            stay.rise_minutes = min(at - stay.rose_at, stay.rise_minutes or math.inf)
        stay.read_kwh, stay.rose_at = kwh, at
    if at >= stay.kwh_at or kwh > stay.kwh:
        stay.drift_kwh, stay.kwh = round(stay.drift_kwh + kwh - stay.kwh, 4), kwh


def is_energy_possible(state: SiteState, stay: SiteStay, reading: EvReading, at: float) -> bool:
    """Return whether the point's full power could have given the reading's energy in the time parked.

    A leap beyond what the car was offered since its last reading is believed only when a later one rises from it.
    """
    kwh = reading.energy_kwh or 0
    if kwh <= stay.read_kwh or kwh == stay.impossible_kwh:
        return kwh <= stay.read_kwh
    point, car = state.config.wiring.points.get(stay.point), state.car(stay)
    amps = max(point.max_amps if point else car.max_amps, stay.seen_amps)
    kwh_an_amp_minute = POWER_TOLERANCE * state.config.kwh_per_amp_minute(len(car.point_lines))
    if kwh > kwh_an_amp_minute * amps * (at - min(began(stay), stay.arrival)) + ENERGY_TOLERANCE_KWH:
        return False
    if stay.rose_at is None or stay.overdrawn_amps or reading.suspended or kwh > (stay.impossible_kwh or math.inf):
        return True
    return kwh <= stay.kwh + kwh_an_amp_minute * amp_minutes(stay.periods, stay.kwh_at, at) + ENERGY_TOLERANCE_KWH


def record_activity(state: SiteState, before: SiteStay, stay: SiteStay, reading: EvReading, at: float) -> None:
    has_risen = stay.read_kwh > before.read_kwh
    # A car needs a moment to follow its offer, so it is judged by what it has had throughout the last minute.
    offered = min(amps_at(stay.periods, minute) for minute in (math.floor(at - 1), math.ceil(at) - 1))
    if reading.suspended is not None:
        stay.is_suspended = reading.suspended
    is_drawing = max(reading.amps) > NOISE_AMPS if reading.amps else has_risen and not reading.suspended
    if is_drawing:
        stay.drew_at = at
        activity.mark_resumed(stay)
    if reading.amps and (is_drawing or stay.overdrawn_amps):
        record_amps(state, stay, reading.amps, offered, at)
    if is_drawing and not reading.amps:
        compare_energy(state, stay, at)
    elif not is_drawing and reading.suspended and has_risen:
        activity.stop(state, stay)
    elif not is_drawing and offered and (reading.amps or reading.suspended or meter_has_stalled(stay, reading, at)):
        activity.record_no_draw(state, stay, offered, at)
    elif before.is_suspended and reading.suspended is False and not reading.amps:
        activity.mark_resumed(stay)
    if not stay.is_idle and not stay.is_overtime:
        # A car that drew until its offer ended might have gone on.
        may_draw = is_drawing or has_risen or (reading.suspended is False and not reading.amps)
        stay.is_overtime = outlasts(state, stay, may_draw)


def record_amps(state: SiteState, stay: SiteStay, amps: list[float], offered: int, at: float) -> None:
    drawn, car = max(amps), state.car(stay)
    highest_offer = max(amps_at(stay.periods, minute) for minute in (math.floor(at - 1), math.ceil(at) - 1, int(at)))
    stay.overdrawn_amps = None
    if drawn > highest_offer + NOISE_AMPS:
        currents = [drawn] * len(car.point_lines) if stay.is_miswired else on_phases(car, amps)[0]
        stay.overdrawn_amps = tuple(math.ceil(on * (on > NOISE_AMPS)) for on in currents)
    if offered and drawn > NOISE_AMPS:
        enough = offered - NOISE_AMPS
        stay.drawn_amps = underdrawn_amps(car, amps, enough) if min(amps) < enough and not stay.is_miswired else None
        activity.draws(stay, drawn, offered)


def meter_has_stalled(stay: SiteStay, reading: EvReading, at: float) -> bool:
    """Return whether a meter that gives only energy should have shown a rise by now."""
    if reading.energy_kwh is None or stay.impossible_kwh:
        return False
    patience = min(SLOWEST_METER_MINUTES, max(COMPARED_MINUTES, 2 * (stay.rise_minutes or math.inf)))
    since = max(stay.rose_at or 0, stay.tried_at or 0)
    return amp_minutes(stay.periods, since, at, most_amps=1) >= patience


def compare_energy(state: SiteState, stay: SiteStay, at: float) -> None:
    """Infer the car's phases and mean current from its energy since an earlier rise, for readings with no amps."""
    since, earlier_kwh = stay.compared = stay.compared or (at, stay.kwh)
    one_phase, offered = state.config.kwh_per_amp_minute(), amp_minutes(stay.periods, since, at)
    if at - since < COMPARED_MINUTES or offered * one_phase < COMPARED_KWH:
        return
    stay.compared = at, stay.kwh
    phases_worth = (stay.kwh - earlier_kwh) / (offered * one_phase)
    car, phases = state.car(stay), min(3, math.ceil(phases_worth - PHASE_TOLERANCE))
    if (phases > car.connection.phases or phases == 3) and not car.is_line_to_line:  # whatever was stated
        stay.seen_phases, stay.power_phases = tuple(range(len(car.point_lines))), phases if phases < 3 else None
    elif not car.phases_are_known:
        stay.power_phases = max(stay.power_phases or 1, phases)
    offers = between(stay.periods, math.floor(since), math.ceil(at))
    share = phases_worth / state.car(stay).power_phases
    stay.seen_amps = max(stay.seen_amps, min(1, share) * offered / (at - since))
    if len(offers) == 1 and share > 0:
        activity.draws(stay, max(NOISE_AMPS, offers[0][2] * share), offers[0][2])


def outlasts(state: SiteState, stay: SiteStay, is_drawing: bool) -> bool:
    """Return whether the car is at the end of its stated stay or need, and still wants current."""
    lacking = stay.wanted_kwh - stay.kwh - FULL_KWH
    if stay.states_due and state.raise_from >= stay.due and (is_drawing or lacking > 0):
        return True
    return (
        is_drawing and lacking <= LEAD_MINUTES * amps_at(stay.periods, state.now) * state.car(stay).kwh_per_amp_minute
    )
