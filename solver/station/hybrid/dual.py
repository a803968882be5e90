"""The Lagrangian dual: put a price on each line's load over time, and let each car choose its start alone.

Whatever the prices, what the cars then pay less the most that any allowed loads could earn is a lower bound.
"""

import math
from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Floats, Ints
from chargeplan.solver.compiled.kernel import at, inlined, kernel
from chargeplan.solver.inputs.times import NEVER
from chargeplan.solver.station.instance import FREE, Fleet, Instance, cost_of

# The blur is the temperature of a soft minimum. A start that costs this many blurs above the cheapest gets no share.
REACH = 12.0


class Dual(NamedTuple):
    """The arrays in which the dual is evaluated.

    Prices are constant from edge[c] to edge[c + 1], and 0 in the last cell, which has no end.
    One more column follows the cells. It prices a line's points, as if a free car took one for `width[-1]` minutes.
    A cell of one minute is taken whole or not at all, so it may have any `width`: that only sets its price's unit.
    """

    fleet: Fleet
    imbalance_cap: int
    room: Ints
    edge: Ints
    width: Floats  # [column]
    arrival_cell: Ints
    finish_cell: Ints  # where each car ends if it starts on arrival
    cap: Floats  # [line, cell]: the highest in the cell
    paid: Floats  # [line, cell]: the sum of prices up to the cell
    lowest: Floats  # [line, cell]: the lowest price from the cell on
    entering: Floats  # [line, cell]: cars that start in the cell, less cars that end in it
    excess: Floats  # [line, cell]: car-minutes that the cars take, less those supplied
    supplied: Floats  # [line, cell]: the loads that earn most
    anchor: Floats  # [line, cell]: the loads that `supplied` is held near
    mean_start: Floats
    line_share: Floats  # [ev, line]
    choices: Ints  # [choice]: line, start, start cell, end cell
    costs: Floats  # [choice]


def new_dual(instance: Instance, edges: Ints) -> Dual:
    fleet, supply = instance.fleet, instance.supply
    edge, lines = np.append(edges, NEVER), len(supply.room)
    cap = supply.caps_at(edges)
    inner = supply.since >= edges[0]
    np.maximum.at(cap, np.searchsorted(edges, supply.since[inner], side="right") - 1, supply.caps[inner])
    paid, lowest, entering, excess, supplied, anchor = np.zeros((6, lines, len(edges) + 1))
    width = np.concatenate([np.diff(edges), [1, fleet.minutes.mean()]])
    room = np.minimum(supply.room, np.count_nonzero(fleet.line == FREE))
    arrival_cell, finish_cell = np.searchsorted(edges, [fleet.arrival, fleet.arrival + fleet.minutes], side="right") - 1
    most_choices = lines * (2 * len(edges) + 2)
    return Dual(
        fleet=fleet,
        imbalance_cap=supply.imbalance_cap,
        room=room,
        edge=edge,
        width=width,
        arrival_cell=arrival_cell,
        finish_cell=finish_cell,
        cap=cap.T.astype(float, order="C"),
        paid=paid,
        lowest=lowest,
        entering=entering,
        excess=excess,
        supplied=supplied,
        anchor=anchor,
        mean_start=np.zeros(instance.size),
        line_share=np.zeros((instance.size, lines)),
        choices=np.zeros((most_choices, 4), np.int64),
        costs=np.zeros(most_choices),
    )


@kernel
def evaluate(dual: Dual, price: Floats, blur: float, stiffness: float) -> tuple[float, float]:
    """Return the bound that the prices prove, and a smooth version of it whose gradient is left in `excess`.

    Cars spread their choice over starts that cost about `blur` more than the best, and a load pays `stiffness`
    times half its squared distance from the anchor.
    """
    lines, cells = dual.cap.shape
    for line in range(lines):
        dual.paid[line, 0] = dual.lowest[line, cells - 1] = 0
        for cell in range(cells - 1):
            dual.paid[line, cell + 1] = dual.paid[line, cell] + price[line, cell] * dual.width[cell]
        for cell in range(cells - 2, -1, -1):
            by_minute = price[line, cell] * dual.width[cell] / (dual.edge[cell + 1] - dual.edge[cell])
            dual.lowest[line, cell] = min(dual.lowest[line, cell + 1], by_minute)
        for cell in range(cells + 1):
            dual.entering[line, cell] = dual.excess[line, cell] = 0

    bound = smooth = 0.0
    for ev in range(len(dual.mean_start)):
        cheapest, choices = list_choices(dual, price, ev, REACH * blur)
        bound += cheapest
        smooth += cheapest - blur * math.log(spread_over(dual, ev, choices, cheapest, blur))

    for cell in range(cells - 1):
        bound -= dual.width[cell] * most_earned(dual, price, cell)
        smooth -= dual.width[cell] * project_loads(dual, price, cell, stiffness)
    for line in range(lines):
        charging = 0.0
        for cell in range(cells - 1):
            charging += dual.entering[line, cell]
            dual.excess[line, cell] += dual.width[cell] * (charging - dual.supplied[line, cell])
        dual.excess[line, cells - 1] = 0
        points, charge = dual.room[line], price[line, cells]
        # The pull is eased on a large car park, whose points must move further.
        pull = stiffness * min(1, 20 / max(1, points))
        taken = dual.supplied[line, cells] = min(max(dual.anchor[line, cells] + charge / pull, 0), points)
        bound -= dual.width[cells] * max(0, charge) * points
        smooth -= dual.width[cells] * (charge * taken - pull / 2 * (taken - dual.anchor[line, cells]) ** 2)
        dual.excess[line, cells] = dual.width[cells] * (dual.entering[line, cells] - taken)
    return bound, smooth


