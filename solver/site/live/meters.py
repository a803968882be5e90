"""What a reading tells of a car: its energy, its phases, and whether it uses what it is offered."""

import math
import zlib

from solver.site.live.holds import judge, stop
from solver.site.live.messages import EvReading
from solver.site.live.offers import amp_minutes, amps_at, between
from solver.site.live.state import FOLLOWS, FRESH_MINUTES, FULL_KWH, NOISE_AMPS, Car, SiteState, SiteStay

LOAD_AMPS = 4  # from this on, a car shows all its phases
COMPARED_MINUTES = 10  # energy alone tells the current only over this long, since meters are coarse
COMPARED_KWH = 0.2
DRIFT_KWH = 0.1  # a smaller correction is no reason to plan again
OVERTIME_MINUTES = 60
LEAD_MINUTES = 1  # a car that draws this close to its last offer's end is not made to pause for the next reading


def read(state: SiteState, stay: SiteStay, reading: EvReading, at: float) -> tuple[SiteStay, bool]:
    """Return the stay as the reading leaves it, and whether the plan must follow."""
    digest = zlib.crc32(repr((reading.energy_kwh, reading.amps, reading.suspended)).encode())
    if (at, digest) == (stay.read_at, stay.read_digest):
        return stay, False
    new = stay.model_copy()
    new.read_at, new.read_digest = at, digest
    if at > stay.kwh_at:
        new.kwh, new.kwh_at = state.kwh_by(stay, at), at
    if reading.energy_kwh is not None and reading.energy_kwh >= stay.read_kwh:
        new.read_kwh = reading.energy_kwh
        if at >= stay.kwh_at or reading.energy_kwh > new.kwh:
            new.drift_kwh, new.kwh = round(stay.drift_kwh + reading.energy_kwh - new.kwh, 4), reading.energy_kwh
    if reading.amps is not None and max(reading.amps) > NOISE_AMPS:
        take_phases(state.car(new), new, reading.amps)
    if at >= state.now - FRESH_MINUTES:  # an older one says nothing of what the car does now
        take_activity(state, new, reading, at, has_risen=new.read_kwh > stay.read_kwh)
    is_news = abs(new.drift_kwh) > DRIFT_KWH or bool(new.overdrawn_amps) or runs_out(state, stay, new)
    return new, is_news or known_of(new) != known_of(stay) or is_other_car(state, stay, new)


def runs_out(state: SiteState, before: SiteStay, stay: SiteStay) -> bool:
    """Whether the last offer ends about now, and has not been enough because the car left some of it unused."""
    if not (stay.drawn_amps and stay.periods) or stay.planned_kwh - stay.kwh <= FULL_KWH:
        return False
    return (before.read_at or 0) < stay.periods[-1][1] <= state.raise_from + LEAD_MINUTES


def is_other_car(state: SiteState, before: SiteStay, stay: SiteStay) -> bool:
    has_shown_phases = (before.seen_phases, before.power_phases) != (stay.seen_phases, stay.power_phases)
    return has_shown_phases and state.car(before) != state.car(stay)


def known_of(stay: SiteStay) -> object:
    drawn = stay.drawn_amps and tuple(map(round, stay.drawn_amps))
    return stay.hold, drawn, stay.overdrawn_amps, stay.planned_due, stay.planned_kwh


def take_activity(state: SiteState, stay: SiteStay, reading: EvReading, at: float, has_risen: bool) -> None:
    if reading.suspended:
        stop(state, stay)
    elif reading.amps is not None:
        take_amps(state, stay, reading.amps, at)
    elif stay.is_idle and (has_risen or goes_on(stay, reading, at)):
        stay.hold = None
    elif reading.energy_kwh == stay.read_kwh:
        compare_energy(state, stay, at)
    if stay.is_idle:
        return
    if reading.amps is None:
        extend(state, stay, is_drawing=has_risen or reading.suspended is False)
    else:  # a car that drew until its offer ended might have gone on
        extend(state, stay, is_drawing=max(reading.amps) > NOISE_AMPS or has_risen)


