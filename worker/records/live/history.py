"""Ended stays: all of them in order for operators, and each car's last few, by which late events are recognised."""

import time
from collections.abc import Callable, Sequence
from typing import Any, Generic

from cachetools import LRUCache
from redis import Redis
from redis.client import Pipeline

from chargeplan.solver.stays.experience import Experience
from chargeplan.solver.stays.state import StayT
from chargeplan.worker.records import formats, keyspace
from chargeplan.worker.records.migrations import ended_stay_from_format_1, stay_from_format_2
from chargeplan.worker.records.redis.replies import scored
from chargeplan.worker.settings import DAY_SECONDS, Settings

REMEMBERED_STAYS = 20
LEARNT_STAYS = 3000
# By uid and edition, when the newest stay was recorded, and the stays. Only a re-plan worker's one thread uses it.
STAY_CACHE: LRUCache[tuple[str, int], tuple[float, list[Any]]] = LRUCache(
    20 * LEARNT_STAYS, lambda entry: 1 + len(entry[1])
)


class History(Generic[StayT]):
    """The ended stays of one station or site. `uid` tells it from a deleted one of the same name."""

    def __init__(
        self, redis: Redis, settings: Settings, model: type[StayT], name: str, uid: str, zone: str | None
    ) -> None:
        self.redis, self.model, self.name, self.uid, self.zone = redis, model, name, uid, zone
        self.seconds = max(1, round(settings.history_retention_days * DAY_SECONDS))
        self.fetched: dict[str, Any] = {}  # by car, the record of its last stays

    def of_car(self, ev_id: str) -> list[StayT]:
        """Return a car's last few ended stays, oldest first."""
        if ev_id not in self.fetched:
            self.fetched[ev_id] = self.redis.get(keyspace.last_stay(self.name, ev_id))
        if self.fetched[ev_id] is None or (record := formats.load(self.fetched[ev_id]))["station_uid"] != self.uid:
            return []
        return self.stays_in(record)

    def stays_in(self, record: dict[str, Any]) -> list[StayT]:
        stays = [ended_stay_from_format_1(record["visit"], self.zone)] if record["format"] == 1 else record["visits"]
        stays = [*map(stay_from_format_2, stays)] if record["format"] == 2 else stays
        return [self.model.model_validate(stay) for stay in stays]

    def add(self, pipe: Pipeline, ended: Sequence[StayT], revised: Sequence[StayT]) -> None:
        news = [*ended, *revised]
        for ev_id in {stay.id for stay in news}:
            by_serial = {stay.serial: stay for stay in (*self.of_car(ev_id), *news) if stay.id == ev_id}
            last = sorted(by_serial.values(), key=lambda stay: (stay.departed, stay.arrival))[-REMEMBERED_STAYS:]
            stored = formats.dump(station_uid=self.uid, visits=last)
            pipe.set(keyspace.last_stay(self.name, ev_id), stored, ex=self.seconds)
        if ended:
            key, now = keyspace.history(self.name), time.time()
            # Pages are cut by these times, so no two may be the same.
            entries = {formats.dump(station_uid=self.uid, visits=[stay]): now + n / 1e6 for n, stay in enumerate(ended)}
            pipe.zadd(key, entries)
            pipe.zremrangebyscore(key, 0, now - self.seconds)
            pipe.expire(key, self.seconds)

    def rewrite(self, pipe: Pipeline, mark: bytes, change: Callable[[StayT], StayT]) -> None:
        """Apply a change to the stays of each record that holds the mark. They keep their places and their expiry."""
        key, cars = keyspace.history(self.name), set()
        for stored, recorded in self.redis.zscan_iter(key, match=b"*%s*" % mark, count=1000):
            (stay,) = self.stays_in(formats.load(stored))
            pipe.zadd(key, {formats.dump(station_uid=self.uid, visits=[change(stay)]): recorded})
            pipe.zrem(key, stored)
            cars.add(stay.id)
        for ev_id in cars:
            if last := self.of_car(ev_id):
                stored = formats.dump(station_uid=self.uid, visits=[*map(change, last)])
                pipe.set(keyspace.last_stay(self.name, ev_id), stored, xx=True, keepttl=True)

    def experience(self, edition: int = 0) -> Experience[StayT]:
        """Return the experience of the latest stays. A worker caches them until a rewrite makes another `edition`."""
        oldest = time.time() - self.seconds
        since, known = STAY_CACHE.get((self.uid, edition)) or (oldest, [])
        key = keyspace.history(self.name)
        found = scored(self.redis.zrevrangebyscore(key, "+inf", f"({since!r}", 0, LEARNT_STAYS, withscores=True))
        new = [(recorded, self.stays_in(formats.load(stored))[0]) for stored, recorded in reversed(found)]
        known = [entry for entry in (*known, *new)[-LEARNT_STAYS:] if entry[0] > oldest]
        STAY_CACHE.pop((self.uid, edition - 1), None)
        STAY_CACHE[self.uid, edition] = found[0][1] if found else since, known
        return Experience([stay for _, stay in known])

    def page(self, before: float | None, limit: int) -> list[tuple[StayT, float]]:
        """Return up to `limit` ended stays, latest first, each with the time at which it was recorded."""
        newest, oldest = "+inf" if before is None else f"({before!r}", time.time() - self.seconds
        found = self.redis.zrevrangebyscore(keyspace.history(self.name), newest, oldest, 0, limit, withscores=True)
        return [(self.stays_in(formats.load(stored))[0], recorded) for stored, recorded in scored(found)]