@inlined
def list_choices(dual: Dual, price: Floats, ev: int, reach: float) -> tuple[float, int]:
    """List a car's starts that may cost within `reach` of the cheapest; return the cheapest cost and their count.

    Cost is linear in the start between the points where the start or the end crosses an edge or the car turns
    late, so the cheapest of those is the cheapest of all minutes.
    """
    fleet, edge, last_cell = dual.fleet, dual.edge, len(dual.edge) - 2
    minutes, cheapest, choices = fleet.minutes[ev], math.inf, 0
    on_time = fleet.due[ev] - minutes
    for line in range(len(price)):
        if fleet.line[ev] != line and (fleet.line[ev] != FREE or dual.room[line] == 0):
            continue
        start, first, last = fleet.arrival[ev], dual.arrival_cell[ev], dual.finish_cell[ev]
        point = price[line, last_cell + 1] * dual.width[last_cell + 1] if fleet.line[ev] == FREE else 0.0
        while True:
            own = point + cost_of(fleet, ev, start)
            if own + minutes * dual.lowest[line, at(first)] > cheapest + reach:
                break
            until_end = dual.paid[line, at(last)] + price[line, at(last)] * (start + minutes - edge[at(last)])
            until_start = dual.paid[line, at(first)] + price[line, at(first)] * (start - edge[at(first)])
            cost = own + until_end - until_start
            if cost <= cheapest + reach:
                cheapest = min(cheapest, cost)
                row = at(choices)
                dual.choices[row, 0], dual.choices[row, 1] = line, start
                dual.choices[row, 2], dual.choices[row, 3] = first, last
                dual.costs[row] = cost
                choices += 1
            if first == last_cell or fleet.pinned[ev]:
                break
            start = min(edge[at(first + 1)], edge[at(last + 1)] - minutes, on_time if start < on_time else NEVER)
            first += start == edge[at(first + 1)]
            last += start + minutes == edge[at(last + 1)]
    return cheapest, choices


@inlined
def spread_over(dual: Dual, ev: int, choices: int, cheapest: float, blur: float) -> float:
    """Share one car out among its choices by a soft minimum, and return the sum of their odds."""
    total = 0.0
    for choice in range(choices):
        above = (dual.costs[choice] - cheapest) / blur
        dual.costs[choice] = math.exp(-above) if above < REACH else 0.0
        total += dual.costs[choice]
    dual.mean_start[ev] = 0
    for line in range(len(dual.room)):
        dual.line_share[ev, line] = 0
    for choice in range(choices):
        if dual.costs[choice] > 0:
            share = dual.costs[choice] / total
            line, start = at(dual.choices[choice, 0]), dual.choices[choice, 1]
            first, last = at(dual.choices[choice, 2]), at(dual.choices[choice, 3])
            dual.entering[line, first] += share
            dual.entering[line, last] -= share
            dual.excess[line, first] -= share * (start - dual.edge[first])
            dual.excess[line, last] += share * (start + dual.fleet.minutes[ev] - dual.edge[last])
            dual.entering[line, len(dual.width) - 1] += share * (dual.fleet.line[ev] == FREE)
            dual.mean_start[ev] += share * start
            dual.line_share[ev, line] += share
    return total


@inlined
def lowest_cap(dual: Dual, cell: int) -> float:
    lowest = math.inf
    for line in range(len(dual.cap)):
        lowest = min(lowest, dual.cap[line, cell])
    return lowest


@inlined
def most_earned(dual: Dual, price: Floats, cell: int) -> float:
    """Return the most that allowed loads earn in a cell, by trying each floor at which the earnings can bend."""
    # Allowed loads lie between some floor and floor + K, so earnings bend only where floor + K meets a cap.
    lines, highest_floor, most = len(price), lowest_cap(dual, cell), 0.0
    for corner in range(lines + 2):
        floor = dual.cap[corner, cell] - dual.imbalance_cap if corner < lines else (corner - lines) * highest_floor
        floor, earned = min(max(floor, 0.0), highest_floor), 0.0
        for line in range(lines):
            load = min(dual.cap[line, cell], floor + dual.imbalance_cap) if price[line, cell] > 0 else floor
            earned += price[line, cell] * load
        most = max(most, earned)
    return most


@inlined
def project_loads(dual: Dual, price: Floats, cell: int, stiffness: float) -> float:
    """Project anchor + price / stiffness on the allowed loads; return what they earn, less the anchor's pull."""
    lines, low, high = len(price), 0.0, lowest_cap(dual, cell)
    for line in range(lines):
        dual.supplied[line, cell] = dual.anchor[line, cell] + price[line, cell] / stiffness
    # The distance is convex in the floor, with a piecewise linear slope: Newton's method, kept in a bracket.
    floor = 0.0
    for _ in range(40):
        slope = bend = 0.0
        for line in range(lines):
            wanted = dual.supplied[line, cell]
            if wanted < floor:
                slope, bend = slope + floor - wanted, bend + 1
            elif floor + dual.imbalance_cap < min(wanted, dual.cap[line, cell]):
                slope, bend = slope + floor + dual.imbalance_cap - wanted, bend + 1
        low, high = (floor, high) if slope < 0 else (low, floor)
        if abs(slope) < 1e-9 or high - low < 1e-5:
            break
        floor -= slope / bend
        if not low < floor < high:
            floor = (low + high) / 2
    earned = 0.0
    for line in range(lines):
        load = min(max(dual.supplied[line, cell], floor), floor + dual.imbalance_cap, dual.cap[line, cell])
        dual.supplied[line, cell] = load
        earned += price[line, cell] * load - stiffness / 2 * (load - dual.anchor[line, cell]) ** 2
    return earned
