"""What the answers of stations and sites have in common."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from chargeplan.solver.inputs.times import PlannedTime

EvState = Literal["waiting", "charging", "paused", "charged", "departed"]


class Interval(BaseModel):
    start: PlannedTime
    end: PlannedTime


class LiveSummary(BaseModel):
    id: str
    revision: int
    now: PlannedTime
    optimizing: bool
    ev_count: int
    conflict_count: int


def left_out_if_unset(description: str | None = None) -> Any:
    """Return a field that is left out of answers while it is None, so that older clients never meet it."""
    return Field(default=None, description=description, exclude_if=lambda value: value is None)
