"""The set-ups of stations and sites, which are stored apart from what events change.

A set-up can hold thousands of limits or prices. An event neither reads nor writes them: its record names the set-up by
a digest, and each process keeps those that it has met, with all that was worked out from them.
"""

import hashlib
import threading
from functools import cache
from typing import Any, Generic, TypeVar

from cachetools import LRUCache
from pydantic import BaseModel

from chargeplan.worker.records import formats

CACHED_BYTES = 16 * 2**20  # as JSON; they take some ten times that

Config = TypeVar("Config", bound=BaseModel)


class Setups(Generic[Config]):
    def __init__(self, model: type[Config]) -> None:
        self.model, self.lock = model, threading.Lock()
        self.known: LRUCache[str, tuple[Config, int]] = LRUCache(CACHED_BYTES, lambda entry: entry[1])

    def find(self, digest: str) -> Config | None:
        with self.lock:
            return self.known[digest][0] if digest in self.known else None

    def load(self, stored: bytes) -> Config:
        config = self.model.model_validate(formats.load(stored)["setup"])
        self.remember(stored, config)
        return config

    def dump(self, config: Config) -> tuple[str, bytes]:
        """Cache a set-up, and return its digest and the record to store."""
        stored = formats.dump(setup=config.model_dump(mode="json", exclude_none=True))
        return self.remember(stored, config), stored

    def remember(self, stored: bytes, config: Config) -> str:
        digest = hashlib.sha256(stored).hexdigest()[:32]
        with self.lock:
            self.known[digest] = config, min(len(stored), CACHED_BYTES)
        return digest


@cache
def setups_of(model: type[BaseModel]) -> Setups[Any]:
    """Return this process's one cache of the set-ups of a model."""
    return Setups(model)
