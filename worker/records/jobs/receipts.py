"""Receipts, by which a request that is sent again with its idempotency key gives the same job."""

import hashlib
import json

from redis import Redis
from redis.client import Pipeline

from chargeplan.solver.inputs.errors import Fault, InvalidInputError
from chargeplan.worker.records import formats, keyspace
from chargeplan.worker.records.jobs.models import parse_summary
from chargeplan.worker.records.redis.replies import raw
from chargeplan.worker.records.scopes import Scope
from chargeplan.worker.settings import DAY_SECONDS

IDEMPOTENCY_SECONDS = DAY_SECONDS


class Receipt:
    """The record of an idempotency key. Each station and site has keys of its own, and all operators share theirs."""

    def __init__(self, idempotency_key: str, scope: Scope | None, fingerprint: str) -> None:
        self.scope, self.fingerprint, name = scope, fingerprint, scope and scope.name
        self.key = receipt_key(json.dumps([name, idempotency_key]))
        # Format 1 joined the two with a space, so what is found there may be another station's.
        self.format_1_key = receipt_key(f"{name or ''} {idempotency_key}")

    def earlier_job(self, redis: Redis) -> str | None:
        """Return the id of the job that this key made before, or None. Raise if that was for another request."""
        for receipt in map(json.loads, filter(None, redis.mget(self.key, self.format_1_key))):
            summary = redis.hget(keyspace.job(receipt["job"]), "summary")
            if summary is None or parse_summary(raw(summary)).scope != self.scope:
                continue
            if receipt["fingerprint"] != self.fingerprint:
                message = "was used before with another request: send the same request, or a new key"
                raise InvalidInputError(Fault(field="Idempotency-Key", message=message))
            return str(receipt["job"])
        return None

    def write(self, pipe: Pipeline, job_id: str) -> None:
        receipt = {"format": formats.FORMAT, "job": job_id, "fingerprint": self.fingerprint}
        pipe.set(self.key, json.dumps(receipt), ex=IDEMPOTENCY_SECONDS)


def receipt_key(name: str) -> str:
    return keyspace.idempotency(hashlib.sha256(name.encode()).hexdigest())
