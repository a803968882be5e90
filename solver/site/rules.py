"""What load managers do today: three orders for the decoder, and equal shares."""

from collections.abc import Callable

import numpy as np

from chargeplan.solver.compiled.arrays import Floats, Ints
from chargeplan.solver.search.anytime import StopReason
from chargeplan.solver.site.planner.aims import Figures
from chargeplan.solver.site.planner.instance import Fleet
from chargeplan.solver.site.search import SiteSearch

SORT_KEYS: dict[str, Callable[[Fleet], Ints | Floats]] = {
    "edt": lambda fleet: fleet.due,
    "lst": lambda fleet: fleet.due - fleet.amp_minutes() / np.maximum(fleet.max_amps, 1),
    "fcfs": lambda fleet: fleet.arrival,
}
RULES = (*SORT_KEYS, "equal")


def rule_order(rule: str, fleet: Fleet) -> Ints:
    """Return the cars' indices in the order of a rule. Ties keep the order of the request."""
    return np.argsort(SORT_KEYS[rule](fleet), kind="stable")


def offer_rule(rule: str, search: SiteSearch, gives_up: Callable[[], bool] = lambda: False) -> Figures:
    """Plan by a rule, submit that plan to the search, and return its figures."""
    search.count(1)
    if rule == "equal":
        return search.offer(search.planner.share_equally(gives_up))
    return search.offer(search.planner.decode(rule_order(rule, search.instance.fleet)))


def dispatch(search: SiteSearch) -> StopReason:
    offer_rule(search.options.algorithm, search)
    return "completed"
