"""What a job is. A site's job has schemas of its own, so that clients that predate sites never meet a new value."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, ClassVar, Literal, NamedTuple

from pydantic import BaseModel, Field, model_validator

from chargeplan.solver.inputs.options import Algorithm, Options, SiteAlgorithm, SiteOptions
from chargeplan.solver.site.model.plan import SitePlan, SiteTotals
from chargeplan.solver.site.model.problem import SiteProblem
from chargeplan.solver.station.problem import Problem
from chargeplan.solver.station.schedule import Schedule, Totals
from chargeplan.solver.stays.views import left_out_if_unset
from chargeplan.worker.records.scopes import Kind, Scope

Status = Literal["queued", "running", "finished", "failed", "cancelled"]
NEXT_CURSOR = "Pass it as `cursor` for the next page. Null on the last."


class WithSolver(BaseModel):
    @model_validator(mode="after")
    def suits_the_algorithm(self: Any) -> Any:
        self.solver.check_size(len(self.evs))
        return self


class JobRequest(WithSolver, Problem):
    solver: Options = Field(default_factory=Options)


class SiteJobRequest(WithSolver, SiteProblem):
    solver: SiteOptions = Field(default_factory=SiteOptions)


class SiteSample(BaseModel):
    seconds: float
    objective: float
    lower_bound: float | None


class Sample(SiteSample):
    objective: int
    lower_bound: int | None


class SiteJobProgress(BaseModel):
    seconds: float = 0
    time_limit_seconds: float
    evaluations: int = 0
    objective: float | None = None
    lower_bound: float | None = None


class JobProgress(SiteJobProgress):
    objective: int | None = None
    lower_bound: int | None = None


AnyRequest = JobRequest | SiteJobRequest
Result = Schedule | SitePlan


class Models(NamedTuple):
    """The model classes of one kind of job, and what its result is called."""

    kind: Kind
    result_name: str
    request: type[AnyRequest]
    result: type[Result]
    totals: type[Totals | SiteTotals]
    progress: type[SiteJobProgress]
    sample: type[SiteSample]


class Summary(BaseModel):
    models: ClassVar[Models]

    id: str
    status: Status = "queued"
    error: str | None = Field(default=None, description="Why the job failed.")
    algorithm: str
    ev_count: int
    station_id: str | None = Field(default=None, description="The station whose key submitted the job.")
    site_id: str | None = left_out_if_unset("The site whose key submitted the job.")
    notes: list[str] = Field(default=[], description="For a job from a file: how it was read.")
    attempts: int = 0
    created_at: datetime
    started_at: datetime | None = None
    ended_at: datetime | None = None
    progress: SiteJobProgress
    totals: Totals | SiteTotals | None = None

    @property
    def has_ended(self) -> bool:
        return self.status not in ("queued", "running")

    @property
    def scope(self) -> Scope | None:
        """The station or site whose key submitted the job, or None for any other key."""
        return Scope.of(self.station_id, self.site_id)


class JobSummary(Summary):
    """A job without its schedule."""

    models = Models("station", "schedule", JobRequest, Schedule, Totals, JobProgress, Sample)

    algorithm: Algorithm
    progress: JobProgress
    totals: Totals | None = Field(default=None, description="Those of the best schedule so far.")


class SiteJobSummary(Summary):
    """A site's job without its plan."""

    models = Models("site", "plan", SiteJobRequest, SitePlan, SiteTotals, SiteJobProgress, SiteSample)

    kind: Literal["site"]
    algorithm: SiteAlgorithm
    totals: SiteTotals | None = Field(default=None, description="Those of the best plan so far.")


class Job(JobSummary):
    schedule: Schedule | None = Field(description="The best so far; null before the first.")


class SiteJob(SiteJobSummary):
    schedule: None
    plan: SitePlan | None = Field(description="The best so far; null before the first.")


class JobPage(BaseModel):
    jobs: list[JobSummary]
    next_cursor: str | None = Field(description=NEXT_CURSOR)


class SiteJobPage(BaseModel):
    kind: Literal["site"]
    jobs: list[SiteJobSummary]
    next_cursor: str | None = Field(description=NEXT_CURSOR)


def parse_summary(stored: bytes) -> Summary:
    """Return a station's or a site's job summary. User text cannot match the test, since its quotes are escaped."""
    return (SiteJobSummary if b'"kind":"site"' in stored else JobSummary).model_validate_json(stored)


def new_summary(job_id: str, request: AnyRequest, scope: Scope | None, notes: Sequence[str]) -> Summary:
    fields = {
        "id": job_id,
        "algorithm": request.solver.algorithm,
        "ev_count": len(request.evs),
        "notes": notes,
        "created_at": datetime.now(UTC),
        "progress": {"time_limit_seconds": request.solver.seconds},
        **(scope.field if scope else {}),
    }
    if isinstance(request, SiteJobRequest):
        return SiteJobSummary.model_validate({"kind": "site", **fields})
    return JobSummary.model_validate(fields)
