"""A real primary, replicas and a Sentinel, with writes that wait for the replicas."""

import time

import pytest

from chargeplan.app.examples import TWO_CARS
from tests.support.jobs import finishes_a_job
from tests.support.replication import NAME, WatchedRedis, frozen
from tests.support.service import Serve, chargeplan, eventually
from tests.support.stations import arrival, new_station


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    # The Sentinel is patient, so that only the tests start a fail-over, however busy the machine is.
    with WatchedRedis(tmp_path_factory.mktemp("watched"), sentinels=1, down_after_seconds=30) as watched:
        yield watched


@pytest.fixture(scope="module")
def service(redis, tmp_path_factory):
    url = redis.url.replace("://", "://127.0.0.1:1,")  # the first Sentinel is down
    with Serve(tmp_path_factory.mktemp("served"), redis_url=url, wait_for_replicas=1) as running:
        yield running


def test_no_write_is_accepted_while_one_replica_lacks_it_and_nor_is_its_repeat(redis, service):
    http = service.http
    path, doomed = new_station(http), new_station(http)
    writes = [
        lambda: http.post("/v1/jobs", json=TWO_CARS, headers={"Idempotency-Key": "once"}),
        lambda: http.post(f"{path}/arrivals", json=arrival("a", 9, 9)),
        lambda: http.delete(doomed),
    ]
    with frozen(redis.replicas[0]):
        answers = [write() for write in writes * 2] + [http.get("/readyz")]
        assert [answer.status_code for answer in answers] == [503] * 7
        assert "only 1 of 2 replicas" in answers[0].json()["detail"]
        assert http.get(path).status_code == 200
    eventually(lambda: http.get("/readyz").is_success)
    assert [write().status_code for write in writes] == [202, 200, 404]


def test_a_replica_that_is_down_is_waited_for_since_it_could_return_and_be_promoted(redis, service):
    replica = redis.replicas[0]
    replica.kill()
    assert service.http.post("/v1/jobs", json=TWO_CARS).status_code == 503
    redis.rejoin(replica)
    assert finishes_a_job(service.http)


def test_a_fail_over_keeps_what_was_accepted_and_work_resumes(redis, service):
    http, old = service.http, redis.primary
    path = new_station(http)
    http.post(f"{path}/arrivals", json=arrival("a", 9, 9)).raise_for_status()
    old.kill()
    redis.sentinels[0].client.execute_command("SENTINEL", "FAILOVER", NAME)
    eventually(lambda: redis.primary is not old)
    assert finishes_a_job(http)
    assert [slot["id"] for slot in http.get(f"{path}/schedule").json()["evs"]] == ["a"]
    assert "Traceback" not in service.output


def test_work_goes_on_while_no_sentinel_answers(redis, service):
    """After the fail-over: a Sentinel that was frozen starts none for 30 s."""
    with frozen(*redis.sentinels):
        time.sleep(0.6)
        assert finishes_a_job(service.http)


def test_a_name_that_the_sentinels_do_not_know_is_named_at_start(redis):
    refused = chargeplan("worker", "--redis-url", redis.url.replace(NAME, "misspelt"))
    assert (refused.returncode, "'misspelt'" in refused.stderr) == (1, True)
