"""Faults of Redis: how soon does work resume after each, and does a fail-over lose what was accepted?"""

import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import httpx

from benchmarks.targets import Targets
from chargeplan.app.examples import TWO_CARS
from tests.support.replication import NAME, QUICK_SYNC, MovableAddress, WatchedRedis, frozen, replica_of
from tests.support.service import RedisServer, Serve, eventually

RECOVERY_SECONDS = 5
FAIL_OVERS = 3
STATION = {"max_active": 2, "max_imbalance": 1, "clock": "manual"}


def time_recovery(targets: Targets, http: httpx.Client, fault: str) -> None:
    """From now until a new job has finished and /readyz is 200."""
    began = time.monotonic()
    eventually(lambda: http.post("/v1/jobs?wait=30", json=TWO_CARS).status_code == 200, seconds=60)
    eventually(lambda: http.get("/readyz").is_success, seconds=60)
    targets.at_most(f"seconds to resume: {fault}", time.monotonic() - began, RECOVERY_SECONDS)


def measure_one_address(targets: Targets, folder: Path) -> None:
    with (
        RedisServer(folder / "old", *QUICK_SYNC) as old,
        MovableAddress(old) as address,
        Serve(folder, redis_url=address.url) as service,
    ):
        old.kill()
        time.sleep(35)
        old.start()
        time_recovery(targets, service.http, "down for 35 s")
        with frozen(old):
            time.sleep(10)
        time_recovery(targets, service.http, "silent for 10 s")
        old.client.config_set("maxmemory", 1)
        time.sleep(10)
        old.client.config_set("maxmemory", 0)
        time_recovery(targets, service.http, "full for 10 s")
        with replica_of(old, folder / "new") as new:
            new.client.replicaof("NO", "ONE")
            address.target = new
            old.client.replicaof("127.0.0.1", new.port)
            time_recovery(targets, service.http, "demoted, keeping its connections")


def await_successor(redis: WatchedRedis, old: RedisServer) -> None:
    """A fail-over is over once a Sentinel names the new primary."""
    eventually(lambda: any(redis.primary_named_by(sentinel) is not old for sentinel in redis.sentinels), seconds=90)


def measure_sentinels(targets: Targets, folder: Path) -> None:
    with WatchedRedis(folder) as redis, Serve(folder, redis_url=redis.url, wait_for_replicas=1) as service:
        (old := redis.primary).kill()
        await_successor(redis, old)
        time_recovery(targets, service.http, "Sentinels replace a dead primary")
        redis.rejoin(old)
        with frozen(old := redis.primary):
            await_successor(redis, old)
            time_recovery(targets, service.http, "Sentinels replace a silent one")
        redis.wait_until_whole()
        old = redis.primary
        redis.sentinels[-1].client.execute_command("SENTINEL", "FAILOVER", NAME)
        await_successor(redis, old)
        time_recovery(targets, service.http, "a fail-over on command")


def write_until(over: threading.Event, http: httpx.Client) -> list[str]:
    """Send jobs, new stations and arrivals, each once. Return a path that proves each one that was accepted."""
    accepted, give_up = [], time.monotonic() + 600
    for number in count():
        if over.wait(0.1) or time.monotonic() > give_up:
            break
        if (job := http.post("/v1/jobs", json=TWO_CARS)).is_success:
            accepted.append(job.headers["location"])
        if http.put(station := f"/v1/stations/{number}", json=STATION).is_success:
            accepted.append(station)
        if http.post(f"{station}/arrivals", json={"id": "van", "charging_minutes": 9, "due": 9}).is_success:
            accepted.append(f"{station}/schedule")
    return accepted


def cut_off_and_fail_over(redis: WatchedRedis) -> None:
    """The worst moment: the primary goes on taking writes that no replica gets, and then dies."""
    old = redis.primary
    with frozen(*redis.replicas):
        old.client.client_kill_filter(_type="replica")
        time.sleep(0.6)
        old.kill()
    eventually(lambda: redis.primary is not old, seconds=90)
    time.sleep(3)
    redis.rejoin(old)


def shows_a_loss(answer: httpx.Response) -> bool:
    """A record that is gone, a job that does not finish, or a plan without its car."""
    found = answer.json()
    return not answer.is_success or found.get("status", "finished") != "finished" or found.get("evs") == []


def count_losses(folder: Path, wait_for_replicas: int) -> int:
    with (
        WatchedRedis(folder) as redis,
        Serve(folder, redis_url=redis.url, wait_for_replicas=wait_for_replicas) as service,
        ThreadPoolExecutor(1) as pool,
    ):
        over = threading.Event()
        writing = pool.submit(write_until, over, service.http)
        try:
            for _ in range(FAIL_OVERS):
                time.sleep(2)
                cut_off_and_fail_over(redis)
        finally:
            over.set()
        accepted = writing.result()
        answers = [service.http.get(path, params={"wait": 30}) for path in accepted]
    lost = sum(map(shows_a_loss, answers))
    print(f"with WAIT_FOR_REPLICAS={wait_for_replicas}, {lost} of {len(accepted)} accepted writes were lost")
    return lost


def main() -> None:
    with Targets() as targets, tempfile.TemporaryDirectory() as scratch:

        def folder() -> Path:
            return Path(tempfile.mkdtemp(dir=scratch))

        measure_one_address(targets, folder())
        measure_sentinels(targets, folder())
        targets.at_most("writes lost in fail-overs, waiting for replicas", count_losses(folder(), 1), 0)
        targets.at_least("the same without waiting, or the run proves nothing", count_losses(folder(), 0), 1)


if __name__ == "__main__":
    main()
