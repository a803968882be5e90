"""The FastAPI application."""

import asyncio
import threading
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from chargeplan.app.http.addresses import Addresses
from chargeplan.app.http.problem_documents import ProblemDocument, answer_errors
from chargeplan.app.http.request_log import RequestLog
from chargeplan.app.routes import (
    check,
    dashboard,
    evs,
    health,
    job_files,
    jobs,
    metrics,
    site_chargers,
    site_evs,
    site_timelines,
    sites,
    stations,
)
from chargeplan.app.service import Service

RESOURCES = (
    jobs,
    job_files,
    check,
    stations,
    evs,
    sites,
    site_chargers,
    site_evs,
    site_timelines,
    health,
    metrics,
    dashboard,
)
THREADS = 32
DESCRIPTION = """Decides when, and on which line, each electric car in a car park charges.

Submit a whole day as a **job**, or send a live **station** or **site** its arrivals as they come."""


@asynccontextmanager
async def lifespan(api: FastAPI) -> AsyncIterator[None]:
    loop, service = asyncio.get_running_loop(), api.state.service
    loop.set_default_executor(ThreadPoolExecutor(THREADS))
    threading.Thread(target=service.changes.listen, args=(loop,), daemon=True).start()
    following = asyncio.create_task(service.key_cache.follow())
    yield
    service.changes.closing = True
    following.cancel()


def create_api(service: Service | None = None) -> FastAPI:
    """Return the FastAPI application. Without a service it can only give its OpenAPI description."""
    api: FastAPI = FastAPIOffline(
        title="chargeplan",
        version=version("chargeplan"),
        description=DESCRIPTION,
        redoc_url=None,
        lifespan=lifespan,
        telemetry={"tracing": False, "metrics": False, "logs": False},
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"tryItOutEnabled": True, "validatorUrl": None},
    )
    api.state.service = service
    for resource in RESOURCES:
        api.include_router(resource.router)
    answer_errors(api)
    api.add_middleware(RequestLog)
    api.add_middleware(Addresses, root_path=service.settings.root_path if service else "")
    described = describe(api.openapi())
    api.openapi = lambda: described  # type: ignore[method-assign]
    return api


def describe(openapi: dict[str, Any]) -> dict[str, Any]:
    """Return the OpenAPI description with the key check and the error schema added, which FastAPI cannot see."""
    document = ProblemDocument.model_json_schema(ref_template="#/components/schemas/{model}")
    openapi["components"]["schemas"] |= {**document.pop("$defs"), "ProblemDocument": document}
    openapi["components"]["securitySchemes"] = {
        "key": {"type": "http", "scheme": "bearer", "description": "Needed once `chargeplan keys` has made one."}
    }
    for operations in openapi["paths"].values():
        for operation in operations.values():
            if "401" in operation["responses"]:
                operation["security"] = [{"key": []}]
    return openapi
