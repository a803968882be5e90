"""Every Redis key that the service writes, and how to reach them. docs/storage.md gives owners and retention."""

from typing import Any

from redis import Redis
from redis.backoff import NoBackoff
from redis.retry import Retry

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


def worker_alive(queue: str) -> str:
    return f"chargeplan:worker-alive:{queue}"


class NewerFormatError(Exception):
    """A record was written by a later version, and reading it by this version's rules could damage it."""


def check_format(version: bytes | int) -> None:
    if int(version) > FORMAT:
        raise NewerFormatError(f"a record has format {int(version)}, but this version reads up to {FORMAT}: upgrade")


def connect(url: str, timeout: float = TIMEOUT_SECONDS) -> Any:
    """A client that fails at once rather than retries: a command that is sent twice could take effect twice.

    It is untyped because redis-py declares each reply as a union of every protocol's and mode's.
    """
    return Redis.from_url(
        url, socket_timeout=timeout, socket_connect_timeout=timeout, retry=Retry(NoBackoff(), 0), max_connections=1000
    )
