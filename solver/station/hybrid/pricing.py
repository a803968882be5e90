"""Finding good prices: coarse cells and a blurred choice first, then ever finer and sharper."""

import math
import time
from typing import NamedTuple

import numpy as np

from solver.compiled.kernel import Floats, Ints
from solver.station.hybrid.ascent import climb, new_ascent
from solver.station.hybrid.dual import Market, new_market
from solver.station.instance import FREE, Instance, Plan
from solver.station.search import Search

# Each of these is its value at stage 0, and the factor from one stage to the next.
CELLS_PER_EV = 1 / 6, 1.27
BLUR = 0.1, 0.65  # of a mean charge's length and weight
STIFFNESS = 0.03, 0.775  # of the mean weight
LAST_CHANGE = 12  # from this stage on, only the blur changes

SMALL_FLEET = 100  # fewer cars than this get as many cells all the same
MOST_PRICES = 300_000
ROUNDING = 1e-11


class Course(NamedTuple):
    first_stage: int
    last_stage: int
    steps: int  # in each stage


ROUGH = Course(0, 13, 20)  # enough to guide the search
FINE = Course(11, 18, 50)  # a few tenths of a percent more for the bound


class Prices(NamedTuple):
    edges: Ints
    price: Floats  # [line, cell]
    mean_start: Floats

    def at(self, minutes: Ints) -> Floats:
        return self.price[:, np.searchsorted(self.edges, minutes, side="right") - 1]


class Pricing:
    """Raises the search's lower bound. `plan` only tells where the cells should lie."""

    def __init__(self, instance: Instance, plan: Plan, search: Search) -> None:
        self.instance, self.search = instance, search
        self.events, self.mass = activity(instance, plan)
        fleet = instance.fleet
        # Each car looks at every cell in which it might charge. In a long queue that is most of them, so use fewer.
        until = np.maximum(fleet.due, plan.start + fleet.minutes)
        seen = np.interp(until, self.events, self.mass) - np.interp(fleet.arrival, self.events, self.mass)
        lines = np.where(fleet.line == FREE, len(instance.supply.room) / 2, 1)
        self.scale = min(max(instance.size, SMALL_FLEET), 2 * SMALL_FLEET / max(1e-9, float((seen * lines).mean())))
        self.market = new_market(instance, self.events[:1])
        self.price = np.zeros_like(self.market.anchor)
        self.market.supplied[:, -1] = np.bincount(plan.line[fleet.line == FREE], minlength=len(self.price))

    def follow(self, course: Course, seconds: float) -> Prices:
        """Short of time, it skips stages."""
        began, stage = time.perf_counter(), float(course.first_stage)
        while stage <= course.last_stage and not self.search.stop_reason():
            self.run_stage(stage, course.steps, began + seconds)
            spent = (time.perf_counter() - began) / max(seconds, 1e-9)
            stage = max(stage + 1, course.first_stage + spent * (course.last_stage + 1 - course.first_stage))
        return Prices(self.market.edge[:-1], self.price, self.market.mean_start)

    def run_stage(self, stage: float, steps: int, deadline: float) -> None:
        fleet, weight = self.instance.fleet, float(self.instance.fleet.weight.mean())
        self.refine(self.scale * at_stage(CELLS_PER_EV, min(stage, LAST_CHANGE)))
        blur = at_stage(BLUR, stage) * weight * float(fleet.minutes.mean())
        ascent = new_ascent(self.price, blur, at_stage(STIFFNESS, min(stage, LAST_CHANGE)) * weight)
        for step in range(steps):
            bound, gained = climb(self.market, ascent, step)
            self.search.prove(whole_bound(bound, self.market, ascent.trial))
            if not gained or time.perf_counter() > deadline or self.search.stop_reason():
                break

    def refine(self, cells: float) -> None:
        """Go on from the last prices on new cells, with the last loads as the anchor."""
        supply, coarse = self.instance.supply, self.market
        shares = np.linspace(0, 1, 2 + int(min(cells, MOST_PRICES / len(supply.room))))
        changes = supply.since[(supply.since > 0) & (supply.since < self.events[-1])]
        # A cell's cap is the highest in it, so the bound holds where there are too many changes to follow.
        changes = changes[:: 1 + len(changes) // (2 * len(shares))]
        edges = np.union1d(np.interp(shares, self.mass, self.events).round().astype(np.int64), changes)
        source = np.searchsorted(coarse.edge, (edges[:-1] + edges[1:]) / 2, side="right") - 1
        source = np.append(source, [-2, -1])
        self.market = new_market(self.instance, edges)
        self.market.anchor[:] = coarse.supplied[:, source]
        self.price = np.ascontiguousarray(self.price[:, source])


def at_stage(schedule: tuple[float, float], stage: float) -> float:
    return float(schedule[0] * schedule[1] ** stage)


def activity(instance: Instance, plan: Plan) -> tuple[Ints, Floats]:
    """Minutes, and the share of all cells to lie before each: mostly by time with cars present, partly by events."""
    arrivals, ends = np.sort(instance.fleet.arrival), np.sort(plan.start + instance.fleet.minutes)
    events = np.sort(np.concatenate([[0], arrivals, plan.start, ends]))
    present = np.searchsorted(arrivals, events[:-1], "right") > np.searchsorted(ends, events[:-1], "right")
    busy = np.diff(events) * present
    return events, np.concatenate([[0], np.cumsum(0.7 * busy / busy.sum() + 0.3 / len(busy))])


def whole_bound(bound: float, market: Market, price: Floats) -> int:
    """Objectives are whole numbers, so a bound rounds up, after a margin wider than any error in its sums."""
    turnover = float((np.abs(price) * market.width).sum()) * len(market.mean_start) ** 0.5
    return math.ceil(bound - 1e-6 - ROUNDING * (abs(bound) + turnover)) if math.isfinite(bound + turnover) else 0
