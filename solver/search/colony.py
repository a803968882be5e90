"""Ant Colony System, as Mavrovouniotis, Ellinas and Polycarpou apply it to charging. Equation numbers are theirs.

An ant builds an order of the cars. What that order is worth is for the decoder of a station or a site to say.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from chargeplan.solver.compiled.arrays import Flags, Floats, Ints, Random
from chargeplan.solver.compiled.kernel import at, inlined, kernel, seeded, uniform
from chargeplan.solver.inputs.options import AcsOptions
from chargeplan.solver.search.anytime import AnytimeSearch, StopReason


class Colony(NamedTuple):
    """The pheromone trails and their parameters. Cars are known by rank, and the heuristic falls as the rank rises.

    Trails are in units of τ0. Only the few that a best-so-far ant has marked ever differ from it, so an ant finds
    the strongest choice among those and the first unmarked car, without looking at the others.
    """

    alpha: float
    rho: float
    xi: float
    q0: float
    by_rank: Ints
    heuristic: Floats  # η^β
    trail: Floats  # [position, rank]: τ / τ0
    powered: Floats  # that to the power of α, which is too slow to work out for each choice; itself if α is 1
    is_marked: Flags  # [position, rank]
    marked: NDArray[np.uint16]  # [position, :marks[position]]: ranks
    marks: Ints
    random: Random


class Ant(NamedTuple):
    ranks: Ints
    order: Ints
    appeal: Floats  # η^β of each car that is still to be scheduled, and 0 for the others


def new_colony(by_rank: Ints, heuristic: Floats, options: AcsOptions, seed: int) -> tuple[Colony, Ant]:
    size = len(by_rank)
    trail = np.ones((size, size))
    colony = Colony(
        alpha=float(options.alpha),
        rho=float(options.rho),
        xi=float(options.xi),
        q0=float(options.q0),
        by_rank=by_rank,
        heuristic=heuristic,
        trail=trail,
        powered=trail if options.alpha == 1 else trail.copy(),
        is_marked=np.zeros((size, size), np.bool_),
        marked=np.zeros((size, size), np.uint16),
        marks=np.zeros(size, np.int64),
        random=seeded(seed),
    )
    return colony, Ant(np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size))


def due_time_heuristic(due: Ints, beta: float) -> tuple[Ints, Floats]:
    """Return the cars in order of due time, and the η^β of each with η = 1 / d, scaled so that the first is 1."""
    by_rank = np.argsort(due, kind="stable")
    ranked = np.maximum(due[by_rank], 1)
    return by_rank, (ranked[0] / ranked) ** beta


def run_colony(
    search: AnytimeSearch[Any, Any], batch: int, send: Callable[[int], bool], mark_best_trail: Callable[[], None]
) -> StopReason:
    """Run the colony and return why it stopped. `send` sends up to `batch` ants and says if one was the best yet."""
    options, stalled = search.options.acs, 0
    while stalled < options.stall_iterations:
        stalled += 1
        for sent in range(0, options.ants, batch):
            if reason := search.stop_reason():
                return reason
            if send(min(batch, options.ants - sent)):
                stalled = 0
        search.iterations += 1
        mark_best_trail()
    return "stalled"


@kernel
def construct(colony: Colony, ant: Ant) -> None:
    for rank in range(len(ant.appeal)):
        ant.appeal[rank] = colony.heuristic[rank]
    first = 0
    for position in range(len(ant.order)):
        while ant.appeal[at(first)] == 0:
            first += 1
        if uniform(colony.random) <= colony.q0:
            rank = strongest_choice(colony, ant, position, first)
        else:
            rank = random_choice(colony, ant, position, first)
        ant.appeal[at(rank)] = 0
        ant.ranks[position], ant.order[position] = rank, colony.by_rank[at(rank)]
        if colony.is_marked[position, at(rank)]:
            lay_trail(colony, position, rank, colony.xi, 1.0)  # (8)


@inlined
def attraction(colony: Colony, ant: Ant, position: int, rank: int) -> float:
    """Return τ^α · η^β for a car at a position, which is 0 if the car is already scheduled."""
    pull: float = ant.appeal[at(rank)] * colony.powered[at(position), at(rank)]
    return pull


@inlined
def lay_trail(colony: Colony, position: int, rank: int, share: float, target: float) -> None:
    """Move a trail a share of the way to a target."""
    trail = colony.trail[at(position), at(rank)]
    trail += share * (target - trail)
    colony.trail[at(position), at(rank)] = trail
    if colony.alpha != 1:
        colony.powered[at(position), at(rank)] = trail**colony.alpha


@inlined
def strongest_choice(colony: Colony, ant: Ant, position: int, first: int) -> int:
    """Return the rank of the unscheduled car with the greatest attraction, as in equation (5)."""
    best, most = first, 0.0
    for rank in range(first, len(ant.appeal)):
        if ant.appeal[at(rank)] > 0 and not colony.is_marked[at(position), at(rank)]:
            best, most = rank, ant.appeal[at(rank)]
            break
    for mark in range(colony.marks[at(position)]):
        rank = colony.marked[at(position), mark]
        pull = attraction(colony, ant, position, rank)
        if pull > most:
            best, most = rank, pull
    return best


@inlined
def random_choice(colony: Colony, ant: Ant, position: int, first: int) -> int:
    """Return the rank of a car drawn at random in proportion to its attraction, as in equation (6)."""
    total = 0.0
    for rank in range(first, len(ant.appeal)):
        total += attraction(colony, ant, position, rank)
    left = uniform(colony.random) * total
    for rank in range(first, len(ant.appeal)):
        left -= attraction(colony, ant, position, rank)
        if left < 0:
            return rank
    return first


@kernel
def reinforce(colony: Colony, ranks: Ints, deposit: float) -> None:
    """Strengthen the trails along the best ant's order, as in equation (7)."""
    for position, rank in enumerate(ranks):
        lay_trail(colony, position, rank, colony.rho, deposit)
        if not colony.is_marked[position, rank]:
            colony.is_marked[position, rank] = True
            colony.marked[position, colony.marks[position]] = rank
            colony.marks[position] += 1
