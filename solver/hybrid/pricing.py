"""Finding good prices: coarse cells and a blurred choice first, then ever finer and sharper."""

import math
import time
from typing import NamedTuple

import numpy as np

from solver.hybrid.ascent import climb, new_ascent
from solver.hybrid.dual import Market, new_market
from solver.hybrid.tune import TUNE
from solver.instance import Instance, Plan
from solver.kernel import Floats, Ints
from solver.search import Search

MOST_PRICES = 300_000
ROUNDING = 1e-11


class Prices(NamedTuple):
    edges: Ints
    price: Floats  # [line, cell]
    mean_start: Floats

    def at(self, minutes: Ints) -> Floats:
        return self.price[:, np.searchsorted(self.edges, minutes, side="right") - 1]


def find_prices(instance: Instance, plan: Plan, search: Search, seconds: float) -> Prices | None:
    """Raise the search's lower bound. Short of time it skips stages; if the search stops, it gives no prices."""
    began, fleet, weight = time.perf_counter(), instance.fleet, float(instance.fleet.weight.mean())
    market, price, stages = None, None, int(TUNE["stages"])
    stage = 0.0
    while stage < stages:
        x = stage * TUNE["xs"] / stages
        cells = (TUNE["c0"] * max(1, instance.size / 180)) * TUNE["cg"] ** min(x, TUNE["cx"])
        edges = cut_cells(instance, plan, int(min(cells, MOST_PRICES / len(instance.supply.room))))
        market, price = refined(instance, edges, market, price)
        blur = TUNE["b0"] * weight * float(fleet.minutes.mean()) * TUNE["shrink"] ** x
        ascent = new_ascent(price, blur, TUNE["stiff"] * weight * TUNE["sg"] ** x)
        for step in range(int(TUNE["steps"])):
            bound, gained = climb(market, ascent, step)
            search.prove(whole_bound(bound, market, ascent.trial))
            if search.stop_reason():
                return None
            spent = (time.perf_counter() - began) / seconds
            if not gained or spent > 1:
                break
        stage = max(stage + 1, spent * stages)
    assert market is not None and price is not None
    return Prices(market.edge[:-1], price, market.mean_start)


def whole_bound(bound: float, market: Market, price: Floats) -> int:
    """Objectives are whole numbers, so a bound rounds up, once it is lowered by more than rounding can have raised it."""
    turnover = float((np.abs(price[:, :-1]) * np.diff(market.edge[:-1])).sum()) * len(market.mean_start)
    return math.ceil(bound - 1e-6 - ROUNDING * (abs(bound) + turnover)) if math.isfinite(bound + turnover) else 0


def cut_cells(instance: Instance, plan: Plan, cells: int) -> Ints:
    """Edges that lie closer where more happens, and none in the stretches when no car is there."""
    fleet = instance.fleet
    ends = plan.start + fleet.minutes
    events = np.sort(np.concatenate([[0], fleet.arrival, plan.start, ends]))
    present = np.searchsorted(np.sort(fleet.arrival), events[:-1], "right") - np.searchsorted(np.sort(ends), events[:-1], "right")
    busy = np.diff(events) * (present > 0)
    mass = np.concatenate([[0], np.cumsum(TUNE["mix"] / len(busy) + (1 - TUNE["mix"]) * busy / busy.sum())])
    edges = np.interp(np.linspace(0, 1, cells + 1), mass, events).round().astype(np.int64)
    since = instance.supply.since
    return np.unique(np.concatenate([edges, since[(since > 0) & (since < events[-1])]]))


def refined(instance: Instance, edges: Ints, coarse: Market | None, price: Floats | None) -> tuple[Market, Floats]:
    """A market on new cells that goes on from the last one's prices, with its loads as the anchor."""
    market = new_market(instance, edges)
    finer = np.zeros_like(market.cap)
    if coarse is not None and price is not None:
        source = np.searchsorted(coarse.edge, (edges[:-1] + edges[1:]) / 2, side="right") - 1
        finer[:, :-1], market.anchor[:, :-1] = price[:, source], coarse.supplied[:, source]
    return market, finer
