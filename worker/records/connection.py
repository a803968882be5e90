"""How Redis is reached."""

from typing import Any

from redis import Redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from worker.records import keyspace

TIMEOUT_SECONDS = 2.0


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
    redis.set(keyspace.PROBE, 1, ex=1)
