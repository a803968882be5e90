"""The processes that one `serve` or `worker` command runs behind the queues."""

import time
from functools import partial

from redis import RedisError

from chargeplan.worker.processes.rq_workers import JobWorker, ReplanWorker, ServiceWorker
from chargeplan.worker.processes.supervisor import Child
from chargeplan.worker.processes.sweeper import sweep_forever
from chargeplan.worker.records import queues
from chargeplan.worker.records.redis.connection import connect, probe
from chargeplan.worker.settings import Settings


def worker_children(redis_url: str, settings: Settings) -> list[Child]:
    """Return the sweeper, the job workers, and separate re-plan workers, so that a re-plan never waits for a job."""
    children = [Child("sweeper", partial(sweep_forever, redis_url, settings))]
    for name, kind, queue, count in (
        ("worker", JobWorker, queues.JOBS, settings.workers),
        ("replanner", ReplanWorker, queues.REPLANS, (settings.workers + 1) // 2),
    ):
        children += [Child(name, partial(work, kind, queue, redis_url, settings)) for _ in range(count)]
    return children


def work(kind: type[ServiceWorker], queue: queues.TicketQueue, redis_url: str, settings: Settings) -> None:
    while not takes_writes(redis_url):
        time.sleep(0.25)
    kind(queue, redis_url, settings).serve()


def takes_writes(redis_url: str) -> bool:
    try:
        with connect(redis_url) as redis:
            probe(redis)
    except RedisError:
        return False
    return True
