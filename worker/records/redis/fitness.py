"""Whether a Redis of the user's own is fit for the service."""

import logging
from contextlib import suppress

from redis import Redis, RedisError, ResponseError
from redis.exceptions import AuthenticationError, MasterDownError, NoPermissionError, OutOfMemoryError, ReadOnlyError

from chargeplan.solver.inputs.errors import ConflictError
from chargeplan.worker.logs import note
from chargeplan.worker.records import keyspace
from chargeplan.worker.records.redis.connection import TIMEOUT_SECONDS, probe

RIGHTS = "~chargeplan:* ~rq:* &chargeplan:* +@all -@admin"
TRANSIENT_REFUSALS = ("MISCONF", "NOREPLICAS", "BUSY")


def check_fitness(redis: Redis) -> None:
    """Refuse a Redis that will never do as it is set up. A transient fault only gives a warning."""
    try:
        redis.time()
        warn_of_risks(redis)
        probe(redis)
        check_subscription(redis)
    except NoPermissionError as error:
        mend = f"it must be able to write, publish and subscribe, as with the ACL rules {RIGHTS}"
        raise ConflictError(f"the Redis user lacks a right ({error}): {mend}") from None
    except RedisError as error:
        if not is_transient(error):
            raise
        note("cannot use Redis yet; waiting for it", logging.WARNING)


def is_transient(error: RedisError) -> bool:
    if isinstance(error, OutOfMemoryError | ReadOnlyError | MasterDownError):
        return True
    if isinstance(error, ResponseError):
        return any(refusal in str(error) for refusal in TRANSIENT_REFUSALS)
    return not isinstance(error, AuthenticationError)


def check_subscription(redis: Redis) -> None:
    with redis.pubsub() as subscription:  # type: ignore[no-untyped-call]
        subscription.subscribe(keyspace.CHANGES)
        subscription.get_message(timeout=TIMEOUT_SECONDS)


def warn_of_risks(redis: Redis) -> None:
    for risk in risks(redis):
        note(risk, logging.WARNING)


def risks(redis: Redis) -> list[str]:
    """Return a warning for each setting of Redis that could lose data or keep the service from working."""
    found = []
    try:
        status = redis.info()
        if not status.get("aof_enabled"):
            found.append("Redis may lose data, API keys too, when it restarts: set appendonly yes")
        if (policy := status.get("maxmemory_policy", "noeviction")) != "noeviction":
            found.append(f"Redis may lose data, as its maxmemory-policy {policy} evicts: set it to noeviction")
    except ResponseError:
        found.append("Redis does not say whether it may lose data: let its user run INFO")
    with suppress(ResponseError):  # hosted servers often hide CONFIG
        if redis.config_get("appendfsync").get("appendfsync", "always") != "always":
            found.append("Redis may lose its latest data in a power cut: set appendfsync always")
    try:
        redis.eval("return 1", 0)
    except ResponseError:
        found.append("Redis runs no scripts, so cancelling and revoking will fail when it is full: allow EVAL")
    return found
