"""The lock stays shut whatever Redis forgets, and a revoked key gets nothing more."""

import socket
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from chargeplan.app.examples import TWO_CARS
from chargeplan.worker.records.api_keys import KeyStore
from tests.support.service import RedisServer, Serve, chargeplan, eventually
from tests.support.stations import arrival

STATION = {"max_active": 2, "max_imbalance": 1, "clock": "manual"}


@pytest.fixture(scope="module")
def forgetful(tmp_path_factory):
    options = ("--appendonly", "no", "--save", "", "--maxmemory-policy", "allkeys-lru")
    with RedisServer(tmp_path_factory.mktemp("forgetful"), *options) as server:
        yield server


@pytest.fixture(scope="module")
def service(forgetful):
    """It starts with no keys. It has no workers, so a job stays queued and a poll for it stays open."""
    with Serve(forgetful.folder, workers=0, redis_url=forgetful.url, max_jobs_per_key=2) as running:
        yield running


@pytest.fixture(params=["job", "station"])
def poll(request, service):
    """A path that is held for a minute."""
    _, headers = service.quick_key()
    if request.param == "job":
        return service.http.post("/v1/jobs", json=TWO_CARS, headers=headers).headers["location"] + "?wait=60"
    revision = service.http.put("/v1/stations/north", json=STATION, headers=headers).json()["revision"]
    return f"/v1/stations/north/schedule?after={revision}&wait=60"


def connection_to(service):
    return socket.create_connection(("127.0.0.1", httpx.URL(service.url).port))


def test_a_redis_that_may_lose_data_is_warned_of_at_start(service):
    warnings = " ".join(entry["message"] for entry in service.log if entry["level"] == "warning")
    assert "set appendonly yes" in warnings
    assert "allkeys-lru" in warnings


def test_the_api_stays_locked_when_redis_restarts_empty_and_after_its_own_crash(service, forgetful):
    service.quick_key()
    time.sleep(1.5)  # no request comes while the key exists
    forgetful.kill()
    forgetful.start()
    assert service.http.get("/v1/jobs").status_code == 401
    (api,) = service.children("api")
    api.kill()
    eventually(lambda: [child for child in service.children("api") if child != api])
    assert service.http.get("/v1/jobs").status_code == 401
    assert service.http.get("/v1/jobs", headers=service.quick_key()[1]).status_code == 200


def test_a_setting_requires_keys_where_redis_holds_none(tmp_path):
    with Serve(tmp_path, workers=0, require_keys=True) as restarted:
        assert restarted.http.get("/v1/jobs").status_code == 401
        assert "chargeplan keys create" in restarted.output
        assert "may lose" not in restarted.output


def test_revoking_a_key_ends_its_long_poll(service, poll):
    key_id, headers = service.quick_key()
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(service.http.get, poll, headers=headers)
        time.sleep(0.3)
        assert not answer.done()
        KeyStore(service.redis).revoke(key_id)
        assert answer.result(timeout=50).status_code == 401


def test_polls_whose_clients_hang_up_end(service, poll):
    def ended():
        lines = service.http.get("/metrics", headers=headers).text.splitlines()
        return sum(float(line.split()[-1]) for line in lines if "requests_total" in line and 'status="408"' in line)

    _, headers = service.quick_key()
    before, clients = ended(), [connection_to(service) for _ in range(50)]
    for client in clients:
        client.sendall(f"GET {poll} HTTP/1.1\r\nHost: a\r\nAuthorization: {headers['Authorization']}\r\n\r\n".encode())
    time.sleep(0.3)
    for client in clients:
        client.close()
    eventually(lambda: ended() == before + 50)


def test_a_key_that_is_revoked_while_its_body_is_on_the_way_writes_nothing(service):
    key_id, headers = service.quick_key()

    def slow_body():
        yield b'{"max_active": 2,'
        time.sleep(0.2)
        KeyStore(service.redis).revoke(key_id)
        time.sleep(1.1)
        yield b'"max_imbalance": 1}'

    assert service.http.put("/v1/stations/late", content=slow_body(), headers=headers).status_code == 401


def test_a_key_has_the_quota_of_the_setting_or_its_own(service):
    def submit(headers, times):
        return [service.http.post("/v1/jobs", json=TWO_CARS, headers=headers).status_code for _ in range(times)]

    (key_id, usual), (_, small) = service.quick_key(), service.quick_key(max_jobs=1)
    assert (submit(usual, 3), submit(small, 2)) == ([202, 202, 429], [202, 429])
    assert chargeplan("keys", "quota", key_id, "--max-jobs", 3, *service.store_flags).returncode == 0
    eventually(lambda: submit(usual, 1) == [202])
    assert submit(usual, 1) == [429]


def test_on_a_full_redis_what_frees_room_or_locks_out_works(service, forgetful):
    (key_id, doomed), (_, headers) = service.quick_key(), service.quick_key()
    job = service.http.post("/v1/jobs", json=TWO_CARS, headers=headers).headers["location"]
    service.http.put("/v1/stations/full", json=STATION, headers=headers).raise_for_status()
    forgetful.client.config_set("maxmemory-policy", "noeviction", "maxmemory", 1)
    try:
        refused = service.http.post("/v1/stations/full/arrivals", json=arrival("a", 9, 9), headers=headers)
        assert refused.status_code == 503
        assert service.http.post(f"{job}/cancel", headers=headers).json()["status"] == "cancelled"
        KeyStore(service.redis).revoke(key_id)
        eventually(lambda: service.http.get(job, headers=doomed).status_code == 401)
        assert service.http.delete("/v1/stations/full", headers=headers).status_code == 204
        assert service.http.get("/healthz").status_code == 200
    finally:
        forgetful.client.config_set("maxmemory", 0)


def test_while_redis_is_down_the_apis_own_metrics_are_given_to_a_good_key_alone(service, forgetful):
    (key_id, revoked), (_, reader) = service.quick_key(), service.quick_key("read-only")
    KeyStore(service.redis).revoke(key_id)
    assert "chargeplan_redis_up 1" in service.http.get("/metrics", headers=reader).text
    time.sleep(1.1)  # for which a key is trusted without asking
    forgetful.kill()
    try:
        metrics = service.http.get("/metrics", headers=reader).text
        assert "chargeplan_redis_up 0" in metrics
        assert "chargeplan_http_requests_total" in metrics
        assert "chargeplan_queue_depth" not in metrics
        assert [service.http.get("/metrics", headers=headers).status_code for headers in (revoked, {})] == [401, 401]
        assert service.http.get("/v1/jobs", headers=reader).status_code == 503
    finally:
        forgetful.start()
