"""Problem decomposition, which the paper compares with. docs/algorithms.md says which details are ours."""

import numpy as np

from chargeplan.solver.search.anytime import StopReason
from chargeplan.solver.station.decoder import Decoder, decode, new_decoder
from chargeplan.solver.station.instance import Instance, Supply
from chargeplan.solver.station.paper.rules import rule_order
from chargeplan.solver.station.search import Search


def pd(instance: Instance, search: Search) -> StopReason:
    """Schedule each line alone under its own profile; lower a profile where the lines first drift apart; repeat."""
    order, imbalance_cap = rule_order("edt", instance.fleet), instance.supply.imbalance_cap
    together = new_decoder(instance)
    decode(together, order)
    instance = instance._replace(fleet=instance.fleet._replace(line=together.plan.line))

    def lines_alone(supply: Supply) -> Decoder:
        decoder = new_decoder(instance._replace(supply=supply._replace(imbalance_cap=supply.max_active)))
        decode(decoder, order)
        search.count(1)
        return decoder

    # No profile ever falls below K, and flat ones at K cannot be out of balance: something to show meanwhile.
    supply = instance.supply
    search.offer(instance, lines_alone(supply._replace(caps=np.minimum(supply.caps, imbalance_cap))).plan)
    while not (reason := search.stop_reason()):
        _, profile, _, plan = lines_alone(supply)
        load = profile.load[:, : profile.size[0]]
        apart = np.flatnonzero(np.ptp(load, axis=0) > imbalance_cap)
        if not len(apart):
            search.offer(instance, plan)
            return "completed"
        first = apart[0]
        ceiling = load[:, first].min() + imbalance_cap
        supply = with_lower_caps(
            supply, profile.time[first], profile.time[first + 1], load[:, first] > ceiling, ceiling
        )
        search.iterations += 1
    return reason


def with_lower_caps(supply: Supply, start: int, end: int, lines: np.ndarray, ceiling: int) -> Supply:
    since = np.union1d(supply.since, [start, end])
    caps = supply.caps_at(since)
    caps[np.ix_((since >= start) & (since < end), lines)] = ceiling
    changes = np.concatenate([[True], (caps[1:] != caps[:-1]).any(axis=1)])
    return supply._replace(since=since[changes], caps=caps[changes])
