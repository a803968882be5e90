"""Moving whole cars: each in turn may swap all its periods for the best single one, and pays a fine for overloads.

This is how a car that cannot pause finds its place, and a car its line. With a fine that nothing outweighs, it is
also how a finished plan is made steadier and sooner.
"""

import math
from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Flags, Floats, Ints, Random, Singles
from chargeplan.solver.compiled.kernel import at, below, inlined, kernel, subroutine, uniform
from chargeplan.solver.site.hybrid.goals import Rates, Tolls, energy_cost
from chargeplan.solver.site.hybrid.sun import Sun, meter_term, saving_in, shines
from chargeplan.solver.site.planner.draft import WORST_SLACK, Draft, Record, Records, add_load, assign, rewire

FORBIDDEN = np.float32(1e12)


class Placing(NamedTuple):
    goals: Records
    price_sums: Floats
    sun: Sun
    tolls: Tolls
    surcharges: Singles  # on the fine, laid out like the slack; they grow where overloads persist
    excess: Singles  # the next three have an entry for each minute of one stay
    sums: Floats
    starts: Ints
    random: Random


def new_placing(draft: Draft, goals: Records, price_sums: Floats, sun: Sun, tolls: Tolls, random: Random) -> Placing:
    size = int((draft.cars["due"] - draft.cars["arrival"]).max()) + 1
    scratch = np.zeros(size, np.float32), np.zeros(size), np.zeros(size, np.int64)
    return Placing(goals, price_sums, sun, tolls, np.zeros(len(draft.slack), np.float32), *scratch, random)


@kernel
def place(draft: Draft, placing: Placing, rates: Rates, fine: float, order: Ints) -> None:
    """Let each car in turn swap its periods for the best single one, paying `fine` an amp-minute of overload."""
    random, steps = placing.random, draft.steps
    for ev in order:
        car, goal = draft.cars[ev], placing.goals[ev]
        highest, periods, pauses, before = 0, 0, 0, car.amps_now
        for step in range(car.first_step, car.last_step):
            amps = steps[step].amps
            add_load(draft, car, steps[step].since, steps[step + 1].since, -amps)
            pauses += amps > 0 and before == 0 and (highest > 0 or car.amps_now > 0)
            highest, periods, before = max(highest, amps), periods + (amps > 0 and amps != before), amps
        cost = energy_cost(goal, rates, min(car.offered, goal.reach), 1, False)
        cost += rates.period * periods + rates.pause * pauses
        cost += rates.change_now * (car.amps_now > 0 and steps[car.first_step].amps != car.amps_now)
        last_end = car.due
        for step in range(car.first_step, car.last_step):
            start, end = steps[step].since, steps[step + 1].since
            if steps[step].amps > 0:
                sum_costs(draft, placing, rates, ev, car.choice, steps[step].amps, fine, start, end)
                cost, last_end = cost + placing.sums[end - start], end
        cost -= untaken_cost(placing, goal, car.offered - car.need, last_end)

        choice, amps = below(random, car.choices), car.max_amps
        if below(random, 2) == 0:
            amps = car.min_amps + below(random, car.max_amps - car.min_amps + 1)
            amps = highest if highest > 0 and below(random, 2) == 0 else amps
        sum_costs(draft, placing, rates, ev, choice, amps, fine, car.arrival, car.due)
        start, end = best_run(placing, car, goal, amps, rates.temperature > 0)
        offered = min(amps * (end - start), goal.reach)
        new_cost = energy_cost(goal, rates, offered, 1, False)
        new_cost += placing.sums[end] - placing.sums[start]
        new_cost -= untaken_cost(placing, goal, amps * (end - start) - car.need, car.arrival + end)
        if start > 0 or amps != car.amps_now or start == end:
            new_cost += rates.period * (start < end)
            new_cost += (car.amps_now > 0) * (rates.change_now + rates.pause * (start > 0))

        for step in range(car.first_step, car.last_step):
            add_load(draft, car, steps[step].since, steps[step + 1].since, steps[step].amps)
        if new_cost < cost - 1e-9 - rates.temperature * math.log(uniform(random)):
            assign(draft, car, car.arrival, car.due, 0)
            if car.offered == 0:
                rewire(draft, car, choice)
                assign(draft, car, car.arrival + start, car.arrival + end, amps)


