"""What every guarded route does: check the key, only then read the body, and have a write replicated."""

import asyncio
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import asynccontextmanager
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.routing import APIRoute
from pydantic import BaseModel, WrapValidator
from starlette.requests import ClientDisconnect

from chargeplan.app.http.keys import WaitingRequest, authorize, identify, may_write
from chargeplan.app.http.problem_documents import error_responses
from chargeplan.app.reading.documents import parse
from chargeplan.app.service import Service, service_of
from chargeplan.solver.inputs.errors import ConflictError, NotFoundError
from chargeplan.worker.records.redis.changes import current_poller

SMALL_BODY_BYTES = 4096
BODY_SECONDS = 120

# For a body whose validators are too slow to run twice. Unlike `SkipValidation`, it keeps the model's name in OpenAPI.
ALREADY_READ = WrapValidator(lambda body, _validate: body)


class ReadRequest(Request):
    """A request whose body is already a model, which FastAPI then takes as it is."""

    def __init__(self, request: Request, body: bytes, document: BaseModel | None) -> None:
        # `curl -d` labels every body as a form, so the content type is overridden.
        headers = [(b"content-type", b"application/json")] if document is not None else []
        super().__init__({**request.scope, "headers": headers + request.scope["headers"]}, request.receive)
        self.content, self.document = body, document

    async def body(self) -> bytes:
        return self.content

    async def json(self) -> Any:
        return self.document


class GuardedRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        model: Any = self.body_field.field_info.annotation if self.body_field else None

        async def guarded(request: Request) -> Response:
            service = await service_of(request)
            request.state.caller = await identify(request, service)
            authorize(request.state.caller, request)
            current_poller.set(WaitingRequest(request, service))
            if request.method not in ("GET", "DELETE"):
                request = await with_document(request, service, model)
            if not may_write(request):
                return await handle(request)
            async with replicated(service):
                return await handle(request)

        return guarded


@asynccontextmanager
async def replicated(service: Service) -> AsyncIterator[None]:
    """Hold an answer back until the replicas have the writes that it reports."""
    mark = service.replicas.mark()
    try:
        yield
    except (NotFoundError, ConflictError):
        # These errors can result from an earlier try's write, as when a deletion is sent again.
        await service.replicas.confirm_together(mark)
        raise
    await service.replicas.confirm_together(mark)


async def with_document(request: Request, service: Service, model: Any) -> ReadRequest:
    """Return the request with its body read, and parsed as `model` unless that is None."""
    body = await read_body(request, service.settings.max_body_bytes)
    if model is None:
        document = None
    elif len(body) <= SMALL_BODY_BYTES:
        document = parse(model, body)
    else:
        async with service.large_bodies:
            document = await asyncio.to_thread(parse, model, body)
    await WaitingRequest(request, service).check_key(afresh=False)  # a body can take minutes to come
    return ReadRequest(request, body, document)


async def read_body(request: Request, limit: int) -> bytes:
    too_large = HTTPException(413, f"the body is larger than {limit:,} bytes: split the job")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    chunks, size = [], 0
    try:
        async with asyncio.timeout(BODY_SECONDS):
            async for chunk in request.stream():
                size += len(chunk)
                if size > limit:
                    raise too_large
                chunks.append(chunk)
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, f"the body did not arrive within {BODY_SECONDS} seconds") from None
    return b"".join(chunks)


def guarded_router(prefix: str, tag: str) -> APIRouter:
    responses = error_responses(401, 403, 408, 413, 422, 429, 503)
    return APIRouter(prefix=prefix, tags=[tag], route_class=GuardedRoute, responses=responses)
