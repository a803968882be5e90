"""Moving the last minutes of a car's charge into earlier room, so that no amp is left unused without a reason."""

from chargeplan.solver.compiled.arrays import Flags, Floats, Ints
from chargeplan.solver.compiled.kernel import at, inlined, kernel
from chargeplan.solver.site.planner.decoder import finish_of, survey
from chargeplan.solver.site.planner.draft import Draft, Record, assign, step_at


@kernel
def advance(draft: Draft, order: Ints, may_wait: Flags, price: Floats, saved: Floats, before: int) -> bool:
    """Raise fully served cars where there is room `before` a minute, so they end sooner. Return whether any rose.

    A car stops where another line would miss its support. For the cars that may wait, `price` is what more energy
    costs in each minute, and `saved` what less of it saves: that is less where the sun shines.
    """
    has_raised = False
    for ev in order:
        car = draft.cars[ev]
        if car.is_fixed or car.need == 0 or car.offered < car.need:
            continue
        minute = since = until = cheapest = car.arrival
        finish = finish_of(draft, car)
        while minute < min(before, finish - 1) and draft.steps_used[0] <= len(draft.steps):
            if minute == until:
                since, until = minute, survey(draft, car, minute, False)
            own = amps_at(draft, car, minute)
            amps = min(own + draft.spare[at(minute - since)], car.max_amps)
            can_rise = amps > own and amps >= car.min_amps and (own > 0 or car.can_pause)
            if can_rise and may_wait[ev]:
                if not minute < cheapest < finish:
                    cheapest = cheapest_minute(draft, car, minute + 1, finish, saved)
                can_rise = price[at(minute)] <= saved[at(cheapest)]
            if can_rise:
                end = earlier_finish(draft, car, minute + 1, finish, car.offered + amps - own - car.need)
                if end < 0:
                    break
                assign(draft, car, minute, minute + 1, amps)
                assign(draft, car, end, finish, 0)
                finish, has_raised = finish_of(draft, car), True
            minute += 1
    return has_raised


@inlined
def amps_at(draft: Draft, car: Record, minute: int) -> int:
    amps: int = draft.steps[at(step_at(draft.steps, car, minute))].amps
    return amps


@inlined
def cheapest_minute(draft: Draft, car: Record, start: int, finish: int, price: Floats) -> int:
    """Return the last of the cheapest minutes in which the car has current, from `start` on."""
    found = finish - 1
    for minute in range(finish - 2, start - 1, -1):
        if price[at(minute)] < price[at(found)] and amps_at(draft, car, minute) > 0:
            found = minute
    return found


@inlined
def earlier_finish(draft: Draft, car: Record, earliest: int, finish: int, surplus: int) -> int:
    """Return where the charge can end with `surplus` amp-minutes to spare, or -1 if another line needs them."""
    while finish > earliest:
        amps = amps_at(draft, car, finish - 1)
        if amps > surplus:
            break
        for index in range(car.first_term, car.end_term):
            term = draft.terms[index]
            if term.coefficient < 0 < amps and draft.slack[at(term.shift + finish - 1)] + term.coefficient * amps < 0:
                return -1
        finish, surplus = finish - 1, surplus - amps
    return finish
