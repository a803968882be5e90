"""A plan that is being worked on: each car's current as steps, and what each row has left in each minute.

`assign` is the one way to change it, and keeps the two in line.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from chargeplan.solver.compiled.arrays import Ints, Shorts
from chargeplan.solver.compiled.kernel import at, inlined, kernel, subroutine
from chargeplan.solver.site.planner.instance import UNLIMITED, Instance, Periods
from chargeplan.solver.site.planner.meter import METER_ROW

Record = Any  # one entry of a structured array
Records = NDArray[Any]

CAR = np.dtype(
    [
        ("arrival", np.int64),
        ("due", np.int64),
        ("need", np.int64),  # the amp-minutes that fill it
        ("offered", np.int64),
        ("min_amps", np.int64),
        ("max_amps", np.int64),
        ("amps_now", np.int64),
        ("wiring", np.int64),
        ("choices", np.int64),
        ("choice", np.int64),
        ("first_term", np.uint64),
        ("end_term", np.uint64),
        ("first_step", np.int64),
        ("last_step", np.int64),  # the one at its due time, which only marks the end
        ("end_of_space", np.int64),
        ("can_pause", np.bool_),
        ("must_run", np.bool_),  # it is charging at minute 0 and cannot pause
        ("is_fixed", np.bool_),  # no planner may change its current
    ],
    align=True,
)
# A car's part in a row. The row's slack in a minute is at `shift` + the minute.
TERM = np.dtype([("shift", np.int64), ("row", np.uint32), ("coefficient", np.int16), ("can_be_eased", np.bool_)], True)
STEP = np.dtype([("since", np.int64), ("amps", np.int64)])

FIRST_SPACE = 8  # steps for each car, which moves to a larger space when it needs one
SURVEY_MINUTES = 128
WORST_SLACK = -8_000  # no load is added beyond this, so that 16 bits never overflow


class Draft(NamedTuple):
    cars: Records
    terms: Records
    steps: Records
    slack: Shorts  # kept only for the minutes in which a car of the row is there
    coefficients: NDArray[np.int8]
    steps_used: Ints  # one number. Above the number of steps, it says that a change was dropped for want of space
    spare: Shorts  # what `survey` found

    @property
    def has_overflowed(self) -> bool:
        return bool(self.steps_used[0] > len(self.steps))


def empty_draft(instance: Instance) -> Draft:
    fleet, size = instance.fleet, instance.size
    cars = np.zeros(size, CAR)
    for name in ("arrival", "due", "min_amps", "max_amps", "amps_now", "wiring", "choices", "can_pause"):
        cars[name] = getattr(fleet, name)
    can_charge = (fleet.min_amps <= fleet.max_amps) & (fleet.arrival < fleet.due)
    cars["need"] = fleet.amp_minutes() * can_charge
    cars["must_run"] = (fleet.amps_now > 0) & ~fleet.can_pause & (cars["need"] > 0)
    cars["first_step"] = np.arange(size) * FIRST_SPACE
    cars["last_step"], cars["end_of_space"] = cars["first_step"] + 1, cars["first_step"] + FIRST_SPACE
    steps = np.zeros(size * FIRST_SPACE * 8 + 4096, STEP)
    steps["since"][cars["first_step"]], steps["since"][cars["last_step"]] = fleet.arrival, fleet.due
    terms, slack = lay_out_rows(instance, cars)
    used, spare = np.array([size * FIRST_SPACE]), np.zeros(SURVEY_MINUTES, np.int16)
    return Draft(cars, terms, steps, slack, np.ascontiguousarray(instance.coefficients, np.int8), used, spare)


def lay_out_rows(instance: Instance, cars: Records) -> tuple[Records, Shorts]:
    """Return the cars' terms and the rows' slack, and point each car at its terms. Rows that never bind get none."""
    fleet, table = instance.fleet, instance.coefficients
    lowest = highest = table[fleet.wiring]
    for choice in range(1, int(fleet.choices.max(initial=1))):
        other = table[fleet.wiring + np.minimum(choice, fleet.choices - 1)]
        lowest, highest = np.minimum(lowest, other), np.maximum(highest, other)
    most_load = np.array([np.maximum(column, 0) @ fleet.max_amps for column in highest.T])
    can_bind = most_load > np.array([steps.values.min() for steps in instance.capacity])
    can_bind[METER_ROW] |= instance.has_solar  # its slack also tells how much of the solar is used
    ev, row = np.nonzero(((lowest != 0) | (highest != 0)) & can_bind & (cars["need"] > 0)[:, None])
    terms = np.zeros(len(ev), TERM)
    terms["row"], terms["coefficient"] = row, table[fleet.wiring[ev], row]
    terms["can_be_eased"] = lowest.min(axis=0, initial=0)[row] < 0
    bounds = np.searchsorted(ev, np.arange(instance.size + 1))
    cars["first_term"], cars["end_term"] = bounds[:-1], bounds[1:]

    values, lengths, size = [np.zeros(0)], [np.zeros(0, np.int64)], 0
    order = np.lexsort((fleet.arrival[ev], row))
    for of_row in np.split(order, np.flatnonzero(np.diff(row[order])) + 1) if len(order) else []:
        arrival, last_due = fleet.arrival[ev[of_row]], np.maximum.accumulate(fleet.due[ev[of_row]])
        skipped = np.cumsum(np.maximum(0, arrival - np.concatenate([[0], last_due[:-1]])))
        terms["shift"][of_row] = size - skipped
        capacity = instance.capacity[row[of_row[0]]]
        # Where each step of the capacity begins, once the minutes with no car are taken out.
        latest = np.maximum(np.searchsorted(arrival, capacity.since, side="right") - 1, 0)
        begins = np.maximum(np.minimum(capacity.since, last_due[latest]) - skipped[latest], 0)
        values.append(capacity.values)
        lengths.append(np.diff(begins, append=last_due[-1] - skipped[-1]))
        size += int(last_due[-1] - skipped[-1])
    capacities = np.concatenate(values).clip(WORST_SLACK, UNLIMITED).astype(np.int16)
    return terms, np.repeat(capacities, np.concatenate(lengths))


def with_more_space(draft: Draft) -> Draft:
    steps = np.concatenate([draft.steps, np.zeros(3 * len(draft.steps), STEP)])
    return draft._replace(steps=steps, steps_used=np.array([len(draft.steps)]))


def periods_of(draft: Draft) -> Periods:
    first, counts = draft.cars["first_step"], draft.cars["last_step"] - draft.cars["first_step"]
    ev = np.repeat(np.arange(len(first)), counts)
    index = np.arange(len(ev)) + (first - np.cumsum(counts) + counts)[ev]
    since, amps = draft.steps["since"], draft.steps["amps"][index].astype(np.int64)
    start, end = since[index].astype(np.int64), since[index + 1].astype(np.int64)
    return Periods(ev, start, end, amps, draft.cars["choice"].copy()).where(amps > 0)


def load(draft: Draft, periods: Periods) -> None:
    """Replace the currents of the cars that are not fixed. Each period must lie in its car's stay."""
    fields = (np.ascontiguousarray(field, np.int64) for field in periods)
    replace_periods(draft, *fields)


