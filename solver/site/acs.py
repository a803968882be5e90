"""The paper's Ant Colony System over a site's decoder."""

import math

import numpy as np

from chargeplan.solver.search.anytime import StopReason
from chargeplan.solver.search.colony import construct, due_time_heuristic, new_colony, reinforce, run_colony
from chargeplan.solver.site.planner.instance import delivered_kwh
from chargeplan.solver.site.rules import offer_rule
from chargeplan.solver.site.search import SiteSearch


def acs(search: SiteSearch) -> StopReason:
    """Run the colony and return why it stopped. As in the paper, it stops once no avoidable shortfall is left."""
    fleet, options, reach_kwh = search.instance.fleet, search.options.acs, search.aims.reach_kwh
    edt_cost = offer_rule("edt", search).objective - search.aims.unavoidable_objective()
    if edt_cost <= search.tolerance:
        return "completed"
    colony, ant = new_colony(*due_time_heuristic(fleet.due, options.beta), options, search.options.seed)
    best_cost, best_ranks = math.inf, np.arange(search.instance.size)

    def send(_: int) -> bool:
        nonlocal best_cost, best_ranks
        if best_cost <= search.tolerance:
            return False
        construct(colony, ant)
        periods = search.planner.decode(ant.order)
        search.count(1)
        cost = float(fleet.weight @ (reach_kwh - delivered_kwh(fleet, periods)))  # the objective's avoidable part
        if cost >= best_cost - search.tolerance:
            return False
        best_cost, best_ranks = cost, ant.ranks.copy()
        search.offer(periods)
        return True

    def mark_best_trail() -> None:
        reinforce(colony, best_ranks, search.instance.size * edt_cost / max(best_cost, 1e-6))

    reason = run_colony(search, 1, send, mark_best_trail)
    return "completed" if best_cost <= search.tolerance else reason
