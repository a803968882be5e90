"""The paper's Ant Colony System over a station's decoder."""

from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Ints
from chargeplan.solver.compiled.kernel import kernel
from chargeplan.solver.inputs.times import NEVER
from chargeplan.solver.search.anytime import StopReason
from chargeplan.solver.search.colony import (
    Ant,
    Colony,
    construct,
    due_time_heuristic,
    new_colony,
    reinforce,
    run_colony,
)
from chargeplan.solver.station.decoder import Decoder, copy_plan, decode, new_decoder
from chargeplan.solver.station.instance import Instance, Plan
from chargeplan.solver.station.paper.rules import offer_rule
from chargeplan.solver.station.search import Search, batch_size


class BestAnt(NamedTuple):
    objective: Ints
    ranks: Ints
    plan: Plan


def new_best_ant(size: int) -> BestAnt:
    return BestAnt(np.array([NEVER]), np.arange(size), Plan.blank(size))


def acs(instance: Instance, search: Search) -> StopReason:
    options = search.options.acs
    edt_objective = offer_rule("edt", instance, search)
    if reason := search.stop_reason():
        return reason
    colony, ant = new_colony(*due_time_heuristic(instance.fleet.due, options.beta), options, search.options.seed)
    best_ant, decoder = new_best_ant(instance.size), new_decoder(instance)

    def send(ants: int) -> bool:
        before = best_ant.objective[0]
        search.count(send_ants(colony, ant, best_ant, decoder, ants))
        search.offer(instance, best_ant.plan)
        return bool(best_ant.objective[0] < before)

    def mark_best_trail() -> None:
        # Δτ = 1 / C_bs, in units of τ0 = 1 / (r · C_edt).
        reinforce(colony, best_ant.ranks, instance.size * edt_objective / max(1, best_ant.objective[0]))

    return run_colony(search, batch_size(instance), send, mark_best_trail)


@kernel
def send_ants(colony: Colony, ant: Ant, best_ant: BestAnt, decoder: Decoder, ants: int) -> int:
    """Send ants, keep the best, and return how many went: fewer than `ants` if one finds no tardiness."""
    for sent in range(ants):
        construct(colony, ant)
        objective = decode(decoder, ant.order)
        if objective < best_ant.objective[0]:
            best_ant.objective[0] = objective
            copy_plan(decoder.plan, best_ant.plan)
            for position in range(len(ant.ranks)):
                best_ant.ranks[position] = ant.ranks[position]
            if objective == 0:
                return sent + 1
    return ants
