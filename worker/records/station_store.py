"""Station records: load one, apply a rule from `solver.live`, and store the result in one transaction."""

import secrets
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict, Field
from redis import Redis, WatchError
from redis.client import Pipeline

from solver.inputs.errors import NotFoundError
from solver.station.live import events
from solver.station.live.messages import Amendment, Arrival, Departure, StationConfig, Tick
from solver.station.live.replan import could_improve
from solver.station.live.state import StationState, StationStay
from solver.stays.clock import at_wall_time
from worker.records import formats, keyspace, queues
from worker.records.limits import BusyError, check_options
from worker.records.replies import scored, texts
from worker.settings import DAY_SECONDS, Settings

PATIENCE_SECONDS = 5
LOSSES_BEFORE_INSISTING = 4
RIGHT_OF_WAY_MILLISECONDS = 100


class StationRecord(BaseModel):
    format: int = formats.FORMAT
    uid: str  # tells this station from a deleted one of the same id
    state: StationState
    optimizing: bool = False
    searched_seconds: float = 0  # since the last event


class PastStay(BaseModel):
    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    format: int = formats.FORMAT
    station_uid: str
    stay: StationStay = Field(alias="visit")


class Reading(NamedTuple):
    record: StationRecord | None
    earlier: StationStay | None  # the last ended stay of the car that was asked about
    gives_way: bool  # to a re-plan


# Alters a record in place, given the open transaction, to which it may add writes, and `Reading.earlier`.
Change = Callable[[StationRecord, Pipeline, StationStay | None], None]


