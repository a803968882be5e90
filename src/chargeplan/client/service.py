"""The client of one service."""

import os
from collections.abc import Iterator
from typing import Self, overload

import httpx

from chargeplan.client.connection import Connection, ServiceError
from chargeplan.client.jobs import Jobs
from chargeplan.client.live import LiveSummary, SiteClient, StationClient
from chargeplan.solver.inputs.options import SearchOptions
from chargeplan.solver.site.model.plan import SitePlan
from chargeplan.solver.site.model.problem import SiteProblem
from chargeplan.solver.station.problem import Problem
from chargeplan.solver.station.schedule import Schedule
from chargeplan.worker.records.jobs.models import SiteJob


class Client:
    """A client of a service. `key` defaults to CHARGEPLAN_API_KEY. Transient failures are retried for `retry_seconds`.

    A `transport` brings a proxy or certificates of your own; those of the environment are not used.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        key: str | None = None,
        *,
        retry_seconds: float = 30,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        key = key or os.environ.get("CHARGEPLAN_API_KEY")
        headers = {"Authorization": f"Bearer {key.strip()}"} if key else {}
        http = httpx.Client(base_url=url, headers=headers, trust_env=False, transport=transport)
        self.connection = Connection(http, retry_seconds)
        self.jobs = Jobs(self.connection)

    @overload
    def solve(self, problem: Problem, options: SearchOptions | None = None) -> Schedule: ...
    @overload
    def solve(self, problem: SiteProblem, options: SearchOptions | None = None) -> SitePlan: ...
    def solve(self, problem: Problem | SiteProblem, options: SearchOptions | None = None) -> Schedule | SitePlan:
        """Solve a problem on the service's workers and return its schedule or plan, however long that takes."""
        job = self.jobs.wait(self.jobs.submit(problem, options))
        answer = job.plan if isinstance(job, SiteJob) else job.schedule
        if answer is None or job.status == "failed":
            raise ServiceError(f"job {job.id} is {job.status}: {job.error or 'it has no answer'}")
        return answer

    def station(self, station_id: str) -> StationClient:
        return StationClient(self.connection, station_id)

    def site(self, site_id: str) -> SiteClient:
        return SiteClient(self.connection, site_id)

    def stations(self) -> Iterator[LiveSummary]:
        return map(LiveSummary.model_validate, self.connection.pages("/v1/stations", "stations"))

    def sites(self) -> Iterator[LiveSummary]:
        return map(LiveSummary.model_validate, self.connection.pages("/v1/sites", "sites"))

    def wait_until_ready(self, seconds: float = 30) -> None:
        self.connection.send("GET", "/readyz", retry_seconds=seconds)

    def close(self) -> None:
        self.connection.http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
