"""The limit on requests a second."""

import time
from collections import Counter

from chargeplan.worker.records.limits import BusyError


class RateLimit:
    """A limit on each caller's requests within each second of the clock, counted in this process alone."""

    def __init__(self, per_second: int) -> None:
        self.per_second = per_second
        self.second = 0
        self.counts: Counter[str] = Counter()

    def admit(self, caller: str) -> None:
        if (second := int(time.monotonic())) != self.second:
            self.second, self.counts = second, Counter()
        self.counts[caller] += 1
        if self.counts[caller] > self.per_second:
            raise BusyError(f"more than {self.per_second:,} requests a second: slow down, or long-poll with ?wait=")
