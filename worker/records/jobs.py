"""What a job is."""

from datetime import datetime
from typing import Literal, Self

from pydantic import BaseModel, Field, model_validator

from solver.inputs.options import Algorithm, Options
from solver.station.problem import Problem
from solver.station.schedule import Schedule, Totals

Status = Literal["queued", "running", "finished", "failed", "cancelled"]


class JobRequest(Problem):
    solver: Options = Field(default_factory=Options)

    @model_validator(mode="after")
    def suits_the_algorithm(self) -> Self:
        self.solver.check_size(len(self.evs))
        return self


class Sample(BaseModel):
    seconds: float
    objective: int
    lower_bound: int | None


class JobProgress(BaseModel):
    seconds: float = 0
    time_limit_seconds: float
    evaluations: int = 0
    objective: int | None = None
    lower_bound: int | None = None


class JobSummary(BaseModel):
    """A job without its schedule."""

    id: str
    status: Status = "queued"
    error: str | None = Field(default=None, description="Why the job failed.")
    algorithm: Algorithm
    ev_count: int
    station_id: str | None = Field(default=None, description="The station whose key submitted the job.")
    notes: list[str] = Field(default=[], description="For a job from a file: how it was read.")
    attempts: int = 0
    created_at: datetime
    started_at: datetime | None = None
    ended_at: datetime | None = None
    progress: JobProgress
    totals: Totals | None = Field(default=None, description="Those of the best schedule so far.")

    @property
    def has_ended(self) -> bool:
        return self.status not in ("queued", "running")


class Job(JobSummary):
    schedule: Schedule | None = Field(description="The best so far; null before the first.")


class JobPage(BaseModel):
    jobs: list[JobSummary]
    next_cursor: str | None = Field(description="Pass it as `cursor` for the next page. Null on the last.")
