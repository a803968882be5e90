"""Equal shares: at each change, the cars that are there get their minimum, and then one more amp each in turn."""

from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Ints
from chargeplan.solver.compiled.kernel import at, inlined, kernel
from chargeplan.solver.site.planner.draft import Draft, Record, assign

WORK_A_CALL = 20_000  # how many shares are dealt in one call


class Sharing(NamedTuple):
    by_arrival: Ints
    present: Ints  # the first so many are the cars that are there and lack something
    amps: Ints  # of each car
    load: Ints  # on each row
    state: Ints  # the minute, how many cars have arrived, and how many are present


def new_sharing(draft: Draft) -> Sharing:
    """Return the working arrays with which `share_equally` begins at the first arrival."""
    cars = draft.cars
    sharers = np.flatnonzero(~cars["must_run"] & (cars["need"] > 0))
    by_arrival = sharers[np.argsort(cars["arrival"][sharers], kind="stable")]
    sizes = len(cars), len(cars), draft.coefficients.shape[1], 3
    return Sharing(by_arrival, *(np.zeros(size, np.int64) for size in sizes))


@kernel
def share_equally(draft: Draft, sharing: Sharing) -> bool:
    """Share out the next stretch of time, and return whether the end is reached.

    A car that cannot pause keeps its minimum whether or not that fits, so the draft must be mended afterwards.
    """
    cars, (by_arrival, present, amps, _, state) = draft.cars, sharing
    minute, arrived, count, work = state[0], state[1], state[2], 0
    while (count > 0 or arrived < len(by_arrival)) and work < WORK_A_CALL:
        while arrived < len(by_arrival) and cars[by_arrival[arrived]].arrival <= minute:
            present[count] = by_arrival[arrived]
            arrived, count = arrived + 1, count + 1
        deal(draft, sharing, count, minute)
        end = cars[by_arrival[arrived]].arrival if arrived < len(by_arrival) else cars[present[0]].due
        for place in range(count):
            car, share = cars[present[place]], amps[present[place]]
            end = min(end, car.due)
            if share > 0:
                end = min(end, minute + (car.need - car.offered + share - 1) // share)
        end = next_change(draft, sharing, count, minute, end)
        staying = 0
        for place in range(count):
            ev = present[place]
            if amps[ev] > 0:
                assign(draft, cars[ev], minute, end, amps[ev])
            if cars[ev].due > end and cars[ev].offered < cars[ev].need:
                present[staying], staying = ev, staying + 1
        minute, count, work = end, staying, work + count
    state[0], state[1], state[2] = minute, arrived, count
    return bool(count == 0 and arrived == len(by_arrival))


@inlined
def deal(draft: Draft, sharing: Sharing, count: int, minute: int) -> None:
    """Write each present car's share into `sharing.amps`. If not all minimums fit, earlier arrivals get theirs."""
    sharing.load[:] = 0
    for place in range(count):
        ev = sharing.present[place]
        car = draft.cars[ev]
        sharing.amps[ev] = car.min_amps if car.offered > 0 and not car.can_pause else 0
        add_row_load(draft, sharing, car, sharing.amps[ev])
    level, is_raised = 0, True
    while is_raised:
        # Cars that have less than the level go first, and one that is held back by the imbalance is tried again.
        is_raised = False
        for place in range(count):
            ev = sharing.present[place]
            car, own = draft.cars[ev], sharing.amps[ev]
            more = 1 if own > 0 else car.min_amps
            if own < car.max_amps and own > level:
                is_raised = True
            elif own < car.max_amps and fits(draft, sharing, car, minute, more):
                add_row_load(draft, sharing, car, more)
                sharing.amps[ev], is_raised = own + more, True
        level += 1


@inlined
def fits(draft: Draft, sharing: Sharing, car: Record, minute: int, amps: int) -> bool:
    for index in range(car.first_term, car.end_term):
        term = draft.terms[index]
        added = term.coefficient * amps
        if added > 0 and sharing.load[term.row] + added > draft.slack[at(term.shift + minute)]:
            return False
    return True


@inlined
def add_row_load(draft: Draft, sharing: Sharing, car: Record, amps: int) -> None:
    for index in range(car.first_term, car.end_term):
        sharing.load[draft.terms[index].row] += draft.terms[index].coefficient * amps


@inlined
def next_change(draft: Draft, sharing: Sharing, count: int, minute: int, end: int) -> int:
    """Return the next minute in which a present car's row changes capacity, or `end`. It overwrites `load`."""
    is_seen = sharing.load
    is_seen[:] = 0
    for place in range(count):
        car = draft.cars[sharing.present[place]]
        for index in range(car.first_term, car.end_term):
            term = draft.terms[index]
            if not is_seen[term.row]:
                is_seen[term.row], same_until = 1, minute + 1
                while same_until < end and draft.slack[at(term.shift + same_until)] == draft.slack[term.shift + minute]:
                    same_until += 1
                end = same_until
    return end
