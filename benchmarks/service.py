"""The service through HTTP: latency, throughput and memory."""

import asyncio
import json
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from statistics import median, quantiles

import httpx
import psutil

from benchmarks.targets import Targets
from chargeplan.app.examples import TWO_CARS
from chargeplan.solver.station.example import SKEWED, example_day
from tests.support.cases import request_of
from tests.support.service import Command, RedisServer, Serve, eventually

MB = 2**20


def milliseconds_to_finish(http: httpx.Client, request: object) -> float:
    began = time.perf_counter()
    assert http.post("/v1/jobs?wait=60", json=request).json()["status"] == "finished"
    return 1000 * (time.perf_counter() - began)


def peak_worker_megabytes(service: Serve, request: object) -> float:
    path, peak = service.http.post("/v1/jobs", json=request).headers["location"], 0
    with ThreadPoolExecutor(1) as pool:
        ended = pool.submit(service.http.get, path, params={"wait": 60})
        (horse,) = eventually(service.horses)
        while not ended.done():
            try:
                peak = max(peak, horse.memory_info().rss)
            except psutil.NoSuchProcess:
                break
            time.sleep(0.01)
    return peak / MB


async def poll(url: httpx.URL, rate: int, seconds: int) -> list[float]:
    """Polls go out on a fixed timetable, and each is timed from when it was due, so a stall cannot hide."""
    request, began, waits = f"GET {url.path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode(), time.perf_counter(), []

    async def connection(turns: range) -> None:
        reader, writer = await asyncio.open_connection(url.host, url.port)
        for turn in turns:
            due = began + 0.2 + turn / rate
            await asyncio.sleep(due - time.perf_counter())
            writer.write(request)
            head = await reader.readuntil(b"\r\n\r\n")
            assert head.startswith(b"HTTP/1.1 200"), head
            await reader.readexactly(int(head.partition(b"content-length: ")[2].split()[0]))
            waits.append(1000 * (time.perf_counter() - due))
        writer.close()

    await asyncio.gather(*(connection(range(first, rate * seconds, 50)) for first in range(50)))
    return waits


def run_jobs(http: httpx.Client, request: object, count: int) -> float:
    """Return the jobs finished a second."""
    began = time.perf_counter()
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda _: milliseconds_to_finish(http, request), range(count)))
    return count / (time.perf_counter() - began)


def megabytes_in_use(service: Serve) -> float:
    """Redis is left out: it holds each job until its retention ends."""
    children = (child for name in ("api", "worker", "replanner", "sweeper") for child in service.children(name))
    return float(sum(child.memory_info().rss for child in children) / MB)


def measure_one_machine(targets: Targets, folder: str) -> None:
    with Serve(folder, workers=1) as service:
        tiny = [milliseconds_to_finish(service.http, TWO_CARS) for _ in range(50)]
        targets.at_most("ms from submit to finished, tiny job, median", median(tiny), 100)
        for name, problem in (("180", example_day(shares=SKEWED)), ("50,000", example_day(200, 24, days=250))):
            targets.at_most(
                f"peak MB of a worker, {name} cars", peak_worker_megabytes(service, request_of(problem)), 400
            )

        job = service.http.post("/v1/jobs?wait=10", json=TWO_CARS).headers["location"]
        waits = asyncio.run(poll(httpx.URL(service.url + job), rate=1000, seconds=10))
        targets.at_most("ms for a status poll at 1,000 a second, p99", quantiles(waits, n=100)[98], 50)

        run_jobs(service.http, TWO_CARS, 300)
        before, stored = megabytes_in_use(service), service.redis.info()["used_memory"]
        print(f"one worker finishes {run_jobs(service.http, TWO_CARS, 5000):.0f} tiny jobs a second")
        print(f"Redis holds {(service.redis.info()['used_memory'] - stored) / 5000 / 1024:.1f} kB for each")
        targets.at_most("memory after 5,000 more jobs, against before", megabytes_in_use(service) / before, 1.02)


def measure_large_bodies(targets: Targets, folder: str) -> None:
    bodies = {
        "oversized": b" " * 64 * MB,
        "nested": b"[" * 30 * MB,
        "nested, within the count": b"[" * 300_000,
        "tiny values": b'{"evs":[' + b"[]," * 10 * MB + b"0]}",
    }
    with Serve(folder, workers=0) as service:
        service.children("api")[0].rlimit(psutil.RLIMIT_DATA, (1024 * MB, 1024 * MB))
        for name, body in bodies.items():
            began = time.perf_counter()
            assert service.http.post("/v1/jobs", content=body).status_code in (413, 422)
            targets.at_most(f"seconds to refuse under 1 GB: {name}", time.perf_counter() - began, 1)
        body, waits = json.dumps(request_of(example_day(200, 24, days=250))).encode(), []
        with ThreadPoolExecutor(1) as pool:
            submitted = pool.submit(service.http.post, "/v1/jobs", content=body)
            while not submitted.done():
                waits.append(1000 * service.http.get("/v1/stations").elapsed.total_seconds())
        submitted.result().raise_for_status()
        print(f"while 50,000 cars are taken in, others wait {median(waits):.0f} ms, and at worst {max(waits):.0f} ms")


def measure_workers(targets: Targets, folder: str) -> None:
    """Each job is a fixed amount of work. Jobs with a time limit would scale even on one core."""
    request, rates = request_of(example_day(shares=SKEWED), max_iterations=40, time_limit_seconds=60), []
    with RedisServer(folder) as redis, Serve(folder, workers=0, redis_url=redis.url) as api, ExitStack() as workers:
        for count in (1, 2):
            worker = workers.enter_context(Command(folder, "worker", "--redis-url", redis.url, "--workers", 1))
            eventually(lambda: worker.children("worker"))  # noqa: B023
            rates.append(run_jobs(api.http, request, 20 * count))
        print(f"Redis holds {redis.client.info()['used_memory_dataset'] / 60 / 1024:.0f} kB for a job of 180 cars")
    targets.at_least("throughput of two workers against one", rates[1] / rates[0], 1.7)


def main() -> None:
    with Targets() as targets:
        for measure in (measure_large_bodies, measure_workers, measure_one_machine):
            with tempfile.TemporaryDirectory() as folder:
                measure(targets, folder)


if __name__ == "__main__":
    main()
