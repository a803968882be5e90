"""How Redis is reached."""

from collections.abc import Callable
from typing import TypeVar, cast

from redis import Redis
from redis.backoff import NoBackoff
from redis.client import Pipeline
from redis.retry import Retry

from worker.records import keyspace

Outcome = TypeVar("Outcome")

TIMEOUT_SECONDS = 2.0


def connect(url: str) -> Redis:
    """A client that fails at once rather than retries: a command that is sent twice could take effect twice."""
    return Redis.from_url(
        url,
        socket_timeout=TIMEOUT_SECONDS,
        socket_connect_timeout=TIMEOUT_SECONDS,
        retry=Retry(NoBackoff(), 0),
        max_connections=1000,
    )


def transact(redis: Redis, change: Callable[[Pipeline], Outcome], *watched: str) -> Outcome:
    """Run `change` as a transaction, and again if another wrote to a watched key in between."""
    return cast(
        Outcome, redis.transaction(cast(Callable[[Pipeline], None], change), *watched, value_from_callable=True)
    )


def probe(redis: Redis) -> None:
    """Raise unless Redis takes writes. A full server still answers a ping."""
    redis.set(keyspace.PROBE, 1, ex=1)
