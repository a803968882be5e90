"""Probes. They need no key, and tell nothing of the data."""

import asyncio
from typing import Literal

from fastapi import APIRouter, HTTPException, Request
from pydantic import BaseModel

from chargeplan.app.http.problem_documents import error_responses
from chargeplan.app.service import Services
from chargeplan.solver.stays.views import left_out_if_unset
from chargeplan.worker.records import keyspace, queues
from chargeplan.worker.records.redis.connection import probe

router = APIRouter(tags=["health"])


class Health(BaseModel):
    status: Literal["ok"] = "ok"
    compiling: Literal[True] | None = left_out_if_unset("The solver is compiling. Jobs are taken, and wait for it.")


@router.get("/healthz")
async def alive(request: Request) -> Health:
    """Answer 200 while the API is running."""
    return Health(compiling=request.state.is_compiling or None)


@router.get("/readyz", responses=error_responses(503))
async def ready(request: Request, service: Services) -> Health:
    """Answer 200 while a write would succeed and a worker is running."""
    await asyncio.to_thread(probe, service.redis)
    await service.replicas.confirm_together(service.replicas.mark())
    signs = keyspace.worker_alive(queues.JOBS.name), keyspace.COMPILING
    has_worker, worker_compiles = await asyncio.to_thread(service.redis.mget, signs)
    if not has_worker:
        raise HTTPException(503, "no worker is running: start one with `chargeplan worker`")
    return Health(compiling=request.state.is_compiling or bool(worker_compiles) or None)
