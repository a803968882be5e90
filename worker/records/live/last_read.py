"""The records that a process has read last, so that it parses each only once for all its polls and events."""

import threading
from typing import Generic, TypeVar

from cachetools import LRUCache

CACHED_BYTES = 2**19  # as stored; parsed, they take up to fifty times that

Record = TypeVar("Record")


class LastRead(Generic[Record]):
    """A cache of parsed records by their stored bytes. They are shared, so nobody may change one in place."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.records: LRUCache[bytes, tuple[Record, int]] = LRUCache(CACHED_BYTES, lambda entry: entry[1])

    def find(self, stored: bytes) -> Record | None:
        with self.lock:
            return self.records[stored][0] if stored in self.records else None

    def keep(self, stored: bytes, record: Record) -> Record:
        if len(stored) <= CACHED_BYTES:
            with self.lock:
                self.records[stored] = record, len(stored)
        return record
