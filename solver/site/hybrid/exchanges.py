"""Annealing by exchanges of current. No row is ever overloaded; it is the cars' needs that are soft at first.

The search looks at one minute, the focus, and tries many moves there. A move changes a few cars' currents over a
stretch of time around the focus in which each of them is constant: one car leads, others give way until every row
fits, and yet others take up what is left.
"""

import math
from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Floats, Ints, Random
from chargeplan.solver.compiled.kernel import at, below, inlined, kernel, random_bits, uniform
from chargeplan.solver.site.hybrid.goals import Rates, amp_cost, energy_cost
from chargeplan.solver.site.hybrid.sun import Sun, alike_in_saving, meter_term, saving_between, saving_in, shines
from chargeplan.solver.site.planner.draft import Draft, Record, Records, assign, make_space, rewire, step_at

MOST_MOVERS = 6
MOST_SEATS = 256
BUCKETS_A_STAY = 12

# A car that is there at the focus, with its step at that minute.
SEAT = np.dtype(
    [
        ("ev", np.uint64),
        ("amps", np.int64),
        ("since", np.int64),
        ("until", np.int64),
        ("before", np.int64),  # the amps of the steps on either side
        ("after", np.int64),
        ("wanted", np.int64),  # its amps in the move that is being built
        ("min_amps", np.int64),
        ("max_amps", np.int64),
        ("first_term", np.uint64),
        ("end_term", np.uint64),
        ("wiring", np.uint64),
        ("worth", np.float64),  # of one more amp-minute, less its price at the focus
    ]
)
# What the costs need to know of all of a car's steps.
SHAPE = np.dtype(
    [
        ("runs", np.int64),  # unbroken stretches of charging
        ("finish", np.int64),
        ("last_amps", np.int64),
        ("cost", np.float64),  # of its energy
        ("worth", np.float64),  # of one more amp-minute
    ]
)
PRESENT, RUNNING, CHANGING = range(3)


class Exchange(NamedTuple):
    goals: Records
    shapes: Records
    price_sums: Floats
    sun: Sun
    bucket_minutes: int
    bucket_starts: Ints  # the cars that are there in each bucket of time are a stretch of `bucket_evs`
    bucket_evs: Ints
    seats: Records
    lists: Ints  # [PRESENT, RUNNING or CHANGING; place]: seats
    counts: Ints  # of those lists
    movers: Ints  # seats
    added: Ints  # to each row by the move that is being built
    random: Random


