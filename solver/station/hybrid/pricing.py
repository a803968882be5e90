"""Finding good prices: coarse cells and a blurred choice first, then ever finer and sharper."""

import math
import time
from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Floats, Ints
from chargeplan.solver.station.hybrid.ascent import climb, new_ascent
from chargeplan.solver.station.hybrid.dual import Dual, new_dual
from chargeplan.solver.station.instance import FREE, Fleet, Instance, Plan, Supply
from chargeplan.solver.station.search import Search

# Each of these is its value at stage 0, and the factor from one stage to the next.
CELLS_PER_EV = 1 / 6, 1.27
BLUR = 0.1, 0.63  # of a mean charge's length and a usual weight
STIFFNESS = 0.03, 0.775  # of a usual weight
LAST_CHANGE = 12  # from this stage on, only the blur changes
# In a long queue a minute is worth many weights. Blur and stiffness then follow the prices, or the climb stalls.
BLUR_PER_PRICE = 4
BOTTLENECK_WIDTH = 0.25  # of a mean charge's length

SMALL_FLEET = 100  # fewer cars than this get as many cells all the same
MOST_PRICES = 300_000
ROUNDING = 1e-11


class StageRange(NamedTuple):
    first_stage: int
    last_stage: int
    steps: int  # in each stage


ROUGH = StageRange(0, 13, 20)  # enough to guide the search
FINE = StageRange(11, 18, 50)  # a few tenths of a percent more for the bound


class Prices(NamedTuple):
    edges: Ints
    price: Floats  # [line, cell]
    mean_start: Floats
    line_share: Floats  # [ev, line]

    def at(self, minutes: Ints) -> Floats:
        return self.price[:, np.searchsorted(self.edges, minutes, side="right") - 1]


