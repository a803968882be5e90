"""Maximising the smoothed Lagrangian dual with L-BFGS."""

from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Floats
from chargeplan.solver.compiled.kernel import inlined, kernel
from chargeplan.solver.station.hybrid.dual import Dual, evaluate

MEMORY = 6
TRIES = 6


class Ascent(NamedTuple):
    blur: float
    stiffness: float
    price: Floats  # [line, cell], like the next three
    trial: Floats
    slope: Floats
    direction: Floats
    moves: Floats  # [memory, line, cell]: the last steps taken
    bends: Floats  # [memory, line, cell]: how far the slope fell over each
    curvature: Floats  # [memory]: move · bend, or 0 where nothing is remembered
    shares: Floats  # [memory]
    state: Floats  # the smooth dual at `price`, and the scale of a step


def new_ascent(price: Floats, blur: float, stiffness: float) -> Ascent:
    trial, slope, direction = np.zeros((3, *price.shape))
    moves, bends = np.zeros((2, MEMORY, *price.shape))
    curvature, shares = np.zeros((2, MEMORY))
    state = np.array([-np.inf, stiffness / 10])
    return Ascent(blur, stiffness, price, trial, slope, direction, moves, bends, curvature, shares, state)


@inlined
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for line in range(left.shape[0]):
        for cell in range(left.shape[1]):
            total += left[line, cell] * right[line, cell]
    return total


@inlined
def combine(result: Floats, left: Floats, factor: float, right: Floats) -> None:
    for line in range(left.shape[0]):
        for cell in range(left.shape[1]):
            result[line, cell] = left[line, cell] + factor * right[line, cell]


@kernel
def climb(dual: Dual, ascent: Ascent, step: int) -> tuple[float, bool]:
    """Take a step; the first only measures the slope. Return the best bound met, and whether the step gained."""
    choose_direction(dual, ascent, step)
    promised, length, best = dot(ascent.direction, ascent.slope), 1.0, -np.inf
    for _ in range(TRIES):
        combine(ascent.trial, ascent.price, length, ascent.direction)
        bound, smooth = evaluate(dual, ascent.trial, ascent.blur, ascent.stiffness)
        best = max(best, bound)
        if smooth > ascent.state[0] + 1e-4 * length * promised:
            remember(dual, ascent, step % MEMORY)
            ascent.state[0] = smooth
            return best, True
        length *= 0.3
    return best, False


@kernel
def choose_direction(dual: Dual, ascent: Ascent, step: int) -> None:
    """Set the search direction by the two-loop recursion, with each cell scaled by its width."""
    direction = ascent.direction
    combine(direction, ascent.slope, 0.0, ascent.slope)
    for age in range(1, MEMORY + 1):
        slot = (step - age) % MEMORY
        if ascent.curvature[slot] > 0:
            ascent.shares[slot] = dot(ascent.moves[slot], direction) / ascent.curvature[slot]
            combine(direction, direction, -ascent.shares[slot], ascent.bends[slot])
    for line in range(direction.shape[0]):
        for cell in range(direction.shape[1]):
            direction[line, cell] *= ascent.state[1] / dual.width[cell]
    for age in range(MEMORY, 0, -1):
        slot = (step - age) % MEMORY
        if ascent.curvature[slot] > 0:
            share = ascent.shares[slot] - dot(ascent.bends[slot], direction) / ascent.curvature[slot]
            combine(direction, direction, share, ascent.moves[slot])


@kernel
def remember(dual: Dual, ascent: Ascent, slot: int) -> None:
    """Accept the trial prices, and store the step and the change of slope in a slot of the L-BFGS memory."""
    curvature = scaled_bend = 0.0
    for line in range(ascent.price.shape[0]):
        for cell in range(ascent.price.shape[1]):
            move = ascent.moves[slot, line, cell] = ascent.trial[line, cell] - ascent.price[line, cell]
            bend = ascent.bends[slot, line, cell] = ascent.slope[line, cell] - dual.excess[line, cell]
            ascent.price[line, cell], ascent.slope[line, cell] = ascent.trial[line, cell], dual.excess[line, cell]
            curvature += move * bend
            scaled_bend += bend * bend / dual.width[cell]
    ascent.curvature[slot] = curvature if curvature > 1e-12 else 0.0
    if curvature > 1e-12:
        ascent.state[1] = curvature / scaled_bend