class StationStore:
    def __init__(self, redis: Redis, settings: Settings) -> None:
        self.redis, self.settings = redis, settings
        # Threads of one process queue for a station here, rather than spoil each other's transactions.
        self.turnstiles = [threading.Lock() for _ in range(64)]

    def get(self, station_id: str) -> StationRecord:
        if (record := self.find(station_id)) is None:
            raise unknown_station(station_id)
        return record

    def find(self, station_id: str) -> StationRecord | None:
        return self.read(station_id).record

    def read(self, station_id: str, ev_id: str = "") -> Reading:
        """In one round trip, since each may have to wait for the disk. The wall clock is Redis's, which all share."""
        keys = keyspace.station(station_id), keyspace.last_stay(station_id, ev_id), keyspace.right_of_way(station_id)
        pipe = self.redis.pipeline(transaction=False)
        pipe.mget(keys)
        pipe.time()
        (stored, past, gives_way), (seconds, _) = pipe.execute()
        if stored is None:
            return Reading(None, None, gives_way=False)
        record = formats.parse(StationRecord, stored)
        record.state = at_wall_time(record.state, datetime.fromtimestamp(seconds, UTC))
        last = formats.parse(PastStay, past) if past else None
        return Reading(record, last.stay if last and last.station_uid == record.uid else None, bool(gives_way))

    def ids(self, after: str | None, limit: int) -> list[str]:
        found = self.redis.zrangebylex(keyspace.STATIONS, f"({after}" if after else "-", "+", 0, limit)
        return texts(found)

    def put(self, station_id: str, config: StationConfig) -> tuple[StationRecord, bool]:
        """Return the record, and whether it is new."""
        check_options(config.solver, self.settings)
        if not self.redis.exists(keyspace.station(station_id)):
            if self.redis.zcard(keyspace.STATIONS) >= self.settings.max_stations:
                raise BusyError(f"this service allows {self.settings.max_stations:,} stations: delete one first")
            record = StationRecord(
                uid=secrets.token_hex(8), state=events.with_limits_checked(StationState(config=config))
            )
            pipe = self.redis.pipeline()
            pipe.set(keyspace.station(station_id), record.model_dump_json(), nx=True)
            pipe.zadd(keyspace.STATIONS, {station_id: 0})
            if pipe.execute()[0]:
                return self.get(station_id), True
        return self.apply(station_id, lambda state: events.configure(state, config)), False

    def delete(self, station_id: str) -> None:
        pipe = self.redis.pipeline()
        pipe.delete(keyspace.station(station_id))
        pipe.unlink(keyspace.history(station_id))
        for index in (keyspace.STATIONS, keyspace.CONFLICTS):
            pipe.zrem(index, station_id)
        pipe.srem(keyspace.OPTIMIZING, station_id)
        pipe.publish(keyspace.CHANGES, keyspace.station(station_id))
        if not pipe.execute()[0]:
            raise unknown_station(station_id)

    def tick(self, station_id: str, event: Tick) -> StationRecord:
        return self.apply(station_id, lambda state: events.tick(state, event))

    def amend(self, station_id: str, ev_id: str, event: Amendment) -> StationRecord:
        return self.apply(station_id, lambda state: events.amend(state, ev_id, event))

    def arrive(self, station_id: str, event: Arrival) -> tuple[StationState, StationStay, bool]:
        """Return the station, the car's stay, and whether the arrival was news."""
        outcomes = []

        def change(record: StationRecord, pipe: Pipeline, earlier: StationStay | None) -> None:
            state, stay = events.arrive(record.state, event, earlier, self.settings.max_parked_evs)
            outcomes.append((state, stay, self.take(station_id, record, state, pipe)))

        self.update(station_id, change, event.id)
        return outcomes[-1]

    def depart(self, station_id: str, event: Departure) -> tuple[StationState, StationStay]:
        outcomes = []

        def change(record: StationRecord, pipe: Pipeline, earlier: StationStay | None) -> None:
            state, stay = events.depart(record.state, event, earlier)
            if self.take(station_id, record, state, pipe):
                self.archive(station_id, record, stay, pipe)
            outcomes.append((state, stay))

        self.update(station_id, change, event.id)
        return outcomes[-1]

    @property
    def retention_seconds(self) -> int:
        return max(1, round(self.settings.history_retention_days * DAY_SECONDS))

    def archive(self, station_id: str, record: StationRecord, stay: StationStay, pipe: Pipeline) -> None:
        stored, history, now = (
            PastStay(station_uid=record.uid, stay=stay).model_dump_json(),
            keyspace.history(station_id),
            time.time(),
        )
        pipe.set(keyspace.last_stay(station_id, stay.id), stored, ex=self.retention_seconds)
        pipe.zadd(history, {stored: now})
        pipe.zremrangebyscore(history, 0, now - self.retention_seconds)
        pipe.expire(history, self.retention_seconds)

    def history(self, station_id: str, before: float | None, limit: int) -> list[tuple[StationStay, float]]:
        """Departed cars, latest first, each with the time at which it was recorded."""
        newest, oldest = "+inf" if before is None else f"({before!r}", time.time() - self.retention_seconds
        found = self.redis.zrevrangebyscore(keyspace.history(station_id), newest, oldest, 0, limit, withscores=True)
        return [(formats.parse(PastStay, stored).stay, recorded) for stored, recorded in scored(found)]

    def apply(self, station_id: str, rule: Callable[[StationState], StationState]) -> StationRecord:
        def change(record: StationRecord, pipe: Pipeline, _: object) -> None:
            self.take(station_id, record, rule(record.state), pipe)

        return self.update(station_id, change)

    def take(self, station_id: str, record: StationRecord, state: StationState, pipe: Pipeline) -> bool:
        """Take the state after an event and return whether it was news. One re-plan serves any number of events."""
        is_news, record.state = state.revision != record.state.revision, state
        if is_news:
            record.searched_seconds = 0
            if not record.optimizing and could_improve(state):
                record.optimizing = True
                queues.REPLANS.enqueue(self.redis, pipe, station_id)
        return is_news

    def update(self, station_id: str, change: Change, ev_id: str = "", insist: bool = False) -> StationRecord:
        """Retry until no one else wrote in between. Others hold back briefly for one who keeps losing and `insist`s."""
        key, right_of_way = keyspace.station(station_id), keyspace.right_of_way(station_id)
        give_up, losses = time.monotonic() + PATIENCE_SECONDS, 0
        with self.turnstiles[hash(station_id) % len(self.turnstiles)], self.redis.pipeline() as pipe:
            while time.monotonic() < give_up:
                try:
                    pipe.watch(key)  # type: ignore[no-untyped-call]
                    record, earlier, gives_way = self.read(station_id, ev_id)
                    if record is None:
                        raise unknown_station(station_id)
                    if gives_way and not insist:
                        pipe.reset()
                        time.sleep(0.005)
                        continue
                    pipe.multi()
                    change(record, pipe, earlier)
                    save(station_id, record, pipe)
                    if insist:
                        pipe.delete(right_of_way)
                    pipe.execute()
                    return record
                except WatchError as error:
                    if error.__context__ is not None:
                        raise  # redis-py says the same of a lost connection, after which the write may have been made
                    losses += 1
                    if insist and losses >= LOSSES_BEFORE_INSISTING:
                        self.redis.set(right_of_way, 1, px=RIGHT_OF_WAY_MILLISECONDS)
        raise BusyError(f"station {station_id!r} gets more events than it can take: send this one again")


def save(station_id: str, record: StationRecord, pipe: Pipeline) -> None:
    key, state = keyspace.station(station_id), record.state
    pipe.set(key, record.model_dump_json())
    pipe.publish(keyspace.CHANGES, key)
    (pipe.sadd if record.optimizing else pipe.srem)(keyspace.OPTIMIZING, station_id)
    if (last := max((conflict.end for conflict in state.conflicts), default=0)) > state.now:
        pipe.zadd(keyspace.CONFLICTS, {station_id: last * 60 if state.config.clock == "wall" else "+inf"})
    else:
        pipe.zrem(keyspace.CONFLICTS, station_id)


def unknown_station(station_id: str) -> NotFoundError:
    return NotFoundError(f"there is no station {station_id!r}: create it with PUT")
