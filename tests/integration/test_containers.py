"""The conditions that containers bring, made without one."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import psutil
import pytest

from chargeplan.worker.settings import Settings
from tests.support.service import CHARGEPLAN, RedisServer, chargeplan, environment, eventually, free_port, is_running

ROOT = Path(__file__).parents[2]
AS_PROCESS_1 = ["unshare", "--user", "--map-root-user", "--pid", "--fork", "--kill-child"]
needs_namespaces = pytest.mark.skipif(
    not shutil.which("unshare") or subprocess.run([*AS_PROCESS_1, "true"], capture_output=True).returncode != 0,
    reason="this user may not make a PID namespace",
)


@pytest.fixture
def start_as_process_1():
    started = []

    def start(*command):
        started.append(outer := subprocess.Popen([*AS_PROCESS_1, *command], env=environment(), stdout=subprocess.PIPE))
        (first,) = eventually(psutil.Process(outer.pid).children)
        eventually(first.children)
        return outer, first

    yield start
    for outer in started:
        outer.kill()
        outer.communicate()


@needs_namespaces
def test_as_process_1_sigterm_ends_a_service_that_is_still_starting(start_as_process_1, tmp_path):
    outer, first = start_as_process_1(CHARGEPLAN, "serve", "--port", "0", "--data-dir", tmp_path)
    first.terminate()
    assert outer.wait(300) == 128 + 15


@needs_namespaces
def test_as_process_1_orphans_are_reaped_and_the_status_is_passed_on(start_as_process_1):
    script = """
import os, signal, sys, time
from chargeplan.worker.processes.init import act_as_init
act_as_init()
signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))
os.system("sleep 60 &")
print(flush=True)
time.sleep(60)
"""
    outer, first = start_as_process_1(sys.executable, "-c", script)
    outer.stdout.readline()
    (orphan,) = eventually(lambda: [child for child in first.children() if child.name() == "sleep"])
    orphan.kill()
    eventually(lambda: not psutil.pid_exists(orphan.pid))
    assert is_running(first)
    first.terminate()
    assert outer.wait(300) == 7


def test_the_port_that_kubernetes_sets_for_a_service_is_passed_over(monkeypatch):
    monkeypatch.setenv("CHARGEPLAN_PORT", "tcp://10.96.0.7:80")
    assert Settings().port == 8000


@pytest.mark.parametrize("is_released_form", [False, True])
def test_the_images_health_check_goes_round_a_proxy_and_can_fail(embedded, tmp_path, is_released_form):
    def status(port):
        variables = environment(port=port, host="0.0.0.0") | {"http_proxy": f"http://127.0.0.1:{free_port()}"}
        return subprocess.run(command, env=variables, cwd=tmp_path, capture_output=True).returncode

    image = (ROOT / "Dockerfile").read_text()
    command = [CHARGEPLAN, re.search(r'    CMD \["chargeplan", "(.*)"\]', image)[1]]
    if is_released_form:
        (tmp_path / "app").mkdir()
        (tmp_path / "app/health_check.py").write_text(re.search(r"echo '(.*)'", image)[1])
        command = [sys.executable, "-m", "app.health_check"]
    assert (status(httpx.URL(embedded.url).port), status(free_port())) == (0, 1)


@pytest.mark.skipif(not shutil.which("redis-cli"), reason="this needs redis-cli")
def test_compose_does_not_count_a_redis_that_is_loading_as_healthy(tmp_path):
    def is_healthy():
        return subprocess.run(check.replace("redis-cli", f"redis-cli -p {redis.port}"), shell=True).returncode == 0

    check = re.search(r'"CMD-SHELL", "(.*)"', (ROOT / "docker-compose.yml").read_text())[1]
    with RedisServer(tmp_path, "--appendonly", "no") as redis:
        assert is_healthy()
        redis.client.mset({f"key {n}": "value" * 4 for n in range(2000)})
        redis.client.save()
        redis.kill()
        slowly = ["--key-load-delay", "20000", "--loading-process-events-interval-bytes", "1024"]
        command = ["redis-server", *redis.arguments(), *slowly]
        redis.process = subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL)
        ping = ["redis-cli", "-p", str(redis.port), "ping"]
        eventually(lambda: b"LOADING" in subprocess.run(ping, capture_output=True).stdout)
        assert not is_healthy()


def test_a_backup_of_a_folder_with_no_data_is_refused(tmp_path):
    refused = chargeplan("backup", tmp_path / "saved.rdb", "--data-dir", tmp_path)
    assert (refused.returncode, "no embedded data" in refused.stderr, list(tmp_path.iterdir())) == (1, True, [])
