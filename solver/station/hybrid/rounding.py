"""From the shares in which the cars choose starts and lines under the prices, to one start and one line each."""

import numpy as np

from chargeplan.solver.compiled.arrays import Ints
from chargeplan.solver.station.decoder import decode, new_decoder
from chargeplan.solver.station.hybrid.pricing import Prices
from chargeplan.solver.station.hybrid.tracks import highest_load
from chargeplan.solver.station.hybrid.windows import Window
from chargeplan.solver.station.instance import FREE, Instance, Plan

LEAST_SHARE = 0.05  # a car gets a line that it chooses less than this only when its own have no point left


def chosen_lines(instance: Instance, prices: Prices) -> Ints:
    """Return a line for each car. Free cars are assigned in order of start, so each line keeps up with its share."""
    lines, room = instance.fleet.line.copy(), instance.supply.room.copy()
    free, owed = np.flatnonzero(lines == FREE), np.zeros(len(room))
    for ev in free[np.argsort(prices.mean_start[free], kind="stable")]:
        owed += prices.line_share[ev]
        is_open = room > 0
        is_wanted = is_open & (prices.line_share[ev] > LEAST_SHARE)
        line = lines[ev] = np.where(is_wanted if is_wanted.any() else is_open, owed, -np.inf).argmax()
        room[line] -= 1
        owed[line] -= 1
    return lines


def unbalanced_plan(window: Window, prices: Prices) -> Plan | None:
    """Return a plan with each car as near its chosen start as the caps allow, or None if the window is too short.

    It ignores the imbalance, since waiting for balance car by car would lose the shape of a good plan.
    """
    fleet, supply, _ = window.instance
    prices = prices._replace(mean_start=prices.mean_start[window.evs], line_share=prices.line_share[window.evs])
    wanted = np.minimum(prices.mean_start.round().astype(np.int64) - window.since, window.minutes - fleet.minutes)
    wanted = np.where(fleet.pinned, fleet.arrival, np.maximum(wanted, fleet.arrival))
    delayed = fleet._replace(arrival=wanted, line=chosen_lines(window.instance, prices))
    caps = np.minimum(supply.caps, highest_load(window.instance))
    decoder = new_decoder(Instance(delayed, supply._replace(imbalance_cap=supply.max_active, caps=caps)))
    decode(decoder, np.lexsort((wanted, ~fleet.pinned)))
    return decoder.plan if (decoder.plan.start + fleet.minutes).max() <= window.minutes else None
