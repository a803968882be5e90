import json

import pytest

from chargeplan.app.examples import EVENING, TWO_CARS
from chargeplan.solver.station.live.messages import Arrival
from chargeplan.solver.station.live.views import schedule_of
from chargeplan.solver.stays.messages import Departure
from chargeplan.worker.records import formats, keyspace
from chargeplan.worker.records.api_keys import KeyStore
from chargeplan.worker.records.jobs.leases import JobLeases
from chargeplan.worker.records.jobs.models import JobRequest
from chargeplan.worker.records.jobs.store import JobStore
from chargeplan.worker.records.live.station_store import StationStore
from chargeplan.worker.settings import Settings
from tests.support.stored import restore

FOREVER = Settings(history_retention_days=10**5)


@pytest.fixture
def format_1(redis):
    return restore(redis, "format-1")


def test_jobs_of_format_1_open(format_1):
    jobs = JobStore(format_1, FOREVER)
    queued, finished = jobs.page(None, None, 10)[0]
    assert (queued.status, finished.status) == ("queued", "finished")
    assert jobs.request(queued.id) == JobRequest(**EVENING)
    assert [(slot.id, slot.start) for slot in jobs.get(finished.id).result().evs] == [("van", 20), ("taxi", 0)]
    assert json.loads(jobs.samples_json(finished.id))[-1]["objective"] == 0
    assert jobs.submit(JobRequest(**TWO_CARS), "first") == finished.id
    assert JobLeases(jobs).claim(queued.id, "ticket")


def test_stations_of_format_1_open_and_go_on(format_1):
    stations = StationStore(format_1, FOREVER)
    plan = schedule_of(stations.get("north").state, optimizing=False)
    assert (plan.revision, plan.now.isoformat()) == (6, "2027-03-01T18:30:00+01:00")
    assert [(slot.id, slot.state, len(slot.periods)) for slot in plan.evs] == [
        ("three", "charging", 1),
        ("one", "charging", 1),
        ("other", "paused", 2),
    ]
    assert [stay.id for stay, _ in stations.history("north", stations.get("north")).page(None, 10)] == ["two"]
    assert stations.depart("north", Departure(id="two", at="2027-03-01T18:30")).state.revision == 6
    resent = Arrival(
        id="one", arrival="2027-03-01T18:00", due="2027-03-01T20:00", charging_minutes=100, line=1, connector_id=3
    )
    assert not stations.arrive("north", resent).is_new

    # The first change stores it in today's format, and it keeps its set-up and the lines of its connectors.
    config = stations.get("north").state.config
    stations.depart("north", Departure(id="one"))
    stations.setups.known.clear()
    successor = Arrival(id="two", due="2027-03-01T23:00", charging_minutes=5, connector_id=3)
    assert (stations.arrive("north", successor).stay.line, stations.get("north").state.config) == (1, config)
    stations.depart("north", Departure(id="two"))
    assert [stay.serial for stay in stations.history("north", stations.get("north")).of_car("two")] == [1, 5]


def test_stations_of_format_2_open_and_go_on(redis):
    stations = StationStore(restore(redis, "format-2"), FOREVER)
    state = stations.get("north").state
    assert [(stay.id, stay.periods, stay.is_fixed) for stay in state.stays] == [
        ("van", [(10, 30), (40, 60), (70, 90)], False),
        ("offline", [(100, 130)], True),
    ]
    assert (len(state.config.line_limits), state.line_of_place) == (2, {"connector 1 of charge point 'gate'": 1})
    assert stations.depart("north", Departure(id="van", at=5)).stay.serial == 1


def test_keys_of_format_1_open(format_1):
    assert [(key.role, key.station_id) for key in KeyStore(format_1).all()] == [("station", "north")]


def test_a_record_from_a_later_version_is_refused_and_left_alone(format_1):
    later = b'{"format":4,"shape":"unknown"}'
    format_1.set(keyspace.station("north"), later)
    with pytest.raises(formats.NewerFormatError):
        StationStore(format_1, FOREVER).depart("north", Departure(id="one"))
    assert format_1.get(keyspace.station("north")) == later
