"""The genetic algorithm that the paper compares with. docs/algorithms.md says which details are ours."""

from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Flags, Ints, Random
from chargeplan.solver.compiled.kernel import below, inlined, kernel, seeded, uniform
from chargeplan.solver.inputs.times import NEVER
from chargeplan.solver.search.anytime import StopReason
from chargeplan.solver.station.decoder import Decoder, copy_plan, decode, new_decoder
from chargeplan.solver.station.instance import Instance, Plan
from chargeplan.solver.station.paper.rules import SORT_KEYS
from chargeplan.solver.station.search import Search, batch_size

POPULATION = 200
CROSSOVER = 0.8
MUTATION = 0.1
TOURNAMENT = 8
STALL_GENERATIONS = 25
LONGEST_SHUFFLE = 20


class Generation(NamedTuple):
    orders: Ints  # [member, position]
    objectives: Ints


def ga(instance: Instance, search: Search) -> StopReason:
    members = Generation(founders(instance, search.options.seed), np.zeros(POPULATION, np.int64))
    children = Generation(members.orders.copy(), members.objectives.copy())
    decoder, random, batch = new_decoder(instance), seeded(search.options.seed), batch_size(instance)
    best, best_objective, stalled = Plan.blank(instance.size), np.array([NEVER]), 0
    while True:
        before = best_objective[0]
        for first in range(0, POPULATION, batch):
            if reason := search.stop_reason():
                return reason
            last = min(first + batch, POPULATION)
            evaluate_members(members, first, last, decoder, best, best_objective)
            search.count(last - first)
            search.offer(instance, best)
        search.iterations += 1
        stalled = 0 if best_objective[0] < before else stalled + 1
        if stalled == STALL_GENERATIONS:
            return "stalled"
        breed(members, children, np.zeros(instance.size, np.bool_), random)
        members, children = children, members


def founders(instance: Instance, seed: int) -> Ints:
    """Return the first generation: the three dispatch orders, then the same with ever more noise on their keys."""
    keys = np.array([key(instance.fleet) for key in SORT_KEYS.values()])[np.arange(POPULATION) % len(SORT_KEYS)]
    noise = np.arange(POPULATION) // len(SORT_KEYS) * len(SORT_KEYS) / POPULATION * instance.fleet.minutes.mean()
    return np.argsort(keys + noise[:, None] * np.random.default_rng(seed).normal(size=keys.shape), kind="stable")


@kernel
def evaluate_members(
    members: Generation, first: int, last: int, decoder: Decoder, best: Plan, best_objective: Ints
) -> None:
    for member in range(first, last):
        objective = members.objectives[member] = decode(decoder, members.orders[member])
        if objective < best_objective[0]:
            best_objective[0] = objective
            copy_plan(decoder.plan, best)


@inlined
def tournament_winner(parents: Generation, random: Random) -> int:
    winner = below(random, POPULATION)
    for _ in range(TOURNAMENT - 1):
        rival = below(random, POPULATION)
        if parents.objectives[rival] < parents.objectives[winner]:
            winner = rival
    return winner


@kernel
def breed(parents: Generation, children: Generation, taken: Flags, random: Random) -> None:
    """Fill `children`. The first copies the best parent; others take one's head and the rest in another's order."""
    size, elite = len(taken), 0
    for member in range(POPULATION):
        if parents.objectives[member] < parents.objectives[elite]:
            elite = member
    for member in range(POPULATION):
        child = children.orders[member]
        mother = parents.orders[tournament_winner(parents, random) if member else elite]
        head = below(random, size) if member and uniform(random) < CROSSOVER else size
        for position in range(size):
            child[position], taken[mother[position]] = mother[position], position < head
        for ev in parents.orders[tournament_winner(parents, random)]:
            if not taken[ev]:
                child[head] = ev
                head += 1
        if member and uniform(random) < MUTATION:
            first = below(random, size)
            for position in range(first + 1, min(size, first + 2 + below(random, LONGEST_SHUFFLE - 1))):
                other = first + below(random, position - first + 1)
                child[position], child[other] = child[other], child[position]
