"""Middleware that gives each request an id, a log line and a count, and answers unexpected errors with a plain 500."""

import logging
import re
import secrets
import time

from prometheus_client import Counter, Histogram
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from chargeplan.app.http.problem_documents import error_response
from chargeplan.worker.logs import note, request_id

REQUESTS = Counter("chargeplan_http_requests", "Requests answered by this API.", ["method", "route", "status"])
SECONDS = Histogram("chargeplan_http_request_seconds", "Time to answer, long polls included.", ["method", "route"])
METHODS = {"GET", "POST", "PUT", "PATCH", "DELETE"}
SAFE_ID = re.compile(r"[\w.-]{1,64}", re.ASCII)


class RequestLog:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        given = Headers(scope=scope).get("x-request-id", "")
        own_id = given if SAFE_ID.fullmatch(given) else secrets.token_hex(8)
        request_id.set(own_id)
        began, status = time.perf_counter(), 0

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] += [(b"x-request-id", own_id.encode()), (b"x-content-type-options", b"nosniff")]
            await send(message)

        try:
            await self.app(scope, receive, send_marked)
        except Exception:
            note("request failed", logging.ERROR)
            if not status:
                response = error_response(500, f"an error in the service; its log has it under {own_id}")
                await response(scope, receive, send_marked)
        # The route's pattern and not the path, which is the client's text and may hold a misplaced key.
        route = getattr(scope.get("route"), "path", "other")
        method, seconds = scope["method"] if scope["method"] in METHODS else "other", time.perf_counter() - began
        REQUESTS.labels(method, route, status).inc()
        SECONDS.labels(method, route).observe(seconds)
        subjects = {
            name: scope.get("path_params", {}).get(name) for name in ("job_id", "station_id", "site_id") if status < 400
        }
        level = logging.DEBUG if method == "GET" and status < 400 else logging.INFO
        note("request", level, method=method, route=route, status=status, seconds=round(seconds, 4), **subjects)
        return None
