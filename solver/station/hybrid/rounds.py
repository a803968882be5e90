"""The steps of a `hybrid` search: the dispatch rules, prices, ants, and then rounds of annealing."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from chargeplan.solver.search.anytime import StopReason
from chargeplan.solver.station.hybrid.cooling import (
    FROM_BEST,
    FROM_PRICES,
    POLISH,
    USUAL_MOVES_PER_SECOND,
    Effort,
    cool,
)
from chargeplan.solver.station.hybrid.guided_ants import guided_plan
from chargeplan.solver.station.hybrid.pricing import FINE, ROUGH, Prices, Pricing
from chargeplan.solver.station.hybrid.windows import Window, windows_of
from chargeplan.solver.station.instance import Instance, Plan, objective_of
from chargeplan.solver.station.paper.rules import SORT_KEYS, offer_rule
from chargeplan.solver.station.search import Search
from chargeplan.solver.station.waiting import settled, unavoidable_tardiness

ITERATION = 100  # moves for each car
FIRST_MOVES = 600  # for each car
ROUGH_SHARE, FINE_SHARE = 0.35, 0.25  # of the time that is left, at most, for prices
# One day gains most from one slow round. Several gain more from many rounds, each cut into other windows.
DAY_EVS = 300
DAY_GROWTH, LONG_GROWTH = 6, 1.5
FRESH_MOVES = 8_000  # for each car: a shorter round has no time to bring the prices' plan into balance
FRESH_SHARE = 0.4  # of a round, for each of its two fresh starts
FASTEST_MOVE_SECONDS = 1e-7
STALL_ROUNDS = 30
# The rules and the settling go on past the time limit. Only a queue of tens of thousands makes them this slow.
OVERTIME_SECONDS = 1


def hybrid(instance: Instance, search: Search) -> StopReason:
    for rule in SORT_KEYS:
        began = search.elapsed
        offer_rule(rule, instance, search)
        if search.elapsed - began > max(OVERTIME_SECONDS, search.remaining):
            break
    assert search.best is not None
    return improve(instance, search.best, search)


def improve(instance: Instance, plan: Plan, search: Search, prices: Prices | None = None) -> StopReason:
    """Improve a feasible plan, which may have pinned cars, and return why it stopped. It reuses any `prices`."""
    with ThreadPoolExecutor(search.options.threads) as pool:
        return Rounds(instance, plan, search, pool).run(prices)


class Rounds:
    """The rounds of a search. Each anneals the best plan for longer than the last, and ends on a feasible one.

    Only a round that must use up the time that is left is paced by the clock.
    """

    def __init__(self, instance: Instance, plan: Plan, search: Search, pool: ThreadPoolExecutor) -> None:
        self.instance, self.search, self.pool = instance, search, pool
        self.unavoidable = unavoidable_tardiness(instance)
        self.random = np.random.default_rng(search.options.seed)
        self.growth = DAY_GROWTH if instance.size <= DAY_EVS else LONG_GROWTH
        self.prices: Prices | None = None
        self.seconds_per_move = instance.size / USUAL_MOVES_PER_SECOND  # for one move of every car

        search.prove(int(instance.fleet.weight @ self.unavoidable))
        began = time.perf_counter()
        self.offer(plan, ties=True)
        search.reserve(2 * (time.perf_counter() - began), instance)

        self.moves_left = ITERATION * (search.options.max_iterations or math.inf)
        self.by_clock = self.moves_left * instance.size * FASTEST_MOVE_SECONDS > search.options.seconds

    @property
    def best(self) -> Plan:
        assert self.search.best is not None
        return self.search.best

    def run(self, given: Prices | None) -> StopReason:
        search = self.search
        if reason := search.stop_reason():
            return reason
        began, pricing = time.perf_counter(), Pricing(self.instance, self.best, search)
        self.prices = given or pricing.follow(ROUGH, self.seconds(ROUGH_SHARE))
        pricing_seconds = time.perf_counter() - began
        if not self.instance.fleet.pinned.any() and not search.stop_reason():
            self.offer(guided_plan(self.instance, self.prices, search))

        # Beyond this, starting again gains more than going slower.
        longest = 1000 * min(self.instance.size, DAY_EVS)
        moves, stalled, is_fine = float(FIRST_MOVES), 0, given is not None
        while not (reason := search.stop_reason()):
            if self.moves_left <= 0:
                return "max_iterations"
            if stalled >= STALL_ROUNDS:
                return "stalled"
            stalled = 0 if self.run_round(self.effort(min(moves, longest), longest)) else stalled + 1
            moves = min(self.growth * moves, longest)
            if not is_fine and self.seconds(FINE_SHARE) > pricing_seconds:
                self.prices, is_fine = pricing.follow(FINE, self.seconds(FINE_SHARE)), True
        return reason

    def seconds(self, share: float) -> float:
        return share * self.search.remaining if self.by_clock else math.inf

    def effort(self, moves: float, longest: float) -> Effort:
        """Return a round's budget: `moves`, or all that is left if they would leave too little for a longer one."""
        later = min(longest, self.growth / 2 * moves)
        if self.by_clock and (moves + later) * self.seconds_per_move > self.search.remaining:
            return Effort(min(2 * longest, self.moves_left), self.search.remaining)
        return Effort(moves if moves + later <= self.moves_left else self.moves_left)

    def run_round(self, effort: Effort) -> bool:
        """Run a round, and return whether the plan improved."""
        # A long round on one day starts afresh from the prices, again if that gains, and then polishes the best.
        is_long = min(effort.moves_per_ev, effort.seconds / self.seconds_per_move) >= FRESH_MOVES
        if not is_long or self.instance.size > DAY_EVS or self.instance.fleet.pinned.any():
            return self.anneal(effort)
        if not self.anneal(effort.part(FRESH_SHARE, FROM_PRICES)):
            return self.anneal(effort.part(1 - FRESH_SHARE, FROM_BEST))
        self.anneal(effort.part(FRESH_SHARE, FROM_PRICES))
        self.anneal(effort.part(1 - 2 * FRESH_SHARE, POLISH))
        return True

    def anneal(self, effort: Effort) -> bool:
        """Anneal each window of the best plan, and return whether the plan improved."""
        began, threads = time.perf_counter(), self.search.options.threads
        plan, windows = self.best.copy(), windows_of(self.instance, self.best, self.unavoidable, self.random)
        # Threads that have no window of their own try one again, with other random numbers.
        runs = sorted(windows, key=lambda window: -window.movable) * max(1, threads // max(1, len(windows)))
        evs_left = np.cumsum([window.movable for window in reversed(runs)])[::-1]
        seeds = self.random.integers(2**63, size=len(runs))
        gap = self.search.objective - (self.search.lower_bound or 0)

        def run(window: Window, evs: int, seed: int) -> Plan:
            seconds = (began + effort.seconds - time.perf_counter()) * min(1, threads * window.movable / evs)
            if seconds <= 0 or self.search.stop_reason():
                return window.plan
            fleet = window.instance.fleet
            unavoidable = int(fleet.weight @ np.where(fleet.pinned, 0, self.unavoidable[window.evs]))
            floor = max(unavoidable, int(objective_of(fleet, window.plan) - gap))
            return cool(window, self.prices, effort._replace(seconds=seconds), seed, self.search, floor)

        results = list((self.pool.map if threads > 1 else map)(run, runs, evs_left, seeds))
        for index, window in enumerate(runs[: len(windows)]):
            tries = results[index :: len(windows)]
            window.write_back(min(tries, key=partial(objective_of, window.instance.fleet)), plan)
        self.moves_left -= effort.moves_per_ev
        self.seconds_per_move = (time.perf_counter() - began) / effort.moves_per_ev
        return self.offer(plan)

    def offer(self, plan: Plan, ties: bool = False) -> bool:
        seconds = max(0, self.search.remaining) + OVERTIME_SECONDS
        return self.search.offer(self.instance, settled(self.instance, plan, seconds), ties)
