"""What every algorithm reports to: it keeps the best plan, watches the clock and says when to stop."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from chargeplan.solver.inputs.options import SearchOptions

StopReason = Literal["optimal", "time_limit", "max_iterations", "stalled", "completed", "cancelled"]
Best = TypeVar("Best")
Answer = TypeVar("Answer")
Objective = TypeVar("Objective", int, float)
AnyOptions = TypeVar("AnyOptions", bound=SearchOptions)

PROGRESS_SECONDS = 0.05


@dataclass(frozen=True)
class SearchProgress(Generic[Objective, Answer]):
    seconds: float
    evaluations: int
    objective: Objective
    lower_bound: Objective | None
    schedule: Callable[[], Answer]  # the best so far, built and verified only when it is asked for


class AnytimeSearch(Generic[AnyOptions, Best]):
    """The best plan, clock and stop rule of a search. Subclasses compare plans and say when one is optimal."""

    def __init__(self, options: AnyOptions) -> None:
        self.options = options
        self.observer: Callable[[], bool | None] | None = None  # it returns True to cancel the search
        self.next_report = 0.0
        self.began = time.perf_counter()
        self.seconds = options.seconds
        self.best: Best | None = None
        self.objective = math.inf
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

    def is_optimal(self) -> bool:
        raise NotImplementedError

    def count(self, evaluations: int) -> None:
        with self.lock:
            self.evaluations += evaluations

    def stop_reason(self) -> StopReason | None:
        """Return the reason to stop, or None to go on. It reports progress, so call it every few milliseconds."""
        if self.best is None:
            return None
        if self.is_optimal():
            return "optimal"
        if self.iterations >= (self.options.max_iterations or math.inf):
            return "max_iterations"
        if self.remaining <= 0:
            return "time_limit"
        with self.lock:
            if self.observer is not None and not self.cancelled and self.elapsed >= self.next_report:
                self.cancelled = bool(self.observer())
                self.next_report = self.elapsed + PROGRESS_SECONDS
        return "cancelled" if self.cancelled else None
