"""Swollen workbooks are refused quickly by an API with 1 GB, which serves others meanwhile and reads honest ones."""

import random
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta

import httpx
import psutil

from benchmarks.targets import Targets
from tests.support.reading import saved_workbook
from tests.support.service import Serve
from tests.support.swollen_workbooks import SWOLLEN

GB = 2**30
ROWS, OTHER_COLUMNS = 50_000, 16
OTHER_REQUEST = "/v1/jobs?limit=1"
QUERY = "max_active=20&max_imbalance=0.4&timezone=UTC&charger_kw=7.4"


def honest_workbook() -> bytes:
    """As many cars as a job takes, in a million cells."""
    chance = random.Random(1)
    rows: list[list[object]] = [["id", "start", "end", "kWh", *(f"more {number}" for number in range(OTHER_COLUMNS))]]
    for number in range(ROWS):
        start = datetime(2027, 1, 1) + timedelta(minutes=10 * number)
        others = [chance.choice(["Level 2", "North garage", 0, 7.4]) for _ in range(OTHER_COLUMNS)]
        rows.append([f"A{number}", start, start + timedelta(hours=9), chance.randrange(100, 4000) / 100, *others])
    return bytes(saved_workbook(rows))


def upload(service: Serve, content: bytes) -> tuple[httpx.Response, float, float]:
    """The answer, the seconds that it took, and the longest that another request took meanwhile."""
    began, longest = time.perf_counter(), 0.0
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(service.http.post, f"/v1/jobs/csv?{QUERY}", content=content)
        while not answer.done():
            asked = time.perf_counter()
            service.http.get(OTHER_REQUEST).raise_for_status()
            longest = max(longest, time.perf_counter() - asked)
            time.sleep(0.02)
    return answer.result(), time.perf_counter() - began, longest


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Serve(folder, workers=0) as service, Targets() as targets:
        (api,) = service.children("api")
        api.rlimit(psutil.RLIMIT_AS, (GB, GB))  # the processes that it starts inherit this
        waits = []
        service.http.get(OTHER_REQUEST)  # the first is slow, upload or none
        for name, build in SWOLLEN.items():
            answer, seconds, longest = upload(service, build())
            assert answer.status_code == 422 and "save it" in answer.text, answer.text
            targets.at_most(f"seconds to refuse {name}", seconds, 2)
            waits.append(longest)
        targets.at_most("seconds for another request meanwhile, at worst", max(waits), 0.25)
        answer, seconds, _ = upload(service, honest_workbook())
        assert answer.status_code == 202, answer.text
        targets.at_most(f"seconds to take in an honest workbook of {ROWS:,} rows", seconds, 15)
        assert service.children("api") == [api]


if __name__ == "__main__":
    main()
