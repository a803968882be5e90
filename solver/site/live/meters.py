"""What a reading tells of a car: its energy, its phases, and whether it uses what it is offered."""

import math

from solver.site.live.board import TRIAL_MINUTES
from solver.site.live.messages import EvReading
from solver.site.live.offers import amp_minutes, amps_at, between
from solver.site.live.state import FULL_KWH, Hold, SiteState, SiteStay

NOISE_AMPS = 1  # below this, a phase carries nothing
LOAD_AMPS = 4  # from this on, a car shows all its phases
UNUSED_AMPS = 3  # a car that leaves more than this does not use its offer
SPARE_AMPS = 2  # and is then offered this much more than it draws
COMPARED_MINUTES = 10  # energy alone tells the current only over this long, since meters are coarse
COMPARED_KWH = 0.2
DRIFT_KWH = 0.1  # a smaller correction is no reason to plan again
FIRST_HOLD_MINUTES, LONGEST_HOLD_MINUTES = 15, 120
OVERTIME_MINUTES = 60


def read(state: SiteState, stay: SiteStay, reading: EvReading, at: float) -> tuple[SiteStay, bool]:
    """Return the stay as the reading leaves it, and whether the plan must follow."""
    new, has_risen = stay.model_copy(), False
    if at > stay.kwh_at:
        new.kwh, new.kwh_at = state.kwh_by(stay, at), at
    new.read_at = at
    if reading.energy_kwh is not None and reading.energy_kwh >= stay.read_kwh:
        has_risen, new.read_kwh = reading.energy_kwh > stay.read_kwh, reading.energy_kwh
        if at >= stay.kwh_at or reading.energy_kwh > new.kwh:
            new.drift_kwh, new.kwh = round(stay.drift_kwh + reading.energy_kwh - new.kwh, 4), reading.energy_kwh

    if reading.suspended:
        stop(state, new)
    elif reading.amps is not None:
        take_amps(state, new, reading.amps, at)
    elif stay.is_idle and (has_risen or (reading.suspended is False and amps_at(stay.periods, math.ceil(at) - 1))):
        new.hold = None
    elif reading.energy_kwh == new.read_kwh:
        compare_energy(state, new, at)
    if stay.is_idle and reading.suspended is False and reading.amps is None and not stay.compared:
        new.hold = None  # it said that it had stopped, and now says that it has not
    retry(state, new)
    is_drawing = max(reading.amps) > NOISE_AMPS if reading.amps else has_risen or reading.suspended is False
    if not new.is_idle:
        extend(state, new, is_drawing)
    return new, abs(new.drift_kwh) > DRIFT_KWH or bool(new.excess_amps) or known_of(state, new) != known_of(state, stay)


def known_of(state: SiteState, stay: SiteStay) -> object:
    drawn = stay.drawn_amps and tuple(map(round, stay.drawn_amps))
    return state.car(stay), stay.hold, drawn, stay.excess_amps, stay.planned_due, stay.planned_kwh


def take_amps(state: SiteState, stay: SiteStay, amps: list[float], at: float) -> None:
    car, drawn = state.car(stay), max(amps)
    is_across = (
        len(car.point_lines) == 2 and state.config.wiring.points[stay.point].line_to_line if stay.point else False
    )
    on_phases = [drawn] * 2 if is_across else [*amps, 0, 0][: len(car.point_lines)]
    loaded = {phase for phase, on_phase in enumerate(on_phases) if on_phase > NOISE_AMPS}
    counted = {car.point_lines.index(line) for line in car.connection.lines}
    if drawn >= LOAD_AMPS:
        stay.seen_phases = tuple(sorted(loaded.union(stay.seen_phases)))
    elif not loaded <= counted:
        stay.seen_phases = tuple(sorted(loaded | counted))

    # A car needs a moment to follow its offer, so it is judged by what it has had throughout the last minute.
    offers = [amps_at(stay.periods, minute) for minute in (math.floor(at - 1), math.ceil(at) - 1)]
    most = max(*offers, amps_at(stay.periods, math.floor(at)))
    stay.excess_amps = math.ceil(drawn - most) if drawn > most + SPARE_AMPS else 0
    if stay.is_idle and drawn > NOISE_AMPS:
        stay.hold = None
    if offered := min(offers):
        used = [on_phases[phase] for phase in stay.seen_phases or counted if phase < len(on_phases)]
        stay.drawn_amps = tuple(on_phases) if min(used, default=0) < offered - NOISE_AMPS else None
        judge(state, stay, drawn, offered)


def compare_energy(state: SiteState, stay: SiteStay, at: float) -> None:
    """With no amps in the readings, the energy since an earlier one gives the mean current."""
    since, earlier_kwh = stay.compared = stay.compared or (at, stay.kwh)
    one_phase, offered = state.config.volts / 60_000, amp_minutes(stay.periods, since, at)
    if stay.is_idle or at - since < COMPARED_MINUTES or offered * one_phase < COMPARED_KWH:
        return
    stay.compared, car = (at, stay.kwh), state.car(stay)
    phases_worth = (stay.kwh - earlier_kwh) / (offered * one_phase)
    if not car.phases_are_known and phases_worth > 0:
        stay.power_phases = max(stay.power_phases or 1, min(3, math.ceil(phases_worth - 0.2)))
    offers = between(stay.periods, math.floor(since), math.ceil(at))
    if phases_worth == 0 or len(offers) == 1:
        phases = round(state.car(stay).kwh_per_amp_minute / one_phase)
        judge(state, stay, offers[-1][2] * phases_worth / phases, offers[-1][2])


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
    stay.drawn_amps, stay.excess_amps, stay.compared = None, 0, None


def next_hold(state: SiteState, stay: SiteStay, amps: int) -> Hold:
    """A car that keeps leaving its offer unused is tried ever less often."""
    if stay.hold and stay.hold.until > state.raise_from:
        return stay.hold._replace(amps=amps)
    minutes = min(2 * stay.hold.minutes, LONGEST_HOLD_MINUTES) if stay.hold else FIRST_HOLD_MINUTES
    return Hold(amps, state.raise_from + minutes, minutes)


def retry(state: SiteState, stay: SiteStay) -> None:
    """When a hold runs out, a car that draws is offered all that it could take. One that has stopped has its trial."""
    if stay.hold is None:
        return
    if stay.is_idle and state.now >= stay.hold.until + TRIAL_MINUTES:
        stay.hold = next_hold(state, stay, 0)
    elif not stay.is_idle and state.raise_from >= stay.hold.until:
        stay.hold = stay.hold._replace(amps=state.car(stay).max_amps)


def extend(state: SiteState, stay: SiteStay, is_drawing: bool) -> None:
    """A car that has outlasted its plan gets another hour. In overtime that is renewed before it runs out."""
    car, due = state.car(stay), state.raise_from + OVERTIME_MINUTES
    hour_kwh, lacking = OVERTIME_MINUTES * car.max_amps * car.kwh_per_amp_minute, stay.planned_kwh - stay.kwh
    lead = 0.25 if stay.is_overtime else 0
    needs_more = is_drawing and lacking <= lead * hour_kwh + FULL_KWH
    needs_longer = state.raise_from >= stay.planned_due - lead * OVERTIME_MINUTES and (is_drawing or lacking > FULL_KWH)
    if needs_more or needs_longer:
        stay.planned_kwh = stay.kwh + hour_kwh if needs_more else stay.planned_kwh
        stay.planned_due, stay.is_overtime = max(stay.planned_due, due), True
