"""Finding how large a station must be for a given set of cars."""

import math
from collections.abc import Callable
from typing import NamedTuple

from chargeplan.solver.inputs.fields import MAX_ACTIVE
from chargeplan.solver.inputs.options import Options
from chargeplan.solver.inputs.times import exact
from chargeplan.solver.station.problem import Problem
from chargeplan.solver.station.schedule import Schedule
from chargeplan.solver.station.solving import solve


class Smallest(NamedTuple):
    max_active: int | None  # None if none is enough, as where line limits are what holds cars up
    is_proven: bool  # a bound shows that one less is too few; otherwise the search only failed to find a way


class Sizing:
    """The schedules of one fleet for many N and Δ, each solved once."""

    def __init__(self, problem: Problem, options: Options, on_solved: Callable[[], object] = lambda: None) -> None:
        self.problem, self.options, self.on_solved = problem, options, on_solved
        self.schedules: dict[tuple[int, int], Schedule] = {}

    def schedule(self, max_active: int, max_imbalance: float) -> Schedule | None:
        """Return the schedule for this N and Δ, or None if K would be 0."""
        station = self.problem.station.model_copy(update={"max_active": max_active, "max_imbalance": max_imbalance})
        if station.imbalance_cap == 0:
            return None
        if (key := (max_active, station.imbalance_cap)) not in self.schedules:
            self.schedules[key] = solve(self.problem.model_copy(update={"station": station}), self.options)
            self.on_solved()
        return self.schedules[key]

    def unavoidable(self, schedule: Schedule) -> int:
        pairs = zip(self.problem.evs, schedule.evs, strict=True)
        return sum(ev.weight * slot.unavoidable_tardiness_minutes for ev, slot in pairs)

    def is_enough(self, max_active: int, max_imbalance: float) -> bool:
        schedule = self.schedule(max_active, max_imbalance)
        return schedule is not None and schedule.objective == self.unavoidable(schedule)

    def smallest(self, max_imbalance: float) -> Smallest:
        """Return the least N at which no car is avoidably late, by bisection: a larger N only allows more."""
        every_car_at_once = math.ceil(max(1, len(self.problem.evs)) / (exact(max_imbalance) or 1))
        too_few, enough = 0, min(MAX_ACTIVE, every_car_at_once)
        if not self.is_enough(enough, max_imbalance):
            return Smallest(None, False)
        while enough - too_few > 1:
            # Well above the answer a search ends at once, and below it takes its whole time: so lean high.
            middle = max(too_few + 1, (too_few + 2 * enough) // 3)
            too_few, enough = (too_few, middle) if self.is_enough(middle, max_imbalance) else (middle, enough)
        below = self.schedule(too_few, max_imbalance) if too_few else None
        return Smallest(enough, below is None or (below.lower_bound or 0) > self.unavoidable(below))
