"""The two RQ queues. A ticket on them only names a record, which is the truth, so a spare one is harmless.

A job's ticket starts whichever job has its turn, so there need only be as many tickets as queued jobs.
"""

import secrets
from typing import NamedTuple

from redis import Redis
from redis.client import Pipeline
from rq import Queue
from rq.serializers import JSONSerializer

from chargeplan.solver.inputs.options import MAX_SECONDS

FAILED_TICKET_SECONDS = 600


class TicketQueue(NamedTuple):
    name: str
    task: str  # stored in each ticket, so it stays as it is when the function moves

    def bind(self, redis: Redis) -> Queue:
        queue = Queue(self.name, connection=redis, serializer=JSONSerializer)
        # RQ would otherwise ask for the version with every ticket. This is the oldest that the service supports.
        queue.redis_server_version = (6, 2, 0)
        return queue

    def enqueue(self, redis: Redis, pipe: Pipeline, subject: str, at_front: bool = False) -> None:
        """Add a ticket as part of the transaction in `pipe`."""
        self.bind(redis).enqueue_call(
            self.task,
            args=(subject,),
            job_id=f"{subject.encode().hex()}-{secrets.token_hex(8)}",
            timeout=2 * MAX_SECONDS,
            result_ttl=0,
            failure_ttl=FAILED_TICKET_SECONDS,
            at_front=at_front,
            pipeline=pipe,
        )

    def waiting(self, redis: Redis) -> set[str]:
        """Return the job ids or scope names that have a ticket in the queue."""
        return {bytes.fromhex(ticket.partition("-")[0]).decode() for ticket in self.bind(redis).get_job_ids()}


JOBS = TicketQueue("chargeplan-jobs", "worker.job_task.run_job")
REPLANS = TicketQueue("chargeplan-replans", "worker.replan_task.run_replan")