@kernel
def replace_periods(draft: Draft, ev: Ints, start: Ints, end: Ints, amps: Ints, choice: Ints) -> None:
    for index in range(len(draft.cars)):
        car = draft.cars[index]
        if not car.is_fixed:
            assign(draft, car, car.arrival, car.due, 0)
            rewire(draft, car, choice[index])
    for index in range(len(ev)):
        car, least = draft.cars[ev[index]], 0
        for term in range(car.first_term, car.end_term):
            shift = draft.terms[term].shift
            for minute in range(at(shift + start[index]), at(shift + end[index])):
                least = min(least, draft.slack[minute])
        if not car.is_fixed and least >= WORST_SLACK:
            assign(draft, car, start[index], end[index], amps[index])


@inlined
def rewire(draft: Draft, car: Record, choice: int) -> None:
    """Put a car on another of its wirings. The car must have no current in the draft."""
    car.choice = choice
    for index in range(car.first_term, car.end_term):
        term = draft.terms[index]
        term.coefficient = draft.coefficients[at(car.wiring + choice), term.row]


@inlined
def step_at(steps: Records, car: Record, minute: int) -> int:
    """Return the index of the car's step that contains the minute."""
    low: int = car.first_step
    high = car.last_step
    while high - low > 1:
        middle = (low + high) >> 1
        if steps[at(middle)].since <= minute:
            low = middle
        else:
            high = middle
    return low


@inlined
def add_load(draft: Draft, car: Record, start: int, end: int, amps: int) -> None:
    """Take the load of `amps` off the slack of the car's rows, without changing the car's steps."""
    for index in range(car.first_term, car.end_term):
        term = draft.terms[index]
        change = np.int16(term.coefficient * amps)
        for minute in range(at(term.shift + start), at(term.shift + end)):
            draft.slack[minute] -= change


@inlined
def make_space(draft: Draft, car: Record) -> bool:
    """Make room for two more steps of the car, and return False if the draft has no space left."""
    if car.last_step + 2 < car.end_of_space:
        return True
    first, space = draft.steps_used[0], 2 * (car.end_of_space - car.first_step)
    draft.steps_used[0] += space
    if first + space > len(draft.steps):
        return False
    for offset in range(car.last_step - car.first_step + 1):
        draft.steps[at(first + offset)] = draft.steps[at(car.first_step + offset)]
    car.first_step, car.last_step, car.end_of_space = first, first + car.last_step - car.first_step, first + space
    return True


@subroutine
def assign(draft: Draft, car: Record, start: int, end: int, amps: int) -> None:
    """Offer the car `amps` from `start` to `end`, whatever it was offered and whether or not it fits."""
    if start >= end or not make_space(draft, car):
        return
    steps = draft.steps
    first = last = step_at(steps, car, start)
    while steps[at(last)].since < end:
        since, until = max(start, steps[at(last)].since), min(end, steps[at(last + 1)].since)
        change = amps - steps[at(last)].amps
        if change != 0:
            add_load(draft, car, since, until, change)
            car.offered += change * (until - since)
        last += 1
    # The steps `first` to `last` - 1 give way to what is left of the first, the new one, and what is left of the last.
    afterwards, tail = steps[at(last - 1)].amps, car.last_step - last + 1
    for offset in range(tail - 1, -1, -1):
        steps[at(last + 2 + offset)] = steps[at(last + offset)]
    steps[at(last)].since, steps[at(last)].amps = start, amps
    steps[at(last + 1)].since, steps[at(last + 1)].amps = end, afterwards
    kept = first + (steps[at(first)].since < start)
    for index in range(last, car.last_step + 2):
        is_empty = steps[at(index)].since == steps[at(index + 1)].since
        if not is_empty and (kept == car.first_step or steps[at(kept - 1)].amps != steps[at(index)].amps):
            steps[at(kept)] = steps[at(index)]
            kept += 1
    steps[at(kept)].since, steps[at(kept)].amps = car.due, 0
    car.last_step = kept
