"""The course of a `hybrid` search."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np

from solver.dispatch import SORT_KEYS, offer_rule
from solver.hybrid.cooling import Effort, cool
from solver.hybrid.guided_ants import guided_plan
from solver.hybrid.pricing import Prices, find_prices
from solver.hybrid.tune import TUNE
from solver.hybrid.windows import EVS, Window, windows_of
from solver.instance import Instance, Plan, objective_of
from solver.kernel import seeded
from solver.schedule import StopReason
from solver.search import Search
from solver.waiting import settled, unavoidable_tardiness

ITERATION = 100  # moves for each car
OPENING = 2 * ITERATION
GROWTH = 6
FASTEST_MOVE_SECONDS = 1e-7
STALL_ROUNDS = 30


def hybrid(instance: Instance, search: Search) -> StopReason:
    for rule in SORT_KEYS:
        offer_rule(rule, instance, search)
    assert search.best is not None
    return improve(instance, search.best, search)


def improve(instance: Instance, plan: Plan, search: Search) -> StopReason:
    """Search on from a feasible plan. The instance may have pinned cars."""
    with ThreadPoolExecutor(search.options.threads) as pool:
        return Rounds(instance, plan, search, pool).run()


class Rounds:
    """Each round anneals the best plan, for longer than the last, and ends on a feasible one.

    Only a round that must use up the time that is left is paced by the clock.
    """

    def __init__(self, instance: Instance, plan: Plan, search: Search, pool: ThreadPoolExecutor) -> None:
        self.instance, self.search, self.pool = instance, search, pool
        self.unavoidable = unavoidable_tardiness(instance)
        self.random = np.random.default_rng(search.options.seed)
        self.prices: Prices | None = None
        self.seconds_per_move = FASTEST_MOVE_SECONDS  # for one move of every car

        search.lower_bound = int(instance.fleet.weight @ self.unavoidable)
        began = time.perf_counter()
        search.offer(instance, settled(instance, plan), ties=True)
        self.settling_seconds = 2 * (time.perf_counter() - began)
        search.seconds -= self.settling_seconds

        self.moves_left = ITERATION * (search.options.max_iterations or math.inf)
        self.by_clock = self.moves_left * instance.size * FASTEST_MOVE_SECONDS > search.options.seconds

    @property
    def best(self) -> Plan:
        assert self.search.best is not None
        return self.search.best

    def run(self) -> StopReason:
        search = self.search
        if not search.stop_reason() and TUNE["open"]:
            self.anneal(Effort(min(OPENING, self.moves_left / 2), self.clock_share(0.1)))
        if not search.stop_reason():
            self.prices = find_prices(self.instance, self.best, search, self.clock_share(TUNE["pshare"]))
        if self.prices and not self.instance.fleet.pinned.any() and not search.stop_reason() and TUNE["ants"]:
            self.offer(guided_plan(self.instance, self.prices, search))

        # Beyond this, starting again gains more than going slower.
        longest, stalled = 1000 * min(self.instance.size, EVS), 0
        for number in count(1):
            if reason := search.stop_reason():
                return reason
            if self.moves_left <= 0:
                return "max_iterations"
            if stalled >= STALL_ROUNDS:
                return "stalled"
            stalled = 0 if self.anneal(self.effort(min(longest, OPENING * GROWTH**number), longest)) else stalled + 1
        raise AssertionError

    def clock_share(self, share: float) -> float:
        """Seconds for a step. Small steps always run whole, so that a quick optimum does not depend on the clock."""
        return share * self.search.remaining if self.by_clock else math.inf

    def effort(self, moves: float, longest: float) -> Effort:
        """Those moves, unless they would leave too little for a longer round: then all that is left."""
        later = min(longest, GROWTH / 2 * moves)
        if self.by_clock and (moves + later) * self.seconds_per_move > self.search.remaining:
            return Effort(min(2 * longest, self.moves_left), self.search.remaining)
        return Effort(moves if moves + later <= self.moves_left else self.moves_left, self.clock_share(1))

    def anneal(self, effort: Effort) -> bool:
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
            return cool(window, self.prices, effort._replace(seconds=seconds), seeded(seed), self.search, floor)

        results = list((self.pool.map if threads > 1 else map)(run, runs, evs_left, seeds))
        for index, window in enumerate(runs[: len(windows)]):
            tries = results[index :: len(windows)]
            window.write_back(min(tries, key=lambda tried: objective_of(window.instance.fleet, tried)), plan)  # noqa: B023
        self.moves_left -= effort.moves_per_ev
        self.seconds_per_move = (time.perf_counter() - began) / effort.moves_per_ev
        return self.offer(plan)

    def offer(self, plan: Plan) -> bool:
        return self.search.offer(self.instance, settled(self.instance, plan))
