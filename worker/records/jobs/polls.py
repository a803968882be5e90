"""Reading jobs for the event loop. Polls that come while one read is under way share the next.

A hop to a thread and back costs more than the read itself, so the busier the API, the cheaper each poll gets.
"""

import asyncio
from typing import Any

from chargeplan.worker.records.jobs.store import JobStore, StoredJob, stored_job


class JobPolls:
    def __init__(self, jobs: JobStore) -> None:
        self.jobs = jobs
        self.lock = asyncio.Lock()
        self.wanted: set[str] = set()
        self.next_read: asyncio.Task[dict[str, list[Any]]] | None = None

    async def get(self, job_id: str) -> StoredJob:
        self.wanted.add(job_id)
        self.next_read = self.next_read or asyncio.create_task(self.read_wanted())
        return stored_job(job_id, (await asyncio.shield(self.next_read))[job_id])

    async def read_wanted(self) -> dict[str, list[Any]]:
        async with self.lock:
            job_ids, self.wanted, self.next_read = list(self.wanted), set(), None
            return dict(zip(job_ids, await asyncio.to_thread(self.jobs.fetch, job_ids), strict=True))
