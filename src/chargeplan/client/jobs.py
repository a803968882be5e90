"""Jobs. Each is submitted with an idempotency key, so that sending it again never makes a second."""

import math
import uuid
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypeVar, overload

from chargeplan.client.connection import Connection, as_json, path_segment, waits
from chargeplan.solver.inputs.options import SearchOptions
from chargeplan.solver.site.model.problem import SiteProblem
from chargeplan.solver.site.outcomes import Comparison
from chargeplan.solver.station.problem import Problem
from chargeplan.worker.records.jobs.models import Job, JobSummary, SiteJob, SiteJobSummary, Status
from chargeplan.worker.records.scopes import Kind

File = str | PathLike[str] | bytes  # a path, or what a file holds
SomeJob = TypeVar("SomeJob", bound=Job | SiteJob)


class Jobs:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection

    @overload
    def submit(self, problem: Problem, options: SearchOptions | None = None, *, key: str | None = None) -> Job: ...
    @overload
    def submit(
        self, problem: SiteProblem, options: SearchOptions | None = None, *, key: str | None = None
    ) -> SiteJob: ...
    def submit(
        self, problem: Problem | SiteProblem, options: SearchOptions | None = None, *, key: str | None = None
    ) -> Job | SiteJob:
        """Queue a job and return it. A `key` of your own makes this safe to repeat even after your program restarts."""
        body = as_json(problem) | ({"solver": as_json(options)} if options else {})
        return job_in(self.connection.send("POST", "/v1/jobs", json=body, headers=once(key)).json())

    def submit_file(
        self,
        file: File,
        *,
        site: File | None = None,
        tariff: File | None = None,
        base_load: File | None = None,
        solar: File | None = None,
        key: str | None = None,
        **options: str | float | list[str],
    ) -> Job | SiteJob:
        """Queue a file's cars and return the job. `options` are as for POST /v1/jobs/csv, with `since` for `from`."""
        given = {"file": file, "site": site, "tariff": tariff, "base_load": base_load, "solar": solar}
        files = {
            name: one if isinstance(one, bytes) else Path(one).read_bytes()
            for name, one in given.items()
            if one is not None
        }
        query = {"from" if name == "since" else name: value for name, value in options.items()}
        return job_in(self.connection.send("POST", "/v1/jobs/csv", query, files=files, headers=once(key)).json())

    def get(self, job_id: str) -> Job | SiteJob:
        return job_in(self.connection.send("GET", path_of(job_id)).json())

    def wait(self, job: SomeJob, seconds: float = math.inf) -> SomeJob:
        """Return the job once it has ended, or as it stands after `seconds`."""
        for wait in waits(seconds):
            if job.has_ended:
                break
            answer = self.connection.send("GET", path_of(job.id), {"wait": wait})
            job = job.model_validate_json(answer.content)  # type: ignore[assignment]
        return job

    def cancel(self, job_id: str) -> Job | SiteJob:
        """Stop a job and return it. It keeps its best answer so far."""
        return job_in(self.connection.send("POST", f"{path_of(job_id)}/cancel").json())

    def all(self, kind: Kind = "station", status: Status | None = None) -> Iterator[JobSummary | SiteJobSummary]:
        """Yield the jobs of one kind, newest first, without their schedules or plans."""
        model = SiteJobSummary if kind == "site" else JobSummary
        jobs = self.connection.pages("/v1/jobs", "jobs", {"kind": kind, "status": status})
        return (model.model_validate(job) for job in jobs)

    def export(self, job: Job | SiteJob, form: Literal["json", "csv", "svg", "png"]) -> bytes:
        return self.connection.send("GET", f"{path_of(job.id)}/{job.models.result_name}", {"format": form}).content

    def comparison(self, job_id: str) -> Comparison:
        """Return the totals of a site's plan beside those of equal shares and of charging with no control."""
        return Comparison.model_validate_json(self.connection.send("GET", f"{path_of(job_id)}/comparison").content)


def once(key: str | None) -> dict[str, str]:
    return {"Idempotency-Key": key or uuid.uuid4().hex}


def path_of(job_id: str) -> str:
    return f"/v1/jobs/{path_segment(job_id)}"


def job_in(document: dict[str, Any]) -> Job | SiteJob:
    return SiteJob.model_validate(document) if document.get("kind") == "site" else Job.model_validate(document)
