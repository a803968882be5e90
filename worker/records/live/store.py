"""The records of live stations and sites: load one, apply a pure rule, and store the result in one transaction."""

import secrets
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any, Generic, TypeVar

from pydantic import BaseModel
from redis import Redis, WatchError
from redis.client import Pipeline

from chargeplan.solver.inputs.errors import NotFoundError
from chargeplan.solver.stays.clock import at_wall_time
from chargeplan.solver.stays.events import EventResult, Rules
from chargeplan.solver.stays.messages import Departure, PlugIn
from chargeplan.solver.stays.state import StateT, StayT
from chargeplan.worker.records import formats, keyspace, queues
from chargeplan.worker.records.limits import BusyError, check_options
from chargeplan.worker.records.live.history import History
from chargeplan.worker.records.live.last_read import LastRead
from chargeplan.worker.records.live.request_queues import RequestQueues
from chargeplan.worker.records.live.setups import setups_of
from chargeplan.worker.records.migrations import station_from_format_1, stay_from_format_2
from chargeplan.worker.records.redis.replies import texts
from chargeplan.worker.records.redis.transactions import raise_if_connection_lost, transact
from chargeplan.worker.records.scopes import Kind, Scope
from chargeplan.worker.settings import Settings

PATIENCE_SECONDS = 5
LOSSES_BEFORE_INSISTING = 4
RIGHT_OF_WAY_MILLISECONDS = 100

# A script, since a full Redis refuses every transaction, even one that only frees room.
DELETE = """
local found = redis.call('DEL', KEYS[1])
redis.call('UNLINK', KEYS[2], KEYS[3], KEYS[8])
redis.call('ZREM', KEYS[4], ARGV[1])
redis.call('ZREM', KEYS[5], ARGV[2])
redis.call('SREM', KEYS[6], ARGV[2])
redis.call('HDEL', KEYS[7], ARGV[2])
redis.call('PUBLISH', ARGV[3], KEYS[1])
return found
"""

Result = TypeVar("Result")


@dataclass
class LiveRecord(Generic[StateT]):
    uid: str  # tells this from a deleted one of the same id
    state: StateT
    setup: str = ""  # the digest of the state's set-up, or empty while that is not stored apart
    optimizing: bool = False
    searched_seconds: float = 0  # since the last event


@dataclass
class Transaction(Generic[StateT, StayT]):
    """What a change works on: it alters `record` in place, and may add writes to `pipe`."""

    record: LiveRecord[StateT]
    pipe: Pipeline
    history: History[StayT]