def goes_on(stay: SiteStay, reading: EvReading, at: float) -> bool:
    was_offered = amps_at(stay.periods, math.ceil(at) - 1)
    return reading.suspended is False and bool(was_offered or not stay.compared)


def counted_phases(car: Car) -> set[int]:
    return {car.point_lines.index(line) for line in car.connection.lines}


def on_phases(car: Car, amps: list[float]) -> tuple[list[float], bool]:
    """The current on each of the point's phases, and whether the list really told them.

    One that the list leaves out is taken to carry as much as any, if the car counts on it. So are all, where a current
    stands beyond the point's phases: that list is in some other order.
    """
    count, most = len(car.point_lines), max(amps)
    if car.is_line_to_line or max(amps[count:], default=0) > NOISE_AMPS:
        return [most] * count, count == 1 or car.is_line_to_line
    if len(amps) >= count:
        return amps[:count], True
    counted = counted_phases(car)
    return [*amps, *(most * (phase in counted) for phase in range(len(amps), count))], False


def take_phases(car: Car, stay: SiteStay, amps: list[float]) -> None:
    currents, is_told = on_phases(car, amps)
    loaded = {phase for phase, current in enumerate(currents) if current > NOISE_AMPS}
    if is_told and max(currents) >= LOAD_AMPS:
        stay.seen_phases = tuple(sorted(loaded.union(stay.seen_phases)))
        stay.power_phases = len(loaded) if len(loaded) < len(stay.seen_phases) else None
    elif not loaded <= (counted := counted_phases(car)):
        stay.seen_phases = tuple(sorted(loaded | counted))


def take_amps(state: SiteState, stay: SiteStay, amps: list[float], at: float) -> None:
    drawn = max(amps)
    # A car needs a moment to follow its offer, so it is judged by what it has had throughout the last minute.
    offers = [amps_at(stay.periods, minute) for minute in (math.floor(at - 1), math.ceil(at) - 1)]
    overdraws = drawn > max(*offers, amps_at(stay.periods, math.floor(at))) + NOISE_AMPS
    stay.overdrawn_amps = None
    if overdraws:
        currents, _ = on_phases(state.car(stay), amps)
        stay.overdrawn_amps = tuple(math.ceil(on * (on > NOISE_AMPS)) for on in currents)
    if stay.is_idle and drawn > NOISE_AMPS:
        stay.hold = None
    if offered := min(offers):
        enough = offered - NOISE_AMPS
        stay.drawn_amps = lagging(state.car(stay), amps, enough) if min(amps) < enough else None
        judge(state, stay, drawn, offered)


def lagging(car: Car, amps: list[float], enough: float) -> tuple[float, ...] | None:
    """What each phase draws, if one on which the car counts takes less than enough."""
    currents, is_told = on_phases(car, amps)
    if (is_told or car.phases_are_known) and any(currents[phase] < enough for phase in counted_phases(car)):
        return tuple(on if on < enough else FOLLOWS for on in currents)
    return None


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


def extend(state: SiteState, stay: SiteStay, is_drawing: bool) -> None:
    """A car that has outlasted its plan gets another hour. In overtime that is renewed before it runs out."""
    car, due = state.car(stay), state.raise_from + OVERTIME_MINUTES
    hour_kwh, lacking = OVERTIME_MINUTES * car.max_amps * car.kwh_per_amp_minute, stay.planned_kwh - stay.kwh
    lead = 0.25 if stay.is_overtime else 0
    last_kwh = LEAD_MINUTES * amps_at(stay.periods, state.now) * car.kwh_per_amp_minute if is_drawing else 0
    needs_more = is_drawing and lacking <= max(lead * hour_kwh, last_kwh) + FULL_KWH
    needs_longer = state.raise_from >= stay.planned_due - lead * OVERTIME_MINUTES and (is_drawing or lacking > FULL_KWH)
    if needs_more or needs_longer:
        stay.planned_kwh = stay.kwh + hour_kwh if needs_more else stay.planned_kwh
        stay.planned_due, stay.is_overtime = max(stay.planned_due, due), True
