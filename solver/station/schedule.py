"""The answer: when, and on which line, each car charges."""

from typing import Literal

from pydantic import BaseModel, Field

from chargeplan.solver.inputs.options import Algorithm
from chargeplan.solver.inputs.times import PlannedTime
from chargeplan.solver.search.anytime import StopReason

WaitReason = Literal["line_full", "imbalance", "line_limit", "supports_other_line"]


class Slot(BaseModel):
    id: str
    line: int
    start: PlannedTime
    end: PlannedTime
    tardiness_minutes: int
    wait_reason: WaitReason | None = Field(default=None, description="Why the car does not start on arrival.")
    unavoidable_tardiness_minutes: int = Field(
        default=0, description="How late it would be with the station to itself."
    )


class Totals(BaseModel):
    """A schedule without its cars."""

    algorithm: Algorithm
    seed: int
    stop_reason: StopReason | None = Field(description="Null while the search goes on.")
    evaluations: int = Field(description="The schedules tried.")
    solve_seconds: float
    total_tardiness_minutes: int
    late_evs: int
    objective: int = Field(description="The sum of weight × tardiness.")
    lower_bound: int | None = Field(description="No schedule has a smaller objective. Null where none was computed.")

    @property
    def gap(self) -> float | None:
        """Return the largest share of the objective that a better schedule could save, or None with no bound."""
        if self.lower_bound is None:
            return None
        return 1 - self.lower_bound / self.objective if self.objective else 0.0


class Schedule(Totals):
    evs: list[Slot]