def new_exchange(draft: Draft, goals: Records, price_sums: Floats, sun: Sun, movable: Ints, random: Random) -> Exchange:
    arrival, due = draft.cars["arrival"][movable], draft.cars["due"][movable]
    width = max(1, int((due - arrival).sum()) // (BUCKETS_A_STAY * max(1, len(movable))))
    counts = (due - 1) // width - arrival // width + 1
    bucket = np.arange(counts.sum()) + np.repeat(arrival // width - np.cumsum(counts) + counts, counts)
    order = np.argsort(bucket, kind="stable")
    return Exchange(
        goals=goals,
        shapes=np.zeros(len(goals), SHAPE),
        price_sums=price_sums,
        sun=sun,
        bucket_minutes=width,
        bucket_starts=np.searchsorted(bucket[order], np.arange(len(price_sums) // width + 2)),
        bucket_evs=np.repeat(movable, counts)[order],
        seats=np.zeros(MOST_SEATS, SEAT),
        lists=np.zeros((3, MOST_SEATS), np.int64),
        counts=np.zeros(3, np.int64),
        movers=np.zeros(MOST_MOVERS, np.int64),
        added=np.zeros(draft.coefficients.shape[1], np.int64),
        random=random,
    )


@kernel
def anneal(draft: Draft, exchange: Exchange, rates: Rates, hosts: Ints, fresh: bool) -> int:
    """Try moves at one minute of each stay in `hosts`, and return how many. `fresh` says that the goals are new."""
    random, tried = exchange.random, 0
    for ev in range(len(draft.cars) if fresh else 0):
        reshape(draft, exchange, rates, at(ev))
    for host in hosts:
        focus = choose_focus(draft, draft.cars[at(host)], random)
        take_seats(draft, exchange, focus)
        moves = 4 + exchange.counts[PRESENT] // 4 + exchange.counts[RUNNING]
        for _ in range(moves):
            movers = build_move(draft, exchange, focus)
            start, end = judge_move(draft, exchange, rates, focus, movers) if movers > 0 else (0, 0)
            for place in range(abs(movers)):
                seat = exchange.seats[at(exchange.movers[at(place)])]
                for index in range(seat.first_term, seat.end_term):
                    exchange.added[draft.terms[index].row] = 0
                if start < end:
                    assign(draft, draft.cars[seat.ev], start, end, seat.wanted)
                    reshape(draft, exchange, rates, seat.ev)
                    read_step(draft, exchange, seat, focus)
                seat.wanted = seat.amps
            if start < end:
                list_seats(exchange, focus)
        tried += moves
    return tried


@inlined
def choose_focus(draft: Draft, car: Record, random: Random) -> int:
    """Return a random minute of the car's stay, most often one next to a change of its current."""
    minute: int = car.arrival + below(random, car.due - car.arrival)
    if below(random, 4) > 0:
        minute = draft.steps[at(car.first_step + below(random, car.last_step - car.first_step + 1))].since
        minute = min(max(minute - below(random, 2), car.arrival), car.due - 1)
    return minute


@inlined
def take_seats(draft: Draft, exchange: Exchange, focus: int) -> None:
    """Fill `exchange.seats` with the cars that are there at the focus, or with a sample if they are too many."""
    bucket, count = focus // exchange.bucket_minutes, 0
    first, end = exchange.bucket_starts[at(bucket)], exchange.bucket_starts[at(bucket + 1)]
    stride = 1 + (end - first - 1) // MOST_SEATS
    for index in range(first + below(exchange.random, stride), end, stride):
        ev = exchange.bucket_evs[at(index)]
        car, seat = draft.cars[at(ev)], exchange.seats[at(count)]
        if car.arrival <= focus < car.due:
            if car.choices > 1 and car.offered == 0:
                rewire(draft, car, below(exchange.random, car.choices))
            seat.ev, seat.wiring, seat.min_amps, seat.max_amps = ev, car.wiring + car.choice, car.min_amps, car.max_amps
            seat.first_term, seat.end_term = car.first_term, car.end_term
            read_step(draft, exchange, seat, focus)
            count += 1
    exchange.counts[PRESENT] = count
    list_seats(exchange, focus)


@inlined
def read_step(draft: Draft, exchange: Exchange, seat: Record, focus: int) -> None:
    car, steps = draft.cars[seat.ev], draft.steps
    step = step_at(steps, car, focus)
    seat.amps = seat.wanted = steps[at(step)].amps
    seat.since, seat.until, seat.after = steps[at(step)].since, steps[at(step + 1)].since, steps[at(step + 1)].amps
    seat.before = steps[at(step - 1)].amps if step > car.first_step else car.amps_now
    cost = amp_cost(exchange.goals[seat.ev], exchange.price_sums, car.arrival, focus, focus + 1)
    seat.worth = exchange.shapes[seat.ev].worth - cost


@inlined
def list_seats(exchange: Exchange, focus: int) -> None:
    running = changing = 0
    for place in range(exchange.counts[PRESENT]):
        seat = exchange.seats[at(place)]
        exchange.lists[PRESENT, at(place)] = place
        exchange.lists[RUNNING, at(running)] = exchange.lists[CHANGING, at(changing)] = place
        running += seat.amps > 0
        changing += ((seat.since == focus) & (seat.before != seat.amps)) | (
            (seat.until == focus + 1) & (seat.after != seat.amps)
        )
    exchange.counts[RUNNING], exchange.counts[CHANGING] = running, changing


@inlined
def reshape(draft: Draft, exchange: Exchange, rates: Rates, ev: int) -> None:
    """Recompute the car's entry in `exchange.shapes` from its steps."""
    car, shape, goal = draft.cars[ev], exchange.shapes[ev], exchange.goals[ev]
    before = car.amps_now
    shape.runs, shape.finish, shape.last_amps = before > 0, car.arrival, 0
    for step in range(at(car.first_step), at(car.last_step)):
        amps = draft.steps[step].amps
        if amps > 0:
            shape.runs += before == 0
            shape.finish, shape.last_amps = draft.steps[at(step + at(1))].since, amps
        before = amps
    must_be_full = not car.can_pause and shape.runs > 0 and shape.finish < car.due
    shape.cost = energy_cost(goal, rates, car.offered, shape.last_amps, must_be_full)
    shape.worth = shape.cost - energy_cost(goal, rates, car.offered + 1, shape.last_amps, must_be_full)


@inlined
def pick(exchange: Exchange, kind: int) -> int:
    """Return the index of a random seat from one of the lists, or from all seats if that list is empty."""
    kind = kind if exchange.counts[at(kind)] > 0 else PRESENT
    place: int = exchange.lists[at(kind), at(below(exchange.random, exchange.counts[at(kind)]))]
    return place


@inlined
def neighbour(seat: Record, focus: int) -> int:
    """Return the amps of the adjacent step that is nearer to the focus, or 0 if the car cannot take them."""
    amps: int = seat.before if focus - seat.since < seat.until - focus else seat.after
    return amps if seat.min_amps <= amps <= seat.max_amps else 0


@inlined
def build_move(draft: Draft, exchange: Exchange, focus: int) -> int:
    """Choose movers whose new currents fit at the focus. Return their number, negated if they do not fit."""
    random, seats = exchange.random, exchange.seats
    if exchange.counts[PRESENT] == 0:
        return 0
    bits = random_bits(random)
    place = pick(exchange, (CHANGING, CHANGING, RUNNING, PRESENT)[bits & 3])
    seat, way = seats[at(place)], (bits >> 2) & 7
    if way < 3 and neighbour(seat, focus) != seat.amps:
        wanted = neighbour(seat, focus)
    elif way < 5:
        wanted = seat.max_amps if seat.amps == 0 or (way == 3 and seat.amps < seat.max_amps) else 0
    elif way < 7 and seat.amps > 0:
        wanted = min(max(seat.amps + (2 * way - 11) * (1 + ((bits >> 5) & 1)), seat.min_amps), seat.max_amps)
    else:
        wanted = seat.min_amps + below(random, seat.max_amps - seat.min_amps + 1)
    if wanted == seat.amps:
        return 0

    # Half of the moves in the sun treat it as a limit: they import no more than is imported now.
    meter_row, barred = at(len(exchange.added) - 1), 0
    if bits & 256 and shines(exchange.sun, focus, focus + 1):
        slack = draft.slack[at(meter_term(draft, seat).shift + focus)]
        barred = max(0, min(slack, int(exchange.sun.used_up[at(focus)] + 0.5)))
    exchange.added[meter_row] += barred
    movers = join_move(draft, exchange, focus, place, wanted, (0, 2, 4, 8)[(bits >> 6) & 3])
    exchange.added[meter_row] -= barred
    return movers


@inlined
def join_move(draft: Draft, exchange: Exchange, focus: int, place: int, wanted: int, offers: int) -> int:
    """Give the seat at `place` the amps wanted, and let others give way, or have `offers` tries at what is left."""
    random, seats, terms, added = exchange.random, exchange.seats, draft.terms, exchange.added
    seat, movers, has_room = seats[at(place)], 0, False
    while True:
        seat.wanted, exchange.movers[at(movers)] = wanted, place
        movers, has_room = movers + 1, has_room or wanted < seat.amps
        for index in range(seat.first_term, seat.end_term):
            added[terms[index].row] += terms[index].coefficient * (wanted - seat.amps)
        row, excess = at(0), 0
        for mover in range(movers):
            other = seats[at(exchange.movers[at(mover)])]
            for index in range(other.first_term, other.end_term):
                over = added[terms[index].row] - draft.slack[at(terms[index].shift + focus)]
                if over > excess:
                    row, excess = at(terms[index].row), over
        if movers == MOST_MOVERS or (excess == 0 and not has_room):
            return -movers if excess > 0 else movers

        tries, is_found = 8 if excess > 0 else offers, False
        while tries > 0 and not is_found:
            tries, bits = tries - 1, random_bits(random)
            place = pick(exchange, (CHANGING, RUNNING, RUNNING, PRESENT)[bits & 3])
            seat = seats[at(place)]
            if seat.wanted == seat.amps:
                if excess > 0:
                    wanted = easing_amps(seat, draft.coefficients[seat.wiring, row], excess, focus, bits >> 2)
                else:
                    wanted = filling_amps(draft, exchange, seat, focus, bits >> 2)
                is_found = wanted != seat.amps
        if not is_found:
            return -movers if excess > 0 else movers
        offers = offers if excess > 0 else tries


@inlined
def easing_amps(seat: Record, coefficient: int, excess: int, focus: int, bits: int) -> int:
    """Return the amps with which a car eases an overloaded row."""
    amps: int = seat.amps
    if coefficient == 0:
        return amps
    if bits & 3 == 0 and (neighbour(seat, focus) - amps) * coefficient < 0:
        return neighbour(seat, focus)
    change = excess if abs(coefficient) == 1 else (excess + abs(coefficient) - 1) // abs(coefficient)
    if coefficient < 0:
        amps = min(max(amps + change, seat.min_amps), seat.max_amps)
    elif amps - change >= seat.min_amps:
        amps -= change
    else:
        amps = seat.min_amps if amps > seat.min_amps and bits & 4 else 0
    return amps


@inlined
def filling_amps(draft: Draft, exchange: Exchange, seat: Record, focus: int, bits: int) -> int:
    """Return the amps with which a car uses the room that the move leaves it."""
    own: int = seat.amps
    more = seat.max_amps - own
    least = 1 if own > 0 else seat.min_amps
    for index in range(seat.first_term, seat.end_term):
        term = draft.terms[index]
        room = draft.slack[at(term.shift + focus)] - exchange.added[term.row]
        if term.coefficient > 0 and room < more * term.coefficient:
            more = room if term.coefficient == 1 else room // term.coefficient
        if more < least:
            return own
    if bits & 1 and own < neighbour(seat, focus) < own + more:
        return neighbour(seat, focus)
    return own + int(more)


@inlined
def judge_move(draft: Draft, exchange: Exchange, rates: Rates, focus: int, movers: int) -> tuple[int, int]:
    """Choose the move's stretch of time. Return its start and end if the move is accepted, and otherwise (0, 0)."""
    random = exchange.random
    start, end, gain, curvature = 0, len(exchange.price_sums), 0.0, 1e-12
    for mover in range(movers):
        seat = exchange.seats[at(exchange.movers[at(mover)])]
        goal, change = exchange.goals[seat.ev], seat.wanted - seat.amps
        start, end, gain = max(start, seat.since), min(end, seat.until), gain + change * seat.worth
        curvature += goal.stiffness * (change * goal.kwh) ** 2
    bits, sun, term, load = random_bits(random), exchange.sun, draft.terms[0], 0
    if shines(sun, start, end):
        term = meter_term(draft, exchange.seats[at(exchange.movers[0])])
        load = exchange.added[term.row]
        gain += saving_in(sun, draft.slack[at(term.shift + focus)], focus, load)
        if load != 0 and bits & 64:
            start, end = alike_in_saving(draft, sun, term, load, focus, start, end)
    if bits & 3 > 0:
        # Not all of it, but as long as the gain lasts, or a random length. It is best begun at an edge.
        length = 1 + below(random, 1 << ((bits >> 2) & 7))
        if bits & 32 and gain > 0:
            length = 1 + int(min(gain / curvature, end - start))
        if focus - start < end - focus:
            start = start if focus - start < length else focus
            end = min(end, start + length)
        else:
            end = end if end - focus <= length else focus + 1
            start = max(start, end - length)

    threshold = -rates.temperature * math.log(uniform(random))
    for is_checked in (False, True):
        cost = -saving_between(draft, sun, term, load, start, end) if load != 0 else 0.0
        for mover in range(movers):
            cost += change_cost(draft, exchange, rates, exchange.seats[at(exchange.movers[at(mover)])], start, end)
        if cost >= threshold:
            return 0, 0
        if is_checked:
            break
        length = end - start
        for mover in range(movers):
            seat = exchange.seats[at(exchange.movers[at(mover)])]
            if not make_space(draft, draft.cars[seat.ev]):
                return 0, 0
            for index in range(seat.first_term, seat.end_term):
                start, end = fitting(draft, draft.terms[index], exchange.added, focus, start, end)
        if end - start == length:
            break
    return start, end


@inlined
def fitting(draft: Draft, term: Record, added: Ints, focus: int, start: int, end: int) -> tuple[int, int]:
    """Return the start and end of the part of a stretch, around the focus, in which the row can take the move."""
    load = added[term.row]
    if load <= 0:
        return start, end
    first, last = focus, focus + 1
    while first > start and draft.slack[at(term.shift + first - 1)] >= load:
        first -= 1
    while last < end and draft.slack[at(term.shift + last)] >= load:
        last += 1
    return first, last


@inlined
def change_cost(draft: Draft, exchange: Exchange, rates: Rates, seat: Record, start: int, end: int) -> float:
    car, goal, shape = draft.cars[seat.ev], exchange.goals[seat.ev], exchange.shapes[seat.ev]
    old, new = seat.amps, seat.wanted
    left, right = seat.before if start == seat.since else old, seat.after if end == seat.until else old
    periods = ((new > 0) & (new != left)) + ((right > 0) & (right != new))
    periods -= ((old > 0) & (old != left)) + ((right > 0) & (right != old))
    runs = shape.runs + ((left == 0) & (new > 0)) + ((new == 0) & (right > 0))
    runs -= ((left == 0) & (old > 0)) + ((old == 0) & (right > 0))
    if not car.can_pause and (runs > 1 or (car.must_run and new == 0 and start == car.arrival)):
        return math.inf

    finish, last_amps = shape.finish, shape.last_amps
    if end >= finish and new > 0:
        finish, last_amps = end, new
    elif end >= finish and left > 0:
        finish, last_amps = start, left
    elif end >= finish:
        finish, last_amps = car.arrival, car.min_amps  # of an earlier run, whose amps are at least these
    must_be_full = not car.can_pause and runs > 0 and finish < car.due
    cost: float = energy_cost(goal, rates, car.offered + (new - old) * (end - start), last_amps, must_be_full)
    cost += (new - old) * amp_cost(goal, exchange.price_sums, car.arrival, start, end) - shape.cost
    if car.amps_now > 0 and start == car.arrival:
        cost += rates.change_now * ((new != left) - (old != left))
    pauses: int = max(runs, 1) - max(shape.runs, 1)
    return float(cost + rates.period * periods + rates.pause * pauses)