@kernel
def find_cars_at_overloads(draft: Draft, found: Flags) -> None:
    """Mark in `found` the cars that are there while one of their rows is overloaded."""
    for ev in range(len(found)):
        car, least = draft.cars[ev], np.int16(0)
        for index in range(car.first_term, car.end_term):
            shift = draft.terms[index].shift
            for minute in range(at(shift + car.arrival), at(shift + car.due)):
                least = min(least, draft.slack[minute])
        found[ev] = least < 0


@subroutine
def sum_costs(
    draft: Draft, placing: Placing, rates: Rates, ev: int, choice: int, amps: int, fine: float, start: int, end: int
) -> None:
    """Put into `sums` what the amps cost from `start` to each later minute, for a car that is off the rows."""
    car, excess, minutes = draft.cars[ev], placing.excess, at(end - start)
    excess[:minutes] = 0
    for index in range(car.first_term, car.end_term):
        term = draft.terms[index]
        load, first = np.float32(draft.coefficients[car.wiring + choice, term.row] * amps), at(term.shift + start)
        for offset in range(minutes):
            slack, none = np.float32(draft.slack[first + offset]), np.float32(0)
            added = max(load - slack, none) - max(-slack, none)
            surcharge = placing.surcharges[first + offset] if slack > WORST_SLACK else FORBIDDEN
            excess[offset] += added * (np.float32(1) + surcharge)
    goal, sums, price_sums, (cells, tolls) = placing.goals[ev], placing.sums, placing.price_sums, placing.tolls
    wiring, toll, kwh = at(car.wiring + choice), amps * rates.toll, amps * goal.kwh
    haste, waited, total = goal.haste, start - car.arrival + 0.5, 0.0
    sums[0] = 0
    for offset in range(minutes):
        minute = at(start) + offset
        price = price_sums[minute + at(1)] - price_sums[minute] + haste * (waited + offset)
        total += fine * excess[offset] + kwh * price + toll * tolls[wiring, at(cells[minute])]
        sums[offset + at(1)] = total
    if shines(placing.sun, start, end):
        term, saving = meter_term(draft, car), 0.0
        for minute in range(start, end):
            saving += saving_in(placing.sun, draft.slack[at(term.shift + minute)], minute, term.coefficient * amps)
            sums[at(minute - start + 1)] -= saving


@inlined
def untaken_cost(placing: Placing, goal: Record, amp_minutes: int, end: int) -> float:
    """Return the price of what a full car leaves of its last minute. Were it charged, slow exact fits would win."""
    if amp_minutes <= 0:
        return 0.0
    cost: float = amp_minutes * goal.kwh * (placing.price_sums[at(end)] - placing.price_sums[at(end - 1)])
    return cost


@inlined
def best_run(placing: Placing, car: Record, goal: Record, amps: int, explores: bool) -> tuple[int, int]:
    """Return the start and end, counted from the arrival, of the period that gains most, or (0, 0) if none gains."""
    sums, starts, stay = placing.sums, placing.starts, car.due - car.arrival
    longest, worth = (car.need + amps - 1) // amps, goal.value * goal.kwh
    first, last = 0, 0 if car.must_run else stay - 1
    if explores and not car.must_run and below(placing.random, 2) == 0:
        first = below(placing.random, stay)
        first, last = max(0, first - stay // 8 - 1), min(last, first + stay // 8)
    best_start, best_end, least = 0, 0, math.inf if car.must_run else 0.0
    for start in range(first, last + 1):
        end = min(start + longest, stay)
        cost = sums[at(end)] - sums[at(start)] - worth * min(amps * (end - start), car.need)
        cost -= untaken_cost(placing, goal, amps * (end - start) - car.need, car.arrival + end)
        if cost < least:
            best_start, best_end, least = start, end, cost
    # A car that can pause may also stop short. `starts` is a queue of the starts that could still be the best.
    head = tail = 0
    for end in range(first + 1, stay + 1 if car.can_pause and longest > 1 else 0):
        level = sums[at(end - 1)] - worth * amps * (end - 1)
        while tail > head and sums[at(starts[at(tail - 1)])] - worth * amps * starts[at(tail - 1)] < level:
            tail -= 1
        starts[at(tail)], tail = end - 1, tail + 1
        head += starts[at(head)] <= end - longest
        start = starts[at(head)]
        cost = sums[at(end)] - sums[at(start)] - worth * amps * (end - start)
        if cost < least and start <= last:
            best_start, best_end, least = start, end, cost
    return best_start, best_end
