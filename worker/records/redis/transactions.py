"""Writes that are made whole or not at all."""

import sys
from collections.abc import Callable
from typing import TypeVar

from redis import Redis, WatchError
from redis.client import Pipeline

from chargeplan.worker.records import keyspace

Result = TypeVar("Result")

# A full Redis refuses every transaction, but lets a script run to its end once that has made a write.
DESPITE_FULL_MEMORY = """
if (redis.call('HGET', KEYS[1], ARGV[1]) or '') ~= ARGV[2] then return 0 end
redis.call('DEL', KEYS[2])
local at = 3
while at <= #ARGV do
    local words = tonumber(ARGV[at])
    redis.call(unpack(ARGV, at + 1, at + words))
    at = at + words + 1
end
return 1
"""


def transact(redis: Redis, change: Callable[[Pipeline], Result], *watched: str) -> Result:
    """Run `change` as a transaction and return its result. Retry if another wrote to a watched key in between."""
    being_handled = sys.exception()
    with redis.pipeline() as pipe:
        while True:
            try:
                if watched:
                    pipe.watch(*watched)  # type: ignore[no-untyped-call]
                outcome = change(pipe)
                pipe.execute()
                return outcome
            except WatchError as error:
                raise_if_connection_lost(error, being_handled)


def raise_if_connection_lost(error: WatchError, being_handled: BaseException | None = None) -> None:
    """Re-raise a WatchError that stands for a lost connection: the write may have been made, so it is not retried.

    Only the error's context tells it from a conflict. `being_handled` is the context that it has in any case.
    """
    if error.__context__ is not being_handled:
        raise error


def execute_despite_full_memory(redis: Redis, pipe: Pipeline, key: str, field: str | bytes, seen: bytes) -> bool:
    """Make the writes in `pipe` as one, or return False if a field of the hash `key` is no longer as it was `seen`.

    This is for the few small writes that free room or lock someone out.
    """
    words = [word for command, _ in pipe.command_stack for word in (len(command), *command)]
    return bool(redis.eval(DESPITE_FULL_MEMORY, 2, key, keyspace.PROBE, field, seen, *words))
