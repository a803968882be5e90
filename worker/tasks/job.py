"""The task that solves a job."""

import logging
import threading
import time
from contextlib import suppress

from redis import RedisError

from solver.inputs.errors import NotFoundError
from solver.station.schedule import Schedule
from solver.station.solving import Progress, solve
from worker.logs import describe, note
from worker.records.job_leases import JobLeases
from worker.records.job_store import JobStore
from worker.records.jobs import JobProgress, Sample
from worker.settings import cores
from worker.tasks.ticket import Ticket

RENEW_SECONDS = 0.5
REPORT_SECONDS = 0.25
FINISH_PATIENCE_SECONDS = 30
MAX_SAMPLES = 200


def run_job(ticket: Ticket, job_id: str) -> None:
    leases = JobLeases(JobStore(ticket.redis, ticket.settings))
    try:
        if leases.claim(job_id, ticket.id):
            Run(leases, job_id, ticket).perform()
    except NotFoundError:
        return
    except RedisError:
        note("lost Redis; the job will run again", logging.WARNING, job_id=job_id)
    except Exception as error:
        note("job crashed", logging.ERROR, job_id=job_id)
        leases.release(job_id, ticket.id, describe(error))


class Run:
    """One try at a job, under a lease."""

    def __init__(self, leases: JobLeases, job_id: str, ticket: Ticket) -> None:
        self.leases, self.job_id, self.ticket = leases, job_id, ticket
        self.over = threading.Event()
        self.samples: list[Sample] = []
        self.stored_objective: int | None = None
        self.next_report = 0.0
        self.time_limit = 0.0

    def perform(self) -> None:
        note("job started", job_id=self.job_id)
        threading.Thread(target=self.keep_lease, daemon=True).start()
        try:
            request = self.leases.jobs.request(self.job_id)
            self.time_limit = request.solver.seconds
            request.solver.threads = min(request.solver.threads, cores())
            schedule = solve(request, request.solver, self.on_progress)
            if schedule.stop_reason != "cancelled":
                self.finish(schedule)
            elif self.ticket.draining.is_set():
                self.record(schedule.model_copy(update={"stop_reason": None}))
                self.leases.release(self.job_id, self.ticket.id, cause=None)
                note("job handed back", job_id=self.job_id)
        finally:
            self.over.set()

    def keep_lease(self) -> None:
        while not self.over.wait(RENEW_SECONDS):
            with suppress(RedisError):
                if not self.leases.renew(self.job_id, self.ticket.id):
                    self.over.set()

    def on_progress(self, progress: Progress) -> bool:
        self.sample(progress.seconds, progress.objective, progress.lower_bound)
        began = time.monotonic()
        if began >= self.next_report:
            improved = progress.objective != self.stored_objective
            with suppress(RedisError):
                self.report(progress.evaluations, progress.schedule() if improved else None)
                self.stored_objective = progress.objective
            # Large schedules are slow to verify and store, and must leave the search most of its time.
            self.next_report = began + max(REPORT_SECONDS, 20 * (time.monotonic() - began))
        return self.over.is_set() or self.ticket.draining.is_set()

    def finish(self, schedule: Schedule) -> None:
        """Hold on to the result through a short outage."""
        give_up = time.monotonic() + FINISH_PATIENCE_SECONDS
        while True:
            try:
                if self.record(schedule):
                    note(
                        "job finished", job_id=self.job_id, objective=schedule.objective, seconds=schedule.solve_seconds
                    )
                return
            except RedisError:
                if time.monotonic() > give_up or self.ticket.draining.wait(RENEW_SECONDS):
                    raise

    def record(self, schedule: Schedule) -> bool:
        self.sample(schedule.solve_seconds, schedule.objective, schedule.lower_bound)
        return self.report(schedule.evaluations, schedule)

    def sample(self, seconds: float, objective: int, lower_bound: int | None) -> None:
        if len(self.samples) >= MAX_SAMPLES:
            self.samples = self.samples[::2]
        if [(sample.objective, sample.lower_bound) for sample in self.samples[-2:]] == [(objective, lower_bound)] * 2:
            self.samples.pop()  # two samples are enough for a flat stretch
        self.samples.append(Sample(seconds=round(seconds, 4), objective=objective, lower_bound=lower_bound))

    def report(self, evaluations: int, schedule: Schedule | None) -> bool:
        progress = JobProgress(time_limit_seconds=self.time_limit, evaluations=evaluations, **dict(self.samples[-1]))
        return self.leases.record(self.job_id, self.ticket.id, progress, self.samples, schedule)
