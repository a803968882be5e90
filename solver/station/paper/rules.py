"""The three dispatch rules: sort the cars, then decode."""

from collections.abc import Callable

import numpy as np

from chargeplan.solver.compiled.arrays import Ints
from chargeplan.solver.search.anytime import StopReason
from chargeplan.solver.station.decoder import decode, new_decoder
from chargeplan.solver.station.instance import Fleet, Instance
from chargeplan.solver.station.search import Search

SORT_KEYS: dict[str, Callable[[Fleet], Ints]] = {
    "edt": lambda fleet: fleet.due,
    "lst": lambda fleet: fleet.due - fleet.minutes,
    "fcfs": lambda fleet: fleet.arrival,
}


def rule_order(rule: str, fleet: Fleet) -> Ints:
    """Return the cars in the order of a dispatch rule. Ties keep the order of the request."""
    return np.argsort(SORT_KEYS[rule](fleet), kind="stable")


def offer_rule(rule: str, instance: Instance, search: Search) -> int:
    """Offer the plan of a dispatch rule to the search, and return its objective."""
    decoder = new_decoder(instance)
    objective = decode(decoder, rule_order(rule, instance.fleet))
    search.count(1)
    search.offer(instance, decoder.plan)
    return objective


def dispatch(instance: Instance, search: Search) -> StopReason:
    offer_rule(search.options.algorithm, instance, search)
    return "completed"
