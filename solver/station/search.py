"""What every algorithm reports to: it keeps the best plan, watches the clock and says when to stop."""

import math
import threading
import time
from collections.abc import Callable

from solver.inputs.options import Options
from solver.station.instance import Instance, Plan, objective_of
from solver.station.schedule import StopReason

MOST_RESERVE_PER_EV = 4e-5


class Search:
    def __init__(self, options: Options) -> None:
        self.options = options
        self.observer: Callable[[Search], None] | None = None
        self.began = time.perf_counter()
        self.seconds = options.seconds
        self.best: Plan | None = None
        self.objective = math.inf
        self.lower_bound: int | None = None
        self.evaluations = 0
        self.iterations = 0
        self.cancelled = False
        self.lock = threading.RLock()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    @property
    def remaining(self) -> float:
        return self.seconds - self.elapsed

    def offer(self, instance: Instance, plan: Plan, ties: bool = False) -> bool:
        """Keep a feasible plan if it is the best so far."""
        objective = objective_of(instance.fleet, plan)
        with self.lock:
            if objective >= self.objective + ties:
                return False
            self.best, self.objective = plan.copy(), objective
        return True

    def reserve(self, seconds: float, instance: Instance) -> None:
        """Keep time for work after the search. The cap stops one slow measurement from eating the budget."""
        self.seconds -= min(seconds, MOST_RESERVE_PER_EV * instance.size)

    def prove(self, lower_bound: int) -> None:
        self.lower_bound = max(self.lower_bound or 0, lower_bound)

    def count(self, evaluations: int) -> None:
        with self.lock:
            self.evaluations += evaluations

    def stop_reason(self) -> StopReason | None:
        """Let the observer look, and return the reason to stop if there is one. Call it every few milliseconds."""
        if self.best is None:
            return None
        if self.objective <= (self.lower_bound or 0):
            return "optimal"
        if self.iterations >= (self.options.max_iterations or math.inf):
            return "max_iterations"
        if self.remaining <= 0:
            return "time_limit"
        if self.observer is not None and not self.cancelled:
            with self.lock:
                self.observer(self)
        return "cancelled" if self.cancelled else None


def batch_size(instance: Instance) -> int:
    """How many orders a kernel may decode before it returns to look at the clock."""
    return max(1, 2_000_000 // (instance.size + 1) ** 2)
