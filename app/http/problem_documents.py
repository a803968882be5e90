"""Errors as RFC 9457 problem documents. This is the one place that maps an error to a status."""

import logging
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from redis import RedisError
from redis.exceptions import NoPermissionError, ReadOnlyError
from starlette.exceptions import HTTPException

from chargeplan.solver.inputs.errors import (
    ConflictError,
    Fault,
    InvalidInputError,
    NotFoundError,
    field_name,
    plain_message,
    printable,
)
from chargeplan.worker.logs import note
from chargeplan.worker.records.formats import NewerFormatError
from chargeplan.worker.records.limits import BusyError
from chargeplan.worker.records.redis.changes import HungUpError
from chargeplan.worker.records.redis.replicas import NotReplicatedError

MEDIA_TYPE = "application/problem+json"
STATUSES: dict[type[Exception], int] = {
    NotFoundError: 404,
    HungUpError: 408,
    ConflictError: 409,
    InvalidInputError: 422,
    BusyError: 429,
    NewerFormatError: 503,
}
# Python 3.13 renamed these. Titles and the OpenAPI description stay the same on every version.
PHRASES = {413: "Request Entity Too Large", 422: "Unprocessable Entity"}
HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}, 503: {"Retry-After": "1"}}


class ProblemDocument(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[Fault] = Field(default=[], description="For a 422: each field that is at fault.")


def phrase(status: int) -> str:
    return PHRASES.get(status) or HTTPStatus(status).phrase


def error_responses(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """Return the OpenAPI declarations of a route's error responses."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/ProblemDocument"}}}
    return {status: {"description": phrase(status), "content": content} for status in statuses}


def error_response(status: int, detail: str, *faults: Fault) -> Response:
    document = ProblemDocument(title=phrase(status), status=status, detail=detail, errors=list(faults))
    return Response(document.model_dump_json(), status, HEADERS.get(status), MEDIA_TYPE)


async def answer_error(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        faults = (
            Fault(field=printable(field_name(entry["loc"][1:])), message=plain_message(entry))
            for entry in error.errors()
        )
        error = InvalidInputError(*faults)
    if isinstance(error, HTTPException):
        response = error_response(error.status_code, error.detail)
        response.headers.update(error.headers or {})
        return response
    if isinstance(error, RedisError):
        note("cannot use Redis", logging.WARNING)
        return error_response(503, f"{store_fault(error)}: send the request again shortly")
    status = next(status for kind, status in STATUSES.items() if isinstance(error, kind))
    return error_response(status, str(error), *getattr(error, "faults", ()))


def store_fault(error: RedisError) -> str:
    """Return a message for a Redis error. Redis's own text could give away its address or a record."""
    if isinstance(error, NotReplicatedError):
        return str(error)
    if isinstance(error, NoPermissionError):
        return "the store's user lacks a right, which the log names"
    if isinstance(error, ReadOnlyError):
        return "the store is a replica now, and takes no writes"
    return "the store is down or full"


def answer_errors(api: FastAPI) -> None:
    for kind in (*STATUSES, HTTPException, RequestValidationError, RedisError):
        api.add_exception_handler(kind, answer_error)
