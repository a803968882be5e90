"""How a parked car's stay may end, from what its driver stated, what its meter has shown, and the site's history."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from chargeplan.solver.site.live.replan.habits import Habits
from chargeplan.solver.site.live.state import SiteState
from chargeplan.solver.site.live.stay import SiteStay
from chargeplan.solver.stays.experience import DRAWS, Experience, Numbers

USUAL_AMPS = 16  # what a car is ranked as taking, until it has shown more or less
EVIDENCE_STAYS = 3  # so many past stays' worth of history shows that a car will stay


class Outlook(NamedTuple):
    """Equally likely ends of one stay, and how fast the car charges."""

    departure: Numbers
    lacking_kwh: Numbers
    kwh_a_minute: float  # at its most
    phases: int
    sure_amps: int  # the current that it has been seen or stated to take; 0 while that or its phases are unknown
    will_stay: bool  # there is evidence for the departures, so that it may wait
    is_stated: bool  # its driver gave both a due time and a need, and they still apply


class Past:
    """A site's history, read in the two ways that an outlook needs."""

    def __init__(self, experience: Experience[SiteStay]) -> None:
        self.experience, self.habits = experience, Habits(experience.ended)

    @cached_property
    def hints(self) -> Experience[SiteStay]:
        """Return the history of the stays that stated a due time and a need, which shows how far those were off."""
        ended = self.experience.ended
        stated = [stay for stay in ended if stay.states_due and stay.states_energy and not stay.is_forgotten]
        return self.experience if len(stated) == len(ended) else Experience(stated)


def outlook_of(state: SiteState, stay: SiteStay, past: Past, got_kwh: float) -> Outlook:
    now = max(state.raise_from, stay.arrival)
    due_applies, need_applies = stay.states_due and stay.due > now, stay.states_energy and stay.energy_kwh > got_kwh
    # Only a meter can show that a car which has had so much still wants more.
    least_need = got_kwh * (stay.read_at is not None)
    will_stay = due_applies
    if stay.states_due and stay.states_energy and (outcomes := past.hints.outcomes(stay, now, least_need)):
        departure, need = outcomes
    else:
        departure, need = np.full(DRAWS, float(stay.due)), np.full(DRAWS, stay.energy_kwh)
        if not due_applies:
            lengths, evidence = past.habits.lengths(stay, now - stay.arrival)
            departure, will_stay = stay.arrival + lengths, state.config.wait_on_habit and evidence >= EVIDENCE_STAYS
        if not need_applies:
            need = past.habits.needs(stay, least_need)
    amps, phases = likely_draw(state, stay, past.habits)
    return Outlook(
        departure=departure,
        lacking_kwh=np.maximum(0, need - got_kwh),
        kwh_a_minute=max(1, amps) * state.config.kwh_per_amp_minute(phases),
        phases=phases,
        sure_amps=sure_amps(state, stay),
        will_stay=will_stay and not stay.is_overtime,
        is_stated=due_applies and need_applies and not stay.is_overtime,
    )


def likely_draw(state: SiteState, stay: SiteStay, habits: Habits) -> tuple[float, int]:
    """Return the most amps that the car probably takes, and on how many phases. Its driver's last car is a clue."""
    car = state.car(stay)
    last = next((earlier for earlier in reversed(habits.earlier_stays(stay)) if earlier.seen_amps), None)
    amps = stay.limit_amps or stay.max_amps or max(stay.seen_amps, last.seen_amps if last else 0, USUAL_AMPS)
    phases = car.power_phases
    if last and not car.phases_are_known and not stay.power_phases:
        phases = min(phases, last.power_phases or len(last.seen_phases) or phases)
    return min(amps, car.max_amps), phases


def sure_amps(state: SiteState, stay: SiteStay) -> int:
    """Return the current that the car was seen or stated to take, or 0 while that or its phases are unknown."""
    car = state.car(stay)
    amps = stay.limit_amps or stay.max_amps or stay.seen_amps
    if not amps or not (car.phases_are_known or stay.power_phases):
        return 0
    return min(car.max_amps, max(car.min_amps, round(amps)))