class LiveStore(ABC, Generic[StateT, StayT]):
    kind: Kind
    is_packed = False  # whether its records are compressed
    index: str  # the key that lists them
    conflicts_index: str
    rules: Rules[StateT, StayT, Any]
    state_model: type[StateT]
    stay_model: type[StayT]
    config_model: type[BaseModel]

    def __init__(self, redis: Redis, settings: Settings) -> None:
        self.redis, self.settings = redis, settings
        self.setups = setups_of(self.config_model)
        self.last_read = LastRead[LiveRecord[StateT]]()
        self.writers, self.readers = RequestQueues(), RequestQueues()

    @abstractmethod
    def key(self, live_id: str) -> str: ...

    def name(self, live_id: str) -> str:
        return Scope(self.kind, live_id).name

    def unknown(self, live_id: str) -> NotFoundError:
        return NotFoundError(f"there is no {self.kind} {live_id!r}: create it with PUT")

    def get(self, live_id: str) -> LiveRecord[StateT]:
        if (record := self.read(live_id)[0]) is None:
            raise self.unknown(live_id)
        return record

    def read(self, live_id: str, *more_keys: str) -> tuple[LiveRecord[StateT] | None, list[Any]]:
        """Return the record, or None if there is none, and the values of the other keys at the same moment."""
        stored, more, now = self.fetch(live_id, *more_keys)
        record = self.last_read.find(stored) if stored else None
        if stored and record is None:
            fields = formats.load(stored)
            config = self.setups.find(fields["setup"]) if fields["format"] > 1 else None
            if fields["format"] > 1 and config is None:
                stored, (*more, setup), now = self.fetch(live_id, *more_keys, keyspace.setup(self.name(live_id)))
                fields, config = formats.load(stored) if stored else {}, setup and self.setups.load(setup)
            if stored:
                record = self.last_read.keep(stored, self.parsed(fields, config))
        return record and replace(record, state=at_wall_time(record.state, now)), more

    def parsed(self, fields: dict[str, Any], config: Any) -> LiveRecord[StateT]:
        """Return the record that was stored with these fields, migrated from any earlier format."""
        version, state = fields.pop("format"), fields.pop("state")
        if version == 1:
            state = station_from_format_1(state)
            config = self.setups.model.model_validate(state["config"])
        if version == 2:
            state["visits"] = [*map(stay_from_format_2, state.get("visits", []))]
        return LiveRecord(state=self.state_model.model_validate(state | {"config": config}), **fields)

    def fetch(self, live_id: str, *more_keys: str) -> tuple[bytes | None, list[Any], datetime]:
        """Return the stored record, the other keys' values, and the time on Redis's clock, which all share.

        They are read in one round trip, since each trip may have to wait for the disk.
        """
        pipe = self.redis.pipeline(transaction=False)
        pipe.mget(self.key(live_id), *more_keys)
        pipe.time()
        (stored, *more), (seconds, microseconds) = pipe.execute()
        return stored, more, datetime.fromtimestamp(seconds + microseconds / 1e6, UTC)

    def ids(self, after: str | None, limit: int) -> list[str]:
        return texts(self.redis.zrangebylex(self.index, f"({after}" if after else "-", "+", 0, limit))

    def history(self, live_id: str, record: LiveRecord[StateT]) -> History[StayT]:
        zone = record.state.config.timezone
        return History(self.redis, self.settings, self.stay_model, self.name(live_id), record.uid, zone)

    def put(self, live_id: str, config: Any) -> tuple[LiveRecord[StateT], bool]:
        """Create a station or site, or replace its set-up, and return its record and whether it is new."""
        check_options(config.solver, self.settings)

        def create(pipe: Pipeline) -> bool:
            if pipe.exists(self.key(live_id)):
                return False
            if self.redis.zcard(self.index) >= self.settings.max_stations:
                raise BusyError(f"this service allows {self.settings.max_stations:,} {self.kind}s: delete one first")
            pipe.multi()
            self.save(live_id, LiveRecord(secrets.token_hex(8), self.rules.open(config)), pipe)
            pipe.zadd(self.index, {live_id: 0})
            return True

        if not self.redis.exists(self.key(live_id)) and transact(self.redis, create, self.key(live_id)):
            return self.get(live_id), True
        return self.apply(live_id, lambda state: self.rules.configure(state, config)), False

    def delete(self, live_id: str) -> None:
        name = self.name(live_id)
        records = self.key(live_id), keyspace.setup(name), keyspace.history(name)
        indexes = self.index, self.conflicts_index, keyspace.OPTIMIZING, keyspace.SITE_WARNINGS
        if not self.redis.eval(DELETE, 8, *records, *indexes, keyspace.chargers(name), live_id, name, keyspace.CHANGES):
            raise self.unknown(live_id)

    def arrive(self, live_id: str, event: PlugIn) -> EventResult[StateT, StayT]:
        most = self.settings.max_parked_evs
        return self.stay_event(live_id, event.id, lambda state, past: self.rules.arrive(state, event, past, most))

    def depart(self, live_id: str, event: Departure) -> EventResult[StateT, StayT]:
        return self.stay_event(live_id, event.id, lambda state, past: self.rules.depart(state, event, past))

    def stay_event(
        self,
        live_id: str,
        ev_id: str,
        rule: Callable[[StateT, Callable[[str], list[StayT]]], EventResult[StateT, StayT]],
    ) -> EventResult[StateT, StayT]:
        def change(work: Transaction[StateT, StayT]) -> EventResult[StateT, StayT]:
            outcome = rule(work.record.state, work.history.of_car)
            work.history.add(work.pipe, outcome.ended, outcome.revised)
            # A copy counts as a change, and writing the record is what guards the history against a rival's write.
            self.take(live_id, work, outcome.state.model_copy() if outcome.revised else outcome.state)
            return outcome

        return self.update(live_id, change, ev_id)

    def apply(self, live_id: str, rule: Callable[[StateT], StateT]) -> LiveRecord[StateT]:
        return self.update(live_id, lambda work: self.take(live_id, work, rule(work.record.state)))

    def take(self, live_id: str, work: Transaction[StateT, StayT], state: StateT) -> LiveRecord[StateT]:
        """Put the state after an event into the record and return that. Queue a re-plan if one is due and none runs."""
        record = work.record
        if state.config is not record.state.config:
            record.setup = ""
        is_news, record.state = self.rules.has_news(record.state, state), state
        if is_news:
            record.searched_seconds = 0
            if not record.optimizing and self.rules.could_improve(state):
                record.optimizing = True
                queues.REPLANS.enqueue(self.redis, work.pipe, self.name(live_id))
        return record

    def update(
        self,
        live_id: str,
        change: Callable[[Transaction[StateT, StayT]], Result],
        ev_id: str = "",
        insist: bool = False,
    ) -> Result:
        """Run a change as a transaction, retrying on a rival's write, and return its result.

        With `insist`, other writers hold back briefly once this one has lost several times.
        """
        name = self.name(live_id)
        right_of_way, give_up, losses = keyspace.right_of_way(name), time.monotonic() + PATIENCE_SECONDS, 0
        with self.redis.pipeline() as pipe:
            while time.monotonic() < give_up:
                try:
                    watch(pipe, self.key(live_id))
                    record, (last_stays, gives_way) = self.read(live_id, keyspace.last_stay(name, ev_id), right_of_way)
                    if record is None:
                        raise self.unknown(live_id)
                    if gives_way and not insist:
                        pipe.reset()
                        time.sleep(0.005)
                        continue
                    if record.state.config.clock == "wall":
                        watch_minute(pipe, ends=60 * record.state.edge)
                    before, work = replace(record), Transaction(record, pipe, self.history(live_id, record))
                    work.history.fetched[ev_id] = last_stays
                    pipe.multi()
                    result = change(work)
                    if record.state is not before.state or replace(record, state=before.state) != before:
                        self.save(live_id, record, pipe)
                    if insist:
                        pipe.delete(right_of_way)
                    if len(pipe):
                        pipe.execute()
                    return result
                except WatchError as error:
                    raise_if_connection_lost(error)
                    pipe.reset()
                    losses += 1
                    if insist and losses >= LOSSES_BEFORE_INSISTING:
                        self.redis.set(right_of_way, 1, px=RIGHT_OF_WAY_MILLISECONDS)
        raise BusyError(f"{self.kind} {live_id!r} gets more events than it can take: send this one again")

    def save(self, live_id: str, record: LiveRecord[StateT], pipe: Pipeline) -> None:
        key, name, state = self.key(live_id), self.name(live_id), record.state
        if not record.setup:
            record.setup, setup = self.setups.dump(state.config)
            pipe.set(keyspace.setup(name), setup)
        stored = formats.dump(**vars(record))
        pipe.set(key, formats.packed(stored) if self.is_packed else stored)
        pipe.publish(keyspace.CHANGES, key)
        (pipe.sadd if record.optimizing else pipe.srem)(keyspace.OPTIMIZING, name)
        if (last := state.conflicts_end) > state.now:
            pipe.zadd(self.conflicts_index, {name: last * 60 if state.config.clock == "wall" else "+inf"})
        else:
            pipe.zrem(self.conflicts_index, name)


def watch(pipe: Pipeline, key: str) -> None:
    pipe.watch(key)  # type: ignore[no-untyped-call]


def watch_minute(pipe: Pipeline, ends: float) -> None:
    """Make the transaction fail if the minute ends first: cars may have started by then, and have been shown so.

    Redis has no such condition, but it does fail a transaction when a watched key expires.
    """
    key = keyspace.minute(int(ends // 60))
    pipe.set(key, 1, nx=True, pxat=int(1000 * ends) - 1)
    watch(pipe, key)
    if not pipe.exists(key):
        raise WatchError
