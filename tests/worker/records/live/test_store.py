import time
from datetime import UTC, datetime, timedelta

import pytest
from redis import WatchError

from chargeplan.solver.inputs.errors import NotFoundError
from chargeplan.solver.station.live.messages import Arrival, StationConfig
from chargeplan.solver.stays.messages import Departure
from chargeplan.worker.records import keyspace
from chargeplan.worker.records.live.station_store import StationStore
from chargeplan.worker.records.live.store import watch_minute
from chargeplan.worker.settings import Settings

VAN = Arrival(id="van", charging_minutes=30, due=900, arrival=0)


@pytest.fixture
def stations(redis):
    return StationStore(redis, Settings())


def config(**more):
    return StationConfig(**{"lines": 1, "max_active": 1, "max_imbalance": 1, "clock": "manual", **more})


def test_a_transaction_fails_when_its_minute_ends_first(redis):
    with redis.pipeline() as pipe:
        pipe.watch("written")
        watch_minute(pipe, ends := time.time() + 1)
        pipe.multi()
        pipe.set("written", 1)
        time.sleep(max(0, ends - time.time()) + 0.01)
        with pytest.raises(WatchError):
            pipe.execute()
    assert not redis.exists("written")


def test_an_event_that_was_worked_out_in_a_minute_that_has_passed_is_worked_out_again(stations, monkeypatch):
    stations.put("north", config(clock="wall"))
    fetch, delays = stations.fetch, [timedelta(minutes=1)]

    def slow_fetch(*keys):
        stored, more, now = fetch(*keys)
        return stored, more, now - (delays.pop() if delays else timedelta())

    monkeypatch.setattr(stations, "fetch", slow_fetch)
    before = datetime.now(UTC)
    outcome = stations.arrive("north", Arrival(id="van", charging_minutes=30, due=before))
    assert (delays, outcome.state.show(outcome.stay.periods[0][0]) > before) == ([], True)


def test_an_event_that_changes_nothing_writes_nothing(stations, redis):
    stations.put("north", config())
    stations.arrive("north", VAN)
    changes = redis.info("persistence")["rdb_changes_since_last_save"]
    stations.arrive("north", VAN)
    stations.put("north", config())
    assert redis.info("persistence")["rdb_changes_since_last_save"] == changes


def test_an_event_does_not_write_the_limits_and_another_process_finds_them(stations, redis):
    limits = [{"max_active": 0, "from": minute, "until": minute + 1} for minute in range(0, 2000, 2)]
    stations.put("north", config(line_limits=limits))
    stations.setups.known.clear()
    assert stations.arrive("north", VAN).stay.periods == [(1999, 2029)]
    assert redis.strlen(keyspace.station("north")) < 1000
    assert stations.get("north").state.config == config(line_limits=limits)


def test_a_station_that_is_made_anew_knows_nothing_of_the_old_stays(stations):
    stations.put("north", config())
    stations.arrive("north", VAN)
    stations.depart("north", Departure(id="van", at=5))
    stations.delete("north")
    stations.put("north", config())
    assert stations.arrive("north", VAN).is_new


def test_a_station_can_be_deleted_when_redis_is_full(stations, redis):
    stations.put("north", config())
    redis.config_set("maxmemory", 1)
    try:
        stations.delete("north")
    finally:
        redis.config_set("maxmemory", 0)
    assert redis.keys("chargeplan:*") == []
    with pytest.raises(NotFoundError):
        stations.delete("north")
