"""Every Redis key that the service writes, and how to reach them. docs/storage.md gives owners and retention."""

from typing import Any, TypeVar

from pydantic import BaseModel
from redis import Redis
from redis.backoff import NoBackoff
from redis.retry import Retry

Record = TypeVar("Record", bound=BaseModel)

FORMAT = 1
TIMEOUT_SECONDS = 2.0

CHANGES = "chargeplan:changes"  # a channel: each message is the key of a record that changed
JOBS = "chargeplan:jobs"
JOB_EXPIRY = "chargeplan:job-expiry"
STATIONS = "chargeplan:stations"
OPTIMIZING = "chargeplan:optimizing"
CONFLICTS = "chargeplan:conflicts"
API_KEYS = "chargeplan:api-keys"
METRICS = "chargeplan:metrics"
PROBE = "chargeplan:probe"


def job(job_id: str) -> str:
    return f"chargeplan:job:{job_id}"


def jobs_with(status: str) -> str:
    return f"chargeplan:jobs:{status}"


def jobs_of(station_id: str) -> str:
    return f"chargeplan:station-jobs:{station_id}"


def lease(ticket: str) -> str:
    return f"chargeplan:lease:{ticket}"


def idempotency(digest: str) -> str:
    return f"chargeplan:idempotency:{digest}"


def station(station_id: str) -> str:
    return f"chargeplan:station:{station_id}"


def history(station_id: str) -> str:
    return f"chargeplan:history:{station_id}"


def last_stay(station_id: str, ev_id: str) -> str:
    return f"chargeplan:last-visit:{station_id}/{ev_id}"  # a station's id has no slash


def replan_lease(station_id: str) -> str:
    return f"chargeplan:replan-lease:{station_id}"


def right_of_way(station_id: str) -> str:
    return f"chargeplan:right-of-way:{station_id}"


def worker_alive(queue: str) -> str:
    return f"chargeplan:worker-alive:{queue}"


class NewerFormatError(Exception):
    """A record was written by a later version, and reading it by this version's rules could damage it."""


def check_format(version: bytes | int) -> None:
    if int(version) > FORMAT:
        raise NewerFormatError(f"a record has format {int(version)}, but this version reads up to {FORMAT}: upgrade")


def parse(model: type[Record], stored: bytes) -> Record:
    """Read a JSON record. Its format is its first field, and is checked before the rest is trusted to fit."""
    check_format(stored.partition(b",")[0].removeprefix(b'{"format":'))
    return model.model_validate_json(stored)


def connect(url: str) -> Any:
    """A client that fails at once rather than retries: a command that is sent twice could take effect twice.

    It is untyped because redis-py declares each reply as a union of every protocol's and mode's.
    """
    return Redis.from_url(
        url,
        socket_timeout=TIMEOUT_SECONDS,
        socket_connect_timeout=TIMEOUT_SECONDS,
        retry=Retry(NoBackoff(), 0),
        max_connections=1000,
    )


def probe(redis: Any) -> None:
    """Raise unless Redis takes writes. A full server still answers a ping."""
    redis.set(PROBE, 1, ex=1)
