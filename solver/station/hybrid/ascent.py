"""L-BFGS, climbing the smooth dual."""

from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.kernel import Floats, inlined, kernel
from chargeplan.solver.station.hybrid.dual import Market, evaluate

MEMORY = 6
TRIES = 6


class Ascent(NamedTuple):
    blur: float
    stiffness: float
    price: Floats  # [line, cell], like the next three
    trial: Floats
    slope: Floats
    heading: Floats
    moves: Floats  # [memory, line, cell]: the last steps taken
    bends: Floats  # [memory, line, cell]: how far the slope fell over each
    curvature: Floats  # [memory]: move · bend, or 0 where nothing is remembered
    shares: Floats  # [memory]
    state: Floats  # the smooth dual at `price`, and the scale of a step


def new_ascent(price: Floats, blur: float, stiffness: float) -> Ascent:
    trial, slope, heading = np.zeros((3, *price.shape))
    moves, bends = np.zeros((2, MEMORY, *price.shape))
    curvature, shares = np.zeros((2, MEMORY))
    state = np.array([-np.inf, stiffness / 10])
    return Ascent(blur, stiffness, price, trial, slope, heading, moves, bends, curvature, shares, state)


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
def climb(market: Market, ascent: Ascent, step: int) -> tuple[float, bool]:
    """Take a step; the first only measures the slope. Return the best bound met, and whether the step gained."""
    choose_heading(market, ascent, step)
    promised, length, best = dot(ascent.heading, ascent.slope), 1.0, -np.inf
    for _ in range(TRIES):
        combine(ascent.trial, ascent.price, length, ascent.heading)
        bound, smooth = evaluate(market, ascent.trial, ascent.blur, ascent.stiffness)
        best = max(best, bound)
        if smooth > ascent.state[0] + 1e-4 * length * promised:
            remember(market, ascent, step % MEMORY)
            ascent.state[0] = smooth
            return best, True
        length *= 0.3
    return best, False


@kernel
def choose_heading(market: Market, ascent: Ascent, step: int) -> None:
    """The two-loop recursion, with each cell scaled by its width."""
    heading = ascent.heading
    combine(heading, ascent.slope, 0.0, ascent.slope)
    for age in range(1, MEMORY + 1):
        slot = (step - age) % MEMORY
        if ascent.curvature[slot] > 0:
            ascent.shares[slot] = dot(ascent.moves[slot], heading) / ascent.curvature[slot]
            combine(heading, heading, -ascent.shares[slot], ascent.bends[slot])
    for line in range(heading.shape[0]):
        for cell in range(heading.shape[1]):
            heading[line, cell] *= ascent.state[1] / market.width[cell]
    for age in range(MEMORY, 0, -1):
        slot = (step - age) % MEMORY
        if ascent.curvature[slot] > 0:
            share = ascent.shares[slot] - dot(ascent.bends[slot], heading) / ascent.curvature[slot]
            combine(heading, heading, share, ascent.moves[slot])


@kernel
def remember(market: Market, ascent: Ascent, slot: int) -> None:
    curvature = scaled_bend = 0.0
    for line in range(ascent.price.shape[0]):
        for cell in range(ascent.price.shape[1]):
            move = ascent.moves[slot, line, cell] = ascent.trial[line, cell] - ascent.price[line, cell]
            bend = ascent.bends[slot, line, cell] = ascent.slope[line, cell] - market.excess[line, cell]
            ascent.price[line, cell], ascent.slope[line, cell] = ascent.trial[line, cell], market.excess[line, cell]
            curvature += move * bend
            scaled_bend += bend * bend / market.width[cell]
    ascent.curvature[slot] = curvature if curvature > 1e-12 else 0.0
    if curvature > 1e-12:
        ascent.state[1] = curvature / scaled_bend
