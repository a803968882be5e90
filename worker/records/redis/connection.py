"""How Redis is reached, and reached again after a fault or a fail-over."""

import re
from functools import cache
from typing import Any

from redis import Connection, ConnectionError, ConnectionPool, Redis, SSLConnection, TimeoutError
from redis.backoff import NoBackoff
from redis.client import Pipeline
from redis.connection import AbstractConnection, UnixDomainSocketConnection
from redis.exceptions import MasterDownError, ReadOnlyError
from redis.retry import Retry

from chargeplan.worker.records import keyspace
from chargeplan.worker.records.redis.address import read_address
from chargeplan.worker.records.redis.primary import Primary, SentinelPrimary

TIMEOUT_SECONDS = 2.0
SIGNS_OF_A_FAIL_OVER = (ConnectionError, TimeoutError, ReadOnlyError, MasterDownError)


class FollowsPrimary(AbstractConnection):
    """A connection that is reopened once the primary is suspect, since a demoted server keeps its connections open."""

    def __init__(self, primary: Primary, **options: Any) -> None:
        super().__init__(**options)
        self.primary, self.generation = primary, -1

    def connect_check_health(self, check_health: bool = True, retry_socket_connect: bool = True) -> None:
        """Connect anew if the primary may have changed. The pool calls this each time it hands the connection out."""
        place = self.primary.locate()
        if self.is_connected and self.generation == self.primary.generation:
            return
        self.disconnect()  # type: ignore[no-untyped-call]
        self.generation = self.primary.generation
        if place is not None:
            self.host, self.port = place
        try:
            super().connect_check_health(check_health, retry_socket_connect)
        except SIGNS_OF_A_FAIL_OVER:
            self.mark_suspect()
            raise
        if self.primary.identifies:
            self.identify()

    def identify(self) -> None:
        try:
            self.send_command("INFO", "server")  # type: ignore[no-untyped-call]
            self.primary.meet(re.findall(r"run_id:(\w+)", str(self.read_response()))[0])
        except BaseException:
            self.disconnect()  # type: ignore[no-untyped-call]
            raise

    def read_response(self, *arguments: Any, **options: Any) -> Any:
        try:
            return super().read_response(*arguments, **options)
        except SIGNS_OF_A_FAIL_OVER:
            self.mark_suspect()
            raise

    def mark_suspect(self) -> None:
        if self.generation == self.primary.generation:
            self.primary.mark_suspect()


class OverTcp(FollowsPrimary, Connection):
    pass


class OverTls(FollowsPrimary, SSLConnection):
    pass


class OverUnixSocket(FollowsPrimary, UnixDomainSocketConnection):
    pass


FOLLOWERS = {Connection: OverTcp, SSLConnection: OverTls, UnixDomainSocketConnection: OverUnixSocket}


def connect(url: str, identifies: bool = False) -> Redis:
    """Return a client that fails at once rather than retries, since a command sent twice could take effect twice.

    With `identifies` it asks each server for its run id, which waiting for replicas needs.
    """
    address = read_address(url)
    options = {
        "socket_timeout": TIMEOUT_SECONDS,
        "socket_connect_timeout": TIMEOUT_SECONDS,
        "retry": Retry(NoBackoff(), 0),
        "max_connections": 1000,
        **address.options,
        "connection_class": FOLLOWERS[address.options.get("connection_class", Connection)],
        "primary": primary_at(url, identifies),
    }
    return Redis.from_pool(ConnectionPool(**options))


@cache
def primary_at(url: str, identifies: bool) -> Primary:
    """Return the one Primary for a URL, so that all clients in this process and its forks share what they learn."""
    address = read_address(url)
    return SentinelPrimary(address, identifies) if address.sentinels else Primary(identifies)


def primary_of(redis: Redis) -> Primary:
    primary: Primary = redis.get_connection_kwargs()["primary"]
    return primary


def probe(redis: Redis) -> None:
    """Raise unless Redis takes each kind of write that the service makes. A full one still answers a ping."""
    pipe = redis.pipeline()
    for key in (keyspace.PROBE, keyspace.QUEUE_PROBE):
        pipe.set(key, 1, ex=1)
        pipe.delete(key)
    for command in (("HSET", "field", 1), ("ZADD", 0, "member"), ("SADD", "member"), ("RPUSH", "item")):
        pipe.execute_command(command[0], keyspace.PROBE, *command[1:])  # type: ignore[no-untyped-call]
        pipe.delete(keyspace.PROBE)
    pipe.publish(keyspace.CHANGES, keyspace.PROBE)
    pipe.execute()


def pulse(pipe: Pipeline) -> None:
    """Add commands that only a primary takes, and that go on to its replicas, but need neither memory nor disk."""
    pipe.delete(keyspace.PROBE)
    pipe.publish(keyspace.CHANGES, keyspace.PROBE)
