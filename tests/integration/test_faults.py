import shutil
import signal

import pytest

from chargeplan.app.examples import TWO_CARS
from tests.support.cases import request_of
from tests.support.faults import fault_run
from tests.support.jobs import HARD_DAY, job_when, start_long_job
from tests.support.service import Command, RedisServer, Serve, chargeplan, eventually, is_running
from tests.support.stations import arrival, new_station, queue_two


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Serve(tmp_path_factory.mktemp("faults")) as running:
        yield running


def test_a_job_that_keeps_crashing_fails_with_its_cause_and_can_be_sent_anew(service):
    job_id = start_long_job(service.http)["id"]
    for attempt in (1, 2, 3):
        job_when(service.http, job_id, lambda job, n=attempt: (job["attempts"], job["status"]) == (n, "running"))
        eventually(service.horses)[0].kill()
    failed = service.http.get(f"/v1/jobs/{job_id}?wait=300").json()
    assert (failed["status"], failed["error"]) == ("failed", "gave up after 3 tries: its process was killed by SIGKILL")
    assert len(failed["schedule"]["evs"]) == 180
    again = start_long_job(service.http)
    assert (again["id"] != job_id, again["attempts"]) == (True, 1)
    service.http.post(f"/v1/jobs/{again['id']}/cancel")


def test_a_killed_worker_takes_its_horse_along_and_the_job_runs_again(service):
    job_id = start_long_job(service.http)["id"]
    (horse,) = service.horses()
    service.children("worker")[0].kill()
    eventually(lambda: not is_running(horse))
    assert job_when(service.http, job_id, lambda job: job["attempts"] == 2)["status"] == "running"
    service.http.post(f"/v1/jobs/{job_id}/cancel")


@pytest.mark.parametrize("name", ["redis", "api"])
def test_a_killed_server_is_started_again_with_all_that_it_accepted(service, name):
    job = service.http.post("/v1/jobs?wait=300", json=TWO_CARS).json()
    (victim,) = service.children(name)
    victim.kill()
    eventually(lambda: [child for child in service.children(name) if child != victim])
    eventually(lambda: service.http.get("/readyz").is_success)
    assert service.http.get(f"/v1/jobs/{job['id']}").json() == job
    assert service.http.post("/v1/jobs?wait=300", json=TWO_CARS).json()["status"] == "finished"


def test_a_full_memory_gives_503_and_still_allows_reading(service):
    job = service.http.post("/v1/jobs?wait=300", json=TWO_CARS).json()
    path = new_station(service.http)
    service.redis.config_set("maxmemory", 1)
    refused = [
        service.http.post("/v1/jobs", json=TWO_CARS),
        service.http.post(f"{path}/arrivals", json=arrival("a", 9, 9)),
    ]
    assert [(answer.status_code, answer.headers["retry-after"]) for answer in refused] == [(503, "1")] * 2
    assert service.http.get(f"/v1/jobs/{job['id']}").json() == job
    service.redis.config_set("maxmemory", 0)
    assert service.http.get("/v1/jobs?limit=1").json()["jobs"][0]["id"] == job["id"]
    assert service.http.post("/v1/jobs?wait=300", json=TWO_CARS).json()["status"] == "finished"


def test_a_write_that_does_not_reach_the_disk_is_never_acknowledged(service):
    path = new_station(service.http)
    (redis,) = service.children("redis")
    redis.rlimit(1, (1, 1))  # RLIMIT_FSIZE: to this process, the disk is now full
    assert service.http.post(f"{path}/arrivals", json=arrival("a", 9, 9)).status_code == 503
    eventually(lambda: service.http.post(f"{path}/arrivals", json=arrival("a", 9, 9)).is_success)
    assert len(service.http.get(f"{path}/schedule").json()["evs"]) == 1


def test_a_second_serve_on_the_same_folder_is_refused(service):
    second = chargeplan("serve", "--port", 0, *service.store_flags)
    assert (second.returncode, "another chargeplan is using" in second.stderr) == (1, True)
    assert service.http.get("/healthz").is_success


def test_while_redis_is_away_or_silent_the_answer_is_503_and_all_recovers(tmp_path):
    with RedisServer(tmp_path) as redis, Serve(tmp_path, redis_url=redis.url) as service:
        job = service.http.post("/v1/jobs", json=request_of(HARD_DAY, time_limit_seconds=1)).json()
        redis.process.send_signal(signal.SIGSTOP)
        assert service.http.post("/v1/jobs", json=TWO_CARS).status_code == 503
        redis.kill()
        assert [service.http.get(path).status_code for path in ("/v1/jobs", "/readyz", "/healthz")] == [503, 503, 200]
        redis.start()
        assert service.http.get(f"/v1/jobs/{job['id']}?wait=300").json()["status"] == "finished"
        assert "Traceback" not in service.output


def test_a_terminated_worker_hands_its_job_back_at_no_cost(tmp_path):
    with RedisServer(tmp_path) as redis, Serve(tmp_path, workers=0, redis_url=redis.url) as api:
        with Command(tmp_path, "worker", "--redis-url", redis.url, "--workers", 1) as worker:
            job_id = start_long_job(api.http)["id"]
        job = api.http.get(f"/v1/jobs/{job_id}").json()
        assert (worker.process.returncode, job["status"], job["attempts"]) == (0, "queued", 0)
        assert job["schedule"] is not None


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_a_restart_leaves_no_orphan_and_forgets_nothing(tmp_path, number):
    folder = tmp_path / ("a folder whose name is too long for a socket " * 3 if number == signal.SIGINT else "short")
    folder.mkdir()
    with Serve(folder) as first:
        path = new_station(first.http)
        queue_two(first.http, path)
        first.http.get(f"{path}/schedule?wait=300")
        plan = first.http.post(f"{path}/clock", json={"now": 15}).json()
        job_id = start_long_job(first.http, seconds=2)["id"]
        family = first.descendants()
        first.stop(number)
        eventually(lambda: not any(map(is_running, family)))
    with Serve(folder) as second:
        assert second.http.get(f"{path}/schedule").json() == plan
        assert second.http.get(f"/v1/jobs/{job_id}?wait=300").json()["status"] == "finished"


def test_a_backup_restores_the_service(service, tmp_path):
    """By the steps in docs/storage.md."""
    job = service.http.post("/v1/jobs?wait=300", json=TWO_CARS).json()
    assert chargeplan("backup", tmp_path / "saved.rdb", *service.store_flags).returncode == 0
    (tmp_path / "data").mkdir()
    shutil.copy(tmp_path / "saved.rdb", tmp_path / "data" / "dump.rdb")
    for _ in range(2):
        with Serve(tmp_path, workers=0) as restored:
            assert restored.http.get(f"/v1/jobs/{job['id']}").json() == job


def test_random_kills_lose_nothing(tmp_path):
    assert fault_run(tmp_path, jobs=60, events=240, kills=10).faults == []
