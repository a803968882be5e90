"""Sending a request until the service answers it. The caller must make the request safe to repeat."""

import random
import time
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import Any
from urllib.parse import quote

import httpx
from pydantic import BaseModel

from chargeplan.solver.inputs.errors import Fault

TRANSIENT_STATUSES = (408, 429, 502, 503, 504)
POLL_SECONDS = 30  # below the minute after which proxies tend to end a quiet request
ANSWER_SECONDS = 120  # beyond any wait; reading a large file takes a good part of it
CONNECT_SECONDS = 5
FIRST_PAUSE, LONGEST_PAUSE = 0.05, 2


class ServiceError(Exception):
    """The service did not give what was asked for."""


class UnreachableError(ServiceError):
    """The service answered none of the tries. The request may have taken effect all the same."""


class RefusedError(ServiceError):
    """The service answered with an error. For a 422, `faults` names each field that is wrong."""

    def __init__(self, status: int, detail: str, faults: Sequence[Fault] = ()) -> None:
        super().__init__(status, detail, faults)
        self.status, self.detail, self.faults = status, detail, list(faults)

    def __str__(self) -> str:
        return f"the service answered {self.status}: {self.detail}{' (set CHARGEPLAN_API_KEY)' * (self.status == 401)}"


class Connection:
    def __init__(self, http: httpx.Client, retry_seconds: float) -> None:
        self.http, self.retry_seconds = http, retry_seconds

    def send(
        self,
        method: str,
        path: str,
        query: Mapping[str, Any] | None = None,
        *,
        retry_seconds: float | None = None,
        **content: Any,
    ) -> httpx.Response:
        """Return the successful response, retrying transient failures. `content` goes to httpx; Nones are not sent."""
        given = {name: value for name, value in (query or {}).items() if value is not None}
        timeout = httpx.Timeout(ANSWER_SECONDS + given.get("wait", 0), connect=CONNECT_SECONDS)
        patience, give_up = self.retry_seconds if retry_seconds is None else retry_seconds, None
        for tries in count():
            pause = min(LONGEST_PAUSE, FIRST_PAUSE * 2 ** min(tries, 10)) * random.uniform(0.5, 1)
            try:
                response = self.http.request(method, path, params=given, timeout=timeout, **content)
            except (httpx.UnsupportedProtocol, httpx.LocalProtocolError):
                raise ServiceError("the address must begin with http:// or https://, and a key be one word") from None
            except httpx.TransportError as error:
                failure: ServiceError = UnreachableError(f"cannot reach {self.http.base_url}: {error}")
            else:
                # An earlier try may have done the deleting.
                if response.is_success or (tries and method == "DELETE" and response.status_code == 404):
                    return response
                failure = refusal_in(response)
                if response.status_code not in TRANSIENT_STATUSES:
                    break
                asked = response.headers.get("Retry-After", "")
                pause += int(asked) if asked.isdecimal() else 0
            give_up = give_up or time.monotonic() + patience
            if time.monotonic() + pause > give_up:
                break
            time.sleep(pause)
        raise failure

    def pages(self, path: str, name: str, query: Mapping[str, Any] | None = None) -> Iterator[Any]:
        """Yield the items under `name` of a paged list, fetching each page as it is needed."""
        page: dict[str, Any] = {"next_cursor": None}
        while True:
            page = self.send("GET", path, {**(query or {}), "cursor": page["next_cursor"]}).json()
            yield from page[name]
            if page["next_cursor"] is None:
                return


def refusal_in(response: httpx.Response) -> RefusedError:
    if "problem+json" not in response.headers.get("content-type", ""):
        return RefusedError(response.status_code, response.reason_phrase)
    problem = response.json()
    faults = [*map(Fault.model_validate, problem.get("errors", []))]
    return RefusedError(response.status_code, problem["detail"], faults)


def waits(seconds: float) -> Iterator[float]:
    """Yield the seconds of each long poll that a wait is split into. There is at least one."""
    until = time.monotonic() + seconds
    yield min(POLL_SECONDS, seconds)
    while (left := until - time.monotonic()) > 0:
        yield round(min(POLL_SECONDS, left), 3)


def as_json(model: BaseModel) -> dict[str, Any]:
    return model.model_dump(mode="json", exclude_none=True)


def path_segment(name: str) -> str:
    """Return a name escaped as one segment of a URL path. Dots are escaped too, since `..` would be a step up."""
    return quote(name, safe="").replace(".", "%2E")
