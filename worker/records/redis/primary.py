"""Which server takes writes now, as far as this process knows."""

import time
from collections import deque
from typing import Any

from redis import ConnectionError, ConnectionPool, Redis, RedisError, ResponseError
from redis.backoff import NoBackoff
from redis.exceptions import AuthenticationError
from redis.retry import Retry

from chargeplan.worker.records.redis.address import Address

ASK_SECONDS = 0.5
SENTINEL_TIMEOUT_SECONDS = 0.5


class Primary:
    """A primary at a fixed address, behind which a DNS name or a proxy may put another server."""

    def __init__(self, identifies: bool) -> None:
        self.generation = 0  # a connection from an earlier one is made anew before it is used
        self.identifies = identifies  # whether each new connection asks which server it has reached
        self.run_id: str | None = None
        self.server_changes = 0

    def mark_suspect(self) -> None:
        """Make every connection reconnect, because one of them found the server gone or demoted."""
        self.generation += 1

    def meet(self, run_id: str) -> None:
        if self.run_id not in (None, run_id):
            self.server_changes += 1
            self.generation += 1
        self.run_id = run_id

    def locate(self) -> tuple[str, int] | None:
        """Return the primary's host and port, or None if the URL gives them."""
        return None

    def promotable(self) -> set[str]:
        """Return the replicas, as HOST:PORT, that are known to be able to become the primary."""
        return set()


class SentinelPrimary(Primary):
    """A primary whose address is asked of Sentinels.

    redis-py's own pool asks them only when it connects. It would go on writing to a primary that has been replaced
    but not yet told so, and would stop when the Sentinels do.
    """

    def __init__(self, address: Address, identifies: bool) -> None:
        super().__init__(identifies)
        limits: dict[str, Any] = dict.fromkeys(("socket_timeout", "socket_connect_timeout"), SENTINEL_TIMEOUT_SECONDS)
        pools = (ConnectionPool(**options | limits, retry=Retry(NoBackoff(), 0)) for options in address.sentinels)
        self.sentinels = deque(map(Redis.from_pool, pools))
        self.name = address.name
        self.place: tuple[str, int] | None = None
        self.replicas: set[str] = set()
        self.next_lookup = 0.0

    def mark_suspect(self) -> None:
        super().mark_suspect()
        self.sentinels.rotate(-1)  # the one that was asked may be cut off from the others
        self.next_lookup = 0

    def locate(self) -> tuple[str, int] | None:
        if self.place is None or time.monotonic() >= self.next_lookup:
            began = time.monotonic()
            self.next_lookup = began + ASK_SECONDS
            try:
                self.ask_sentinels()
            except RedisError:
                if self.place is None:
                    raise
                # Ask silent Sentinels less often, so that they do not delay commands to a healthy primary.
                self.next_lookup = began + max(ASK_SECONDS, 10 * (time.monotonic() - began))
        return self.place

    def promotable(self) -> set[str]:
        return self.replicas

    def ask_sentinels(self) -> None:
        failures = []
        for sentinel in list(self.sentinels):
            try:
                return self.ask(sentinel)
            except RedisError as error:
                failures.append(error)
                self.sentinels.rotate(-1)
        if all(isinstance(failure, AuthenticationError | ResponseError) for failure in failures):
            mend = "check the primary's name in the URL, and its sentinel_password"
            raise ResponseError(f"no Sentinel tells of a primary {self.name!r} ({failures[0]}): {mend}")
        raise ConnectionError(f"no Sentinel answers ({failures[0]})")

    def ask(self, sentinel: Redis) -> None:
        pipe = sentinel.pipeline(transaction=False)
        pipe.execute_command("SENTINEL GET-MASTER-ADDR-BY-NAME", self.name)  # type: ignore[no-untyped-call]
        pipe.sentinel_slaves(self.name)
        (host, port), replicas = pipe.execute()
        place = (host.decode() if isinstance(host, bytes) else host, int(port))
        # While a fail-over is being finished, the new primary is still listed among the replicas.
        others = (replica for replica in replicas if (replica["ip"], replica["port"]) != place)
        self.replicas = {f"{replica['ip']}:{replica['port']}" for replica in others if could_be_promoted(replica)}
        if place != self.place:
            self.place = place
            self.generation += 1


def could_be_promoted(replica: dict[str, Any]) -> bool:
    """Return whether a replica could become primary. One that is down may; a former primary must first be a replica."""
    is_unseen = not replica["runid"] and (replica["is_sdown"] or replica["is_disconnected"])
    return replica["slave-priority"] != 0 and replica["role-reported"] != "master" and not is_unseen
