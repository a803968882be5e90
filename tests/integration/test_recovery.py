"""Work resumes after a fault of Redis. How soon is measured in benchmarks/fail_over.py."""

import time

import pytest

from tests.support.jobs import finishes_a_job, job_when, start_long_job
from tests.support.replication import QUICK_SYNC, MovableAddress, frozen, replica_of
from tests.support.service import RedisServer, Serve
from tests.support.stations import arrival, new_station


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("old"), *QUICK_SYNC) as old, MovableAddress(old) as address:
        yield address


@pytest.fixture(scope="module")
def http(address):
    with Serve(address.target.folder, redis_url=address.url) as service:
        yield service.http


@pytest.mark.parametrize(
    ("fault", "mend"),
    [
        ("CONFIG SET maxmemory 1", "CONFIG SET maxmemory 0"),
        ("CONFIG SET min-replicas-to-write 1", "CONFIG SET min-replicas-to-write 0"),
        ("ACL SETUSER default -publish", "ACL SETUSER default +publish"),
    ],
)
def test_readyz_is_200_only_if_a_write_would_succeed(address, http, fault, mend):
    path = new_station(http)
    address.target.client.execute_command(*fault.split())
    answers = http.get("/readyz"), http.post(f"{path}/arrivals", json=arrival("a", 9, 9))
    address.target.client.execute_command(*mend.split())
    assert [answer.status_code for answer in answers] == [503, 503]
    assert finishes_a_job(http)


def test_a_running_job_outlasts_an_outage(address, http):
    job_id = start_long_job(http, seconds=1.5)["id"]
    with frozen(address.target):
        time.sleep(4.5)  # longer than any of the worker's timeouts
    assert job_when(http, job_id, lambda job: job["status"] == "finished")["attempts"] == 1


def test_work_follows_the_address_though_the_old_primary_keeps_its_connections(address, http, tmp_path):
    old = address.target
    with replica_of(old, tmp_path) as new:
        new.client.replicaof("NO", "ONE")
        address.target = new
        old.client.replicaof("127.0.0.1", new.port)
        assert finishes_a_job(http)
        assert http.get(f"{new_station(http)}/schedule").is_success
