"""Making any draft obey the rules, by taking away as little as is easily done."""

from chargeplan.solver.compiled.arrays import Ints
from chargeplan.solver.compiled.kernel import at, inlined, kernel, subroutine
from chargeplan.solver.site.planner.decoder import finish_of, survey
from chargeplan.solver.site.planner.draft import Draft, Record, assign, step_at

# The ways to clear an overload, from the mildest on.
LOWER, LOWER_AND_PROLONG, PAUSE, DROP = range(4)


@subroutine
def keep_own_rules(draft: Draft, car: Record) -> None:
    """End the car's offers when it is full; and if it cannot pause, let it run on until then."""
    minute, got, before = car.arrival, 0, car.min_amps * car.must_run
    while minute < car.due and got < car.need:
        step = step_at(draft.steps, car, minute)
        amps, end = draft.steps[at(step)].amps, draft.steps[at(step + 1)].since
        is_gap = amps == 0 and before > 0 and not car.can_pause
        amps = before if is_gap else amps
        if amps > 0:
            end = min(end, minute + (car.need - got + amps - 1) // amps)
        if is_gap:
            assign(draft, car, minute, end, amps)
        minute, got, before = end, got + amps * (end - minute), amps
    if minute < finish_of(draft, car):
        assign(draft, car, minute, car.due, 0)


@inlined
def give_way(draft: Draft, car: Record, term: Record, way: int) -> bool:
    """Lower the car wherever it adds to an overload of the term's row. Return whether it was changed."""
    minute, changed = car.arrival, False
    while minute < car.due:
        step = step_at(draft.steps, car, minute)
        own, last = draft.steps[at(step)].amps, draft.steps[at(step + 1)].since
        if own == 0 or (own <= car.min_amps and way < PAUSE):
            minute = last
            continue
        while minute < last and draft.slack[at(term.shift + minute)] >= 0:
            minute += 1
        if minute == last:
            continue
        slack, end = draft.slack[at(term.shift + minute)], minute + 1
        while end < last and draft.slack[at(term.shift + end)] == slack:
            end += 1
        amps = max(car.min_amps, own + slack // term.coefficient) if way < PAUSE else 0
        if way == DROP:
            minute, end = car.arrival, car.due
        assign(draft, car, minute, end, amps)
        minute, changed = end, True
    return changed


@kernel
def mend(draft: Draft, order: Ints) -> None:
    """Clear the overloads; those last in the order give way first. Only cars that must run can leave one behind."""
    for ev in order:
        if not draft.cars[ev].is_fixed:
            keep_own_rules(draft, draft.cars[ev])
    way = LOWER
    while way <= DROP and draft.steps_used[0] <= len(draft.steps):
        changed = False
        for position in range(len(order) - 1, -1, -1):
            car = draft.cars[order[position]]
            if car.is_fixed or car.can_pause != (way in (LOWER, PAUSE)) or (way == DROP and car.must_run):
                continue
            for index in range(car.first_term, car.end_term):
                term = draft.terms[index]
                if term.coefficient > 0 and give_way(draft, car, term, way):
                    keep_own_rules(draft, car)
                    changed = True
        # A car that gives way may have been the support of another line, so all begins again.
        way = LOWER if changed else way + 1


@kernel
def hurry(draft: Draft, order: Ints) -> None:
    """Raise cars that must run, and have only their minimum, to the most that is left.

    A car stays as it is where another line would miss its support after its earlier end.
    """
    for ev in order:
        car = draft.cars[ev]
        finish = finish_of(draft, car)
        for is_trial in (True, False):
            got, minute, since, until = 0, car.arrival, car.arrival, car.arrival
            while minute < finish and got < car.need:
                if minute == until:
                    since, until = minute, survey(draft, car, minute, False)
                amps = min(car.max_amps, car.min_amps + max(0, draft.spare[at(minute - since)]))
                if not is_trial:
                    assign(draft, car, minute, minute + 1, amps)
                got, minute = got + amps, minute + 1
            if not is_trial:
                assign(draft, car, minute, finish, 0)
            elif is_missed(draft, car, minute, finish):
                break


@inlined
def is_missed(draft: Draft, car: Record, start: int, end: int) -> bool:
    """Return whether another line would be overloaded without the car's minimum between two minutes."""
    for index in range(car.first_term, car.end_term):
        term = draft.terms[index]
        for minute in range(start, end if term.coefficient < 0 else start):
            if draft.slack[at(term.shift + minute)] + term.coefficient * car.min_amps < 0:
                return True
    return False
