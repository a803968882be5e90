"""Probes. They need no key, and tell nothing of the data."""

import asyncio
from typing import Literal

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel

from app.http.problem_documents import error_responses
from app.service import Services
from worker.records import keyspace, queues
from worker.records.connection import probe

router = APIRouter(tags=["health"])


class Health(BaseModel):
    status: Literal["ok"] = "ok"


@router.get("/healthz")
async def alive() -> Health:
    """The API is running."""
    return Health()


@router.get("/readyz", responses=error_responses(503))
async def ready(service: Services) -> Health:
    """A write would succeed, and a worker is running."""
    await asyncio.to_thread(probe, service.redis)
    await service.replicas.confirm_together(service.replicas.mark())
    if not await asyncio.to_thread(service.redis.exists, keyspace.worker_alive(queues.JOBS.name)):
        raise HTTPException(503, "no worker is running: start one with `chargeplan worker`")
    return Health()
