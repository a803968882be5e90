"""RQ's workers, set up for this service."""

import os
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from redis import RedisError
from redis.client import Pipeline
from rq import Queue, SimpleWorker, Worker
from rq.executions import Execution
from rq.job import Job
from rq.serializers import JSONSerializer
from rq.worker import BaseWorker

from chargeplan.solver.compiled.stages import Stage
from chargeplan.solver.inputs.errors import NotFoundError
from chargeplan.solver.warm_up import ALL, EVENTS, SEARCHES
from chargeplan.worker.processes.supervisor import die_with
from chargeplan.worker.records import keyspace
from chargeplan.worker.records.formats import NewerFormatError
from chargeplan.worker.records.jobs.leases import JobLeases
from chargeplan.worker.records.jobs.store import JobStore
from chargeplan.worker.records.queues import JOBS, REPLANS, TicketQueue
from chargeplan.worker.records.redis.connection import TIMEOUT_SECONDS, connect
from chargeplan.worker.records.scopes import Scope
from chargeplan.worker.settings import Settings
from chargeplan.worker.tasks.job import run_job
from chargeplan.worker.tasks.replan import run_replan
from chargeplan.worker.tasks.ticket import Ticket

ALIVE_SECONDS = 5
COMPILING_SECONDS = 2

# A ticket names its task as the queue has always stored it, wherever the function is now.
TASKS: dict[str, Callable[[Ticket, str], None]] = {JOBS.task: run_job, REPLANS.task: run_replan}


class TicketJob(Job):
    """An RQ job that looks its task up in TASKS, where RQ would import it by name, and hands it the ticket."""

    ticket: Ticket

    @property
    def func(self) -> Callable[[str], None]:
        return partial(TASKS[self.func_name or ""], self.ticket)


class ServiceWorker(BaseWorker):
    niceness = 0
    max_connection_wait_time = 0.25  # RQ would back off for up to a minute

    def __init__(self, queue: TicketQueue, redis_url: str, settings: Settings) -> None:
        # RQ lengthens its own connection's timeout for blocking reads, so tasks get another.
        connection, self.redis = connect(redis_url), connect(redis_url)
        self.settings, self.draining = settings, threading.Event()
        self.uncompiled = ALL
        super().__init__(
            [queue.bind(connection)],
            connection=connection,
            serializer=JSONSerializer,
            job_class=TicketJob,
            job_monitoring_interval=1,
            worker_ttl=30,
            maintenance_interval=60,
        )

    @property
    def dequeue_timeout(self) -> int:
        return 1

    @property
    def connection_timeout(self) -> int:
        """Return the socket timeout in seconds. RQ's ten seconds more would keep a worker waiting on a dead primary."""
        return self.dequeue_timeout + int(TIMEOUT_SECONDS)

    def maintain_heartbeats(self, job: Job, execution: Execution) -> None:
        """Send heartbeats and ignore Redis errors, at which RQ would quit and kill the running job."""
        with suppress(RedisError):
            super().maintain_heartbeats(job, execution)

    def heartbeat(self, timeout: int | None = None, pipeline: Pipeline | None = None) -> None:
        """Send RQ's heartbeat and a short-lived one, since RQ's lasts over a minute, too long for a readiness check."""
        pipe = pipeline if pipeline is not None else self.connection.pipeline()
        super().heartbeat(timeout, pipe)
        pipe.set(keyspace.worker_alive(self.queues[0].name), self.name, ex=ALIVE_SECONDS)
        self.uncompiled = [stage for stage in self.uncompiled if not stage.is_compiled]
        if self.uncompiled:
            pipe.set(keyspace.COMPILING, self.name, ex=COMPILING_SECONDS)
        if pipeline is None:
            pipe.execute()

    def subscribe(self) -> None:
        """Take no commands through RQ: leases stop jobs, and its listener thread would be there when we fork."""

    def stages_for(self, ticket: Job) -> list[Stage]:
        raise NotImplementedError

    def execute_job(self, job: Job, queue: Queue) -> None:
        """Load the kernels first: a job then stays queued while they compile, and later work horses inherit them."""
        with suppress(RedisError, NotFoundError, NewerFormatError, ValueError):  # the task handles these
            while stages := [stage for stage in self.stages_for(job) if not stage.is_loaded]:
                if not self.load(stages[0]):
                    break
        super().execute_job(job, queue)

    def load(self, stage: Stage) -> bool:
        """Load a stage and return whether that worked. A thread does it, so that heartbeats and signals go on."""
        loading = threading.Thread(target=stage.load, daemon=True)
        loading.start()
        loading.join(1)
        while loading.is_alive():
            with suppress(RedisError):
                self.heartbeat()
            loading.join(1)
        return stage.is_loaded

    def perform_job(self, job: Job, queue: Queue, execution: Execution) -> bool:
        assert isinstance(job, TicketJob)
        job.ticket = Ticket(job.id, self.redis, self.settings, self.draining)
        return super().perform_job(job, queue, execution)

    def handle_warm_shutdown_request(self) -> None:
        self.draining.set()

    def serve(self) -> None:
        os.nice(self.niceness)
        self.work(logging_level="WARNING")


class JobWorker(ServiceWorker, Worker):
    """A worker that forks a work horse for each job, so that its memory is given back and a crash costs one try."""

    niceness = 10  # answers to controllers, and then re-plans, come before batch work

    def stages_for(self, ticket: Job) -> list[Stage]:
        jobs = JobStore(self.redis, self.settings)
        if (turn := jobs.turns.next()) is None:
            return []
        job = jobs.summary(turn[1])
        return [SEARCHES[job.models.kind][job.algorithm]]

    def fork_work_horse(self, job: Job, queue: Queue) -> None:
        self.own_pid = os.getpid()
        super().fork_work_horse(job, queue)

    def setup_work_horse_signals(self) -> None:
        die_with(self.own_pid)
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, lambda *_: self.draining.set())

    def handle_warm_shutdown_request(self) -> None:
        super().handle_warm_shutdown_request()
        if self.horse_pid:
            with suppress(ProcessLookupError):
                os.kill(self.horse_pid, signal.SIGTERM)

    def handle_work_horse_killed(self, job: Job, retpid: int, ret_val: int | None, rusage: Any) -> None:
        """Release the killed process's job for another try now, rather than when its lease runs out."""
        code = os.waitstatus_to_exitcode(ret_val or 0)
        how = f"was killed by {signal.Signals(-code).name}" if code < 0 else f"ended with status {code}"
        JobLeases(JobStore(self.redis, self.settings)).release_held(job.id, f"its process {how}")


class ReplanWorker(ServiceWorker, SimpleWorker):
    """A worker that does not fork, since re-plans are many and short, and a fork would cost as much as one."""

    niceness = 5

    def stages_for(self, ticket: Job) -> list[Stage]:
        kind = Scope.named(ticket.args[0]).kind
        return [EVENTS[kind], SEARCHES[kind]["hybrid"]]
