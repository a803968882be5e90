"""What the routes of one API process share."""

import asyncio
from typing import Annotated

from fastapi import Depends, Query, Request
from redis.asyncio import Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from app.rate import RateLimit
from worker import keyspace
from worker.changes import Changes
from worker.job_store import JobStore
from worker.settings import Settings
from worker.station_store import StationStore

MAX_WAIT_SECONDS = 660


class Service:
    def __init__(self, redis_url: str, settings: Settings) -> None:
        self.settings = settings
        self.redis = keyspace.connect(redis_url)
        self.jobs = JobStore(self.redis, settings)
        self.stations = StationStore(self.redis, settings)
        self.changes = Changes(redis_url)
        self.rate = RateLimit(settings.max_requests_per_second)
        self.large_bodies = asyncio.Semaphore(2)  # each can take some hundred MB while it is parsed
        # For the key check, which every request makes: a hop to a thread would cost more than the read.
        self.async_redis = Redis.from_url(
            redis_url,
            socket_timeout=keyspace.TIMEOUT_SECONDS,
            socket_connect_timeout=keyspace.TIMEOUT_SECONDS,
            retry=Retry(NoBackoff(), 0),
            max_connections=1000,
        )


async def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Services = Annotated[Service, Depends(service_of)]
Wait = Annotated[float, Query(ge=0, le=MAX_WAIT_SECONDS, description="The most seconds to hold the answer back.")]
