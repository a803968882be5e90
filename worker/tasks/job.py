"""The task that solves a job."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from redis import RedisError

from chargeplan.solver.inputs.errors import NotFoundError
from chargeplan.solver.search.anytime import SearchProgress
from chargeplan.solver.site.solving import SiteProgress
from chargeplan.solver.solving import solve
from chargeplan.worker.cores import cores
from chargeplan.worker.logs import describe, note
from chargeplan.worker.records.jobs.leases import JobLeases
from chargeplan.worker.records.jobs.models import Result, SiteSample
from chargeplan.worker.records.jobs.store import JobStore
from chargeplan.worker.tasks.ticket import Ticket

Written = TypeVar("Written")

RENEW_SECONDS = 0.5
REPORT_SECONDS = 0.25
MAX_SAMPLES = 200


def run_job(ticket: Ticket, _issued_for: str) -> None:
    """Run the job whose turn it is, which need not be the one that the ticket was issued for."""
    leases, job_id = JobLeases(JobStore(ticket.redis, ticket.settings)), None
    try:
        if job_id := leases.claim_next(ticket.id):
            Run(leases, job_id, ticket).perform()
    except NotFoundError:
        return
    except RedisError:
        note("lost Redis; the job will run again", logging.WARNING, job_id=job_id)
        with suppress(RedisError):
            retry_through_outage(ticket, partial(leases.release_held, ticket.id, "its worker lost Redis"))
    except Exception as error:
        note("job crashed", logging.ERROR, job_id=job_id)
        leases.release_held(ticket.id, describe(error))


def retry_through_outage(ticket: Ticket, write: Callable[[], Written]) -> Written:
    """Return the result of `write`, retrying until Redis is back or the worker, idle without it, is asked to stop."""
    while True:
        try:
            return write()
        except RedisError:
            if ticket.draining.wait(RENEW_SECONDS):
                raise


class Run:
    """One try at a job, under a lease."""

    def __init__(self, leases: JobLeases, job_id: str, ticket: Ticket) -> None:
        self.leases, self.job_id, self.ticket = leases, job_id, ticket
        self.over = threading.Event()
        self.samples: list[SiteSample] = []
        self.stored_objective: float | None = None
        self.sample_model = SiteSample
        self.next_report = 0.0
        self.time_limit = 0.0

    def perform(self) -> None:
        note("job started", job_id=self.job_id)
        threading.Thread(target=self.keep_lease, daemon=True).start()
        try:
            request = self.leases.jobs.request(self.job_id)
            self.sample_model = self.leases.jobs.summary(self.job_id).models.sample
            self.time_limit = request.solver.seconds
            request.solver.threads = min(request.solver.threads, cores())
            result = solve(request, request.solver, self.on_progress)
            if result.stop_reason != "cancelled":
                self.finish(result)
            elif self.ticket.draining.is_set():
                self.record(result.model_copy(update={"stop_reason": None}))
                self.leases.release(self.job_id, self.ticket.id, cause=None)
                note("job handed back", job_id=self.job_id)
        finally:
            self.over.set()

    def keep_lease(self) -> None:
        while not self.over.wait(RENEW_SECONDS):
            with suppress(RedisError):
                if not self.leases.renew(self.job_id, self.ticket.id):
                    self.over.set()

    def on_progress(self, progress: SearchProgress[Any, Any]) -> bool:
        """Sample the search's progress, store it now and then, and return whether the search should stop."""
        self.sample(progress.seconds, progress.objective, progress.lower_bound)
        began = time.monotonic()
        if began >= self.next_report:
            # A site's plan also gets better in ways that its objective does not show.
            improved = progress.objective != self.stored_objective or isinstance(progress, SiteProgress)
            with suppress(RedisError):
                self.report(progress.evaluations, progress.schedule() if improved else None)
                self.stored_objective = progress.objective
            # Large schedules are slow to verify and store, and must leave the search most of its time.
            self.next_report = began + max(REPORT_SECONDS, 20 * (time.monotonic() - began))
        return self.over.is_set() or self.ticket.draining.is_set()

    def finish(self, result: Result) -> None:
        if retry_through_outage(self.ticket, partial(self.record, result)):
            note("job finished", job_id=self.job_id, objective=result.objective, seconds=result.solve_seconds)

    def record(self, result: Result) -> bool:
        self.sample(result.solve_seconds, result.objective, result.lower_bound)
        return self.report(result.evaluations, result)

    def sample(self, seconds: float, objective: float, lower_bound: float | None) -> None:
        if len(self.samples) >= MAX_SAMPLES:
            self.samples = self.samples[::2]
        if [(sample.objective, sample.lower_bound) for sample in self.samples[-2:]] == [(objective, lower_bound)] * 2:
            self.samples.pop()  # two samples are enough for a flat stretch
        self.samples.append(self.sample_model(seconds=round(seconds, 4), objective=objective, lower_bound=lower_bound))

    def report(self, evaluations: int, result: Result | None) -> bool:
        progress = {"time_limit_seconds": self.time_limit, "evaluations": evaluations, **dict(self.samples[-1])}
        return self.leases.record(self.job_id, self.ticket.id, progress, self.samples, result)
