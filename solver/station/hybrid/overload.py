"""By how much a plan under repair breaks the rules, minute by minute, and what that is charged.

Annealing may pass through plans that break a rule: a tight plan has few feasible neighbours. A fine for each
car-minute of excess, rising where the excess persists, leads it back.
"""

import math
from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Floats, Shorts
from chargeplan.solver.compiled.kernel import at, inlined, kernel
from chargeplan.solver.compiled.simd import WIDTH, Vector, higher, leading, read, total, write
from chargeplan.solver.station.instance import Supply

MOST_FINE = 1e9


class Grid(NamedTuple):
    """The loads, caps and prices minute by minute. Minutes come in blocks of WIDTH, each with its own fine."""

    imbalance_cap: int
    has_limits: bool
    can_break: bool  # tracks keep to N by themselves, so with K = N and no limits there is nothing to count
    load: Shorts  # [line, minute]
    cap: Shorts  # [line, minute]
    fine: Floats  # [block]
    worth: Floats  # [block]: what the prices say that a car-minute is worth there
    paid: Floats  # [line, minute]: the sum of the prices before it

    def take_prices(self, price: Floats) -> None:
        self.worth[:] = np.abs(price).max(axis=0).reshape(-1, WIDTH).mean(axis=1)
        self.paid[:, 1:] = price[:, :-1].cumsum(axis=1)


class Shift(NamedTuple):
    """A change in the loads of two lines, or of one line given twice, from one minute until another."""

    since: int
    until: int
    line: int
    cars: int
    other_line: int
    other_cars: int


def empty_grid(supply: Supply, minutes: int) -> Grid:
    blocks = minutes // WIDTH + 1
    caps = supply.caps_at(np.arange(blocks * WIDTH))
    cap = caps.T.astype(np.int16, order="C")
    has_limits = bool((cap < supply.max_active).any())
    can_break = has_limits or supply.imbalance_cap < supply.max_active
    fine, worth = np.zeros((2, blocks))
    return Grid(supply.imbalance_cap, has_limits, can_break, np.zeros_like(cap), cap, fine, worth, np.zeros(cap.shape))


@inlined
def imbalance(grid: Grid, load: Vector, other: Vector) -> Vector:
    return higher(higher(load - other, other - load) - grid.imbalance_cap, 0)


@inlined
def during(shift: Shift, minute: int, cars: int) -> Vector:
    """Return a vector for the WIDTH minutes from `minute`, with `cars` where the shift lasts and 0 elsewhere."""
    return leading(shift.until - minute, cars) - leading(max(0, shift.since - minute), cars)


@inlined
def added_excess(grid: Grid, minute: int, line: int, step: Vector, moved_line: int, moved: Vector) -> Vector:
    """Return what a step on one line adds to each minute's excess, once `moved_line` has changed by `moved`."""
    before = read(grid.load, (line, minute))
    after = before + step
    added = step * 0
    if grid.has_limits:
        cap = read(grid.cap, (line, minute))
        added = higher(after - cap, 0) - higher(before - cap, 0)
    for other_line in range(len(grid.load)):
        if other_line != line:
            other = read(grid.load, (other_line, minute))
            if other_line == moved_line:
                other = other + moved
            added = added + imbalance(grid, after, other) - imbalance(grid, before, other)
    return added


@inlined
def fines_of_shift(grid: Grid, shift: Shift, most: float) -> tuple[float, int]:
    """Return what a shift adds to the fines and to the excess. The fines are infinite once they pass `most`."""
    fines, excess = 0.0, 0
    for minute in range(shift.since & -WIDTH, shift.until, WIDTH):
        step = during(shift, minute, shift.cars)
        added = added_excess(grid, minute, shift.line, step, -1, step)
        if shift.other_cars != 0:
            other_step = during(shift, minute, shift.other_cars)
            added = added + added_excess(grid, minute, shift.other_line, other_step, shift.line, step)
        in_block = total(added)
        excess += in_block
        fines += in_block * grid.fine[at(minute) // at(WIDTH)]
        if fines > most:
            return math.inf, 0
    return fines, excess


@kernel
def add_load(grid: Grid, line: int, since: int, until: int, cars: int) -> None:
    shift = Shift(since, until, line, cars, line, 0)
    for minute in range(since & -WIDTH, until, WIDTH):
        write(grid.load, (line, minute), read(grid.load, (line, minute)) + during(shift, minute, cars))


@inlined
def excess_in(grid: Grid, block: int) -> int:
    excess = 0
    for line in range(len(grid.load)):
        load = read(grid.load, (line, block * WIDTH))
        excess += total(higher(load - read(grid.cap, (line, block * WIDTH)), 0))
        for other in range(line):
            excess += total(imbalance(grid, load, read(grid.load, (other, block * WIDTH))))
    return excess


@kernel
def revise_fines(grid: Grid, rise: float, fall: float, base: float, per_worth: float) -> tuple[float, int]:
    """Raise the fine where there is excess and lower it elsewhere; return the total fines and excess."""
    fines, excess = 0.0, 0
    for block in range(len(grid.fine)):
        in_block = excess_in(grid, block)
        least = base + per_worth * grid.worth[block]
        grid.fine[block] = min(MOST_FINE, max(least, grid.fine[block] * (rise if in_block else fall)))
        fines += in_block * grid.fine[block]
        excess += in_block
    return fines, excess
