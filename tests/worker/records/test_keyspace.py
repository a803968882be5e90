"""tests/data/format-N.json holds the keys as a release of format N wrote them. Such a file is never changed."""

import json
import re
from pathlib import Path

import pytest

from app.examples import EVENING, TWO_CARS
from solver.station.live.messages import Arrival, Departure
from solver.station.live.views import schedule_of
from worker.records import formats, keyspace
from worker.records.api_keys import KeyStore
from worker.records.job_leases import JobLeases
from worker.records.job_store import JobStore
from worker.records.jobs import JobRequest
from worker.records.station_store import StationStore
from worker.settings import Settings

ROOT = Path(__file__).parents[3]
FOREVER = Settings(history_retention_days=10**5)


@pytest.fixture
def format_1(redis):
    for command in json.loads((ROOT / "tests/data/format-1.json").read_text()):
        redis.execute_command(*command)
    return redis


def test_jobs_of_format_1_open(format_1):
    jobs = JobStore(format_1, FOREVER)
    queued, finished = jobs.page(None, None, 10).jobs
    assert (queued.status, finished.status) == ("queued", "finished")
    assert jobs.request(queued.id) == JobRequest(**EVENING)
    assert [(slot.id, slot.start) for slot in jobs.get(finished.id).schedule().evs] == [("van", 20), ("taxi", 0)]
    assert jobs.samples(finished.id)[-1].objective == 0
    assert jobs.submit(JobRequest(**TWO_CARS), " first") == finished.id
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
    assert [stay.id for stay, _ in stations.history("north", None, 10)] == ["two"]
    assert stations.depart("north", Departure(id="two"))[0].revision == 6
    resent = Arrival(
        id="one", arrival="2027-03-01T18:00", due="2027-03-01T20:00", charging_minutes=100, line=1, connector_id=3
    )
    assert stations.arrive("north", resent)[2] is False


def test_keys_of_format_1_open(format_1):
    assert [(key.role, key.station_id) for key in KeyStore(format_1).all()] == [("station", "north")]


def test_a_record_from_a_later_version_is_refused_and_left_alone(format_1):
    later = b'{"format":2,"shape":"unknown"}'
    format_1.set(keyspace.station("north"), later)
    with pytest.raises(formats.NewerFormatError):
        StationStore(format_1, FOREVER).depart("north", Departure(id="one"))
    assert format_1.get(keyspace.station("north")) == later


def test_the_manual_gives_every_key_an_owner_and_a_retention():
    used = set(re.findall(r'"(chargeplan:[\w-]+)', (ROOT / "worker/records/keyspace.py").read_text()))
    rows = [line for line in (ROOT / "docs/storage.md").read_text().splitlines() if line.startswith("|")]
    assert used == set(re.findall(r"`(chargeplan:[\w-]+)", "".join(rows)))
