"""The decoder, compiled: each car in turn takes the most current that is left. `plain_decoder` is its definition.

Here a car may already have periods, and then takes only what it still lacks.
"""

import numpy as np

from chargeplan.solver.compiled.arrays import Ints
from chargeplan.solver.compiled.kernel import at, inlined, kernel, subroutine
from chargeplan.solver.site.planner.draft import SURVEY_MINUTES, Draft, Record, assign, rewire, step_at


@subroutine
def survey(draft: Draft, car: Record, start: int, is_helped: bool) -> int:
    """Write into `draft.spare` the amps that the rows leave the car from `start` on, and return where that ends.

    If `is_helped` is true, the rows that other cars could ease are skipped.
    """
    minutes: int = min(SURVEY_MINUTES, car.due - start)
    spare, slack = draft.spare, draft.slack
    spare[:] = car.max_amps
    for index in range(car.first_term, car.end_term):
        term = draft.terms[index]
        if term.coefficient <= 0 or (is_helped and term.can_be_eased):
            continue
        first, coefficient = at(term.shift + start), term.coefficient
        if coefficient == 1:
            for offset in range(at(minutes)):
                spare[offset] = min(spare[offset], slack[first + offset])
        else:
            for offset in range(at(minutes)):
                spare[offset] = min(spare[offset], np.int16(slack[first + offset] / coefficient))
    return start + minutes


@subroutine
def trial_charge(draft: Draft, car: Record, is_helped: bool) -> tuple[int, int, int]:
    """Return the (amp-minutes, start, end) that a car with no periods yet would get, without assigning them."""
    got, start, until = 0, car.arrival, car.arrival
    while until < car.due:
        since, until = until, survey(draft, car, until, is_helped)
        for minute in range(since, until):
            amps = draft.spare[at(minute - since)]
            if amps >= car.min_amps:
                got += amps
                if got >= car.need:
                    return car.need, start, minute + 1
            elif not car.can_pause:
                got, start = 0, minute + 1
    return got, start, car.due


@inlined
def finish_of(draft: Draft, car: Record) -> int:
    """Return the end of the car's last period, or its arrival if it has none."""
    last = draft.steps[at(car.last_step - 1)]
    finish: int = car.due if last.amps > 0 else last.since
    return finish


@subroutine
def top_up(draft: Draft, car: Record, start: int, stops_at_gap: bool) -> None:
    """Raise the car's current as far as there is room, from `start` until it lacks nothing."""
    minute = since = until = start
    while minute < car.due and car.offered < car.need:
        if minute == until:
            since, until = minute, survey(draft, car, minute, False)
        step = step_at(draft.steps, car, minute)
        own, spare = draft.steps[at(step)].amps, draft.spare[at(minute - since)]
        end, last = minute + 1, min(until, draft.steps[at(step + 1)].since)
        while end < last and draft.spare[at(end - since)] == spare:
            end += 1
        amps = min(own + spare, car.max_amps)
        if amps > own and amps >= car.min_amps:
            lacking = car.need - car.offered
            end = min(end, minute + (lacking + amps - own - 1) // (amps - own))
            surplus = (amps - own) * (end - minute) - lacking
            assign(draft, car, minute, end, amps)
            if surplus > 0 and end < finish_of(draft, car):
                # Or it would be full before the last minute of a later period.
                assign(draft, car, end - 1, end, max(car.min_amps, amps - surplus))
        elif stops_at_gap:
            return
        minute = end


@kernel
def fill(draft: Draft, order: Ints) -> None:
    """Let each car in turn take what it lacks. No car's current falls, so a plan that fitted still does."""
    for ev in order:
        car = draft.cars[ev]
        if car.is_fixed or car.offered >= car.need:
            continue
        start = car.arrival
        if car.offered > 0 and car.can_pause:
            top_up(draft, car, finish_of(draft, car), True)
        elif car.offered > 0:
            start = draft.steps[at(car.first_step + (draft.steps[at(car.first_step)].amps == 0))].since
        elif car.choices > 1 or not car.can_pause:
            most, soonest, chosen = -1, 0, 0
            for choice in range(car.choices):
                rewire(draft, car, choice)
                got, first, end = trial_charge(draft, car, False)
                if got > most or (got == most and end < soonest):
                    most, soonest, chosen, start = got, end, choice, first
            rewire(draft, car, chosen)
        top_up(draft, car, start, False)


@kernel
def find_reach(draft: Draft, reach: Ints) -> None:
    """Write into `reach` the most amp-minutes that any plan can give each car, as far as an empty draft shows."""
    for ev in range(len(reach)):
        car = draft.cars[ev]
        for choice in range(car.choices * (car.need > 0) - 1, -1, -1):
            rewire(draft, car, choice)
            reach[ev] = max(reach[ev], trial_charge(draft, car, True)[0])