class Pricing:
    """A search for prices, which raises the lower bound. `plan` only tells where the cells should lie."""

    def __init__(self, instance: Instance, plan: Plan, search: Search) -> None:
        self.instance, self.search = instance, search
        self.events, self.mass = cell_distribution(instance, plan)
        self.bottlenecks = bottlenecks(instance.supply, int(self.events[-1]))
        fleet = instance.fleet
        # Each car looks at every cell in which it might charge. In a long queue that is most of them, so use fewer.
        until = np.maximum(fleet.due, plan.start + fleet.minutes)
        seen = np.interp(until, self.events, self.mass) - np.interp(fleet.arrival, self.events, self.mass)
        lines = np.where(fleet.line == FREE, len(instance.supply.room) / 2, 1)
        self.scale = min(max(instance.size, SMALL_FLEET), 2 * SMALL_FLEET / max(1e-9, float((seen * lines).mean())))
        self.dual = new_dual(instance, self.events[:1])
        self.price = np.zeros_like(self.dual.anchor)
        self.dual.supplied[:, -1] = np.bincount(plan.line[fleet.line == FREE], minlength=len(self.price))

    def follow(self, stages: StageRange, seconds: float) -> Prices:
        """Run the stages and return the prices that they reach. Stages are skipped if time is short."""
        began, stage = time.perf_counter(), float(stages.first_stage)
        while stage <= stages.last_stage and not self.search.stop_reason():
            self.run_stage(stage, stages.steps, began + seconds)
            spent = (time.perf_counter() - began) / max(seconds, 1e-9)
            stage = max(stage + 1, stages.first_stage + spent * (stages.last_stage + 1 - stages.first_stage))
        dual = self.dual
        by_minute = self.price[:, :-1] * dual.width[:-1] / np.diff(dual.edge)
        return Prices(dual.edge[:-1], by_minute, dual.mean_start, dual.line_share)

    def price_level(self) -> float:
        """Return the largest absolute price of any line, averaged over time."""
        width = self.dual.width[:-2]
        return float(np.abs(self.price[:, :-2]).max(axis=0) @ width / max(1, width.sum()))

    def run_stage(self, stage: float, steps: int, deadline: float) -> None:
        fleet, level = self.instance.fleet, self.price_level()
        weight = usual_weight(fleet)
        self.refine(self.scale * at_stage(CELLS_PER_EV, min(stage, LAST_CHANGE)))
        blur = at_stage(BLUR, stage) * max(weight, BLUR_PER_PRICE * level) * float(fleet.minutes.mean())
        ascent = new_ascent(self.price, blur, at_stage(STIFFNESS, min(stage, LAST_CHANGE)) * max(weight, level))
        for step in range(steps):
            bound, gained = climb(self.dual, ascent, step)
            self.search.prove(integer_bound(bound, self.dual, ascent.trial))
            if not gained or time.perf_counter() > deadline or self.search.stop_reason():
                break

    def refine(self, cells: float) -> None:
        """Divide time into new cells, starting from the last prices and with the last loads as the anchor."""
        supply, coarse = self.instance.supply, self.dual
        shares = np.linspace(0, 1, 2 + int(min(cells, MOST_PRICES / len(supply.room))))
        # A cell's cap is the highest in it, so the bound holds where there are too many changes to follow.
        narrow = self.bottlenecks[:: 1 + len(self.bottlenecks) // (2 * len(shares))]
        edges = np.union1d(np.interp(shares, self.mass, self.events).round().astype(np.int64), [narrow, narrow + 1])
        source = np.searchsorted(coarse.edge, (edges[:-1] + edges[1:]) / 2, side="right") - 1
        source = np.append(source, [-2, -1])
        self.dual = new_dual(self.instance, edges)
        if len(narrow):
            spacing = self.events[-1] / len(narrow)
            width = BOTTLENECK_WIDTH * min(float(self.instance.fleet.minutes.mean()), spacing)
            self.dual.width[np.searchsorted(edges, narrow)] = max(1, width)
        self.dual.anchor[:] = coarse.supplied[:, source]
        self.price = np.ascontiguousarray(self.price[:, source])


def at_stage(schedule: tuple[float, float], stage: float) -> float:
    return float(schedule[0] * schedule[1] ** stage)


def bottlenecks(supply: Supply, horizon: int) -> Ints:
    """Return the first minute after each fall of a cap, and the last minute before each rise.

    Charges cannot pause, so they crowd into these minutes from the side that has room, and one of them can be worth
    more than all the rest of the limit. Each gets a cell of its own, whose price moves as fast as a wide one's.
    """
    change, minute = np.diff(supply.caps, axis=0), supply.since[1:]
    minutes = np.union1d(minute[(change < 0).any(axis=1)], minute[(change > 0).any(axis=1)] - 1)
    return minutes[(minutes >= 0) & (minutes < horizon)]


def usual_weight(fleet: Fleet) -> float:
    """Return the geometric mean of the weights, so that a few heavy cars, never late, do not set the scale."""
    return float(np.exp(np.log(fleet.weight).mean()))


def cell_distribution(instance: Instance, plan: Plan) -> tuple[Ints, Floats]:
    """Return the event minutes, and the share of cells to lie before each: mostly by busy time, partly by events."""
    arrivals, ends = np.sort(instance.fleet.arrival), np.sort(plan.start + instance.fleet.minutes)
    events = np.sort(np.concatenate([[0], arrivals, plan.start, ends]))
    present = np.searchsorted(arrivals, events[:-1], "right") > np.searchsorted(ends, events[:-1], "right")
    busy = np.diff(events) * present
    return events, np.concatenate([[0], np.cumsum(0.7 * busy / busy.sum() + 0.3 / len(busy))])


def integer_bound(bound: float, dual: Dual, price: Floats) -> int:
    """Return the bound rounded up, as objectives are whole numbers, after a margin wider than any rounding error."""
    turnover = float((np.abs(price) * dual.width).sum()) * len(dual.mean_start) ** 0.5
    return math.ceil(bound - 1e-6 - ROUNDING * (abs(bound) + turnover)) if math.isfinite(bound + turnover) else 0
