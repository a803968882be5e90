"""What the routes of one API process share."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated
from weakref import WeakValueDictionary

from fastapi import Depends, Query, Request

from chargeplan.app.http.key_cache import KeyCache, Latch
from chargeplan.app.http.rate_limit import RateLimit
from chargeplan.worker.records.api_keys import KeyStore
from chargeplan.worker.records.jobs.polls import JobPolls
from chargeplan.worker.records.jobs.store import JobStore
from chargeplan.worker.records.live.site_store import SiteStore
from chargeplan.worker.records.live.station_store import StationStore
from chargeplan.worker.records.redis.changes import Changes
from chargeplan.worker.records.redis.connection import connect
from chargeplan.worker.records.redis.replicas import Replicas
from chargeplan.worker.settings import Settings

MAX_WAIT_SECONDS = 660
WAIT_DESCRIPTION = "The most seconds to hold the answer back."


class Service:
    def __init__(self, redis_url: str, settings: Settings, locked: Latch) -> None:
        self.settings = settings
        self.redis = connect(redis_url, identifies=bool(settings.wait_for_replicas))
        self.replicas = Replicas(self.redis, settings.wait_for_replicas)
        self.jobs = JobStore(self.redis, settings)
        self.polls = JobPolls(self.jobs)
        self.stations = StationStore(self.redis, settings)
        self.sites = SiteStore(self.redis, settings)
        self.changes = Changes(self.redis)
        self.rate = RateLimit(settings.max_requests_per_second)
        self.large_bodies = asyncio.Semaphore(2)  # each can take some hundred MB while it is parsed
        self.key_cache = KeyCache(KeyStore(self.redis), self.changes, locked)
        self.key_locks = WeakValueDictionary[str, asyncio.Lock]()  # of the keys with large work running or waiting

    @asynccontextmanager
    async def slot_for_large_work(self, key_id: str) -> AsyncIterator[None]:
        """Hold a slot for large work. A key holds or awaits one at a time, so that another key always finds room."""
        async with self.key_locks.setdefault(key_id, asyncio.Lock()), self.large_bodies:
            yield


async def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Services = Annotated[Service, Depends(service_of)]
Wait = Annotated[float, Query(ge=0, le=MAX_WAIT_SECONDS, description=WAIT_DESCRIPTION)]
