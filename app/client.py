"""A client for the commands that talk to a running service."""

import os
import time
from typing import Any

import httpx


class RefusedError(Exception):
    """The service answered with a problem document."""


class Client:
    def __init__(self, url: str, key: str | None = None) -> None:
        key = key or os.environ.get("CHARGEPLAN_API_KEY")
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        self.http = httpx.Client(base_url=url, headers=headers, timeout=700, trust_env=False)

    def call(self, method: str, path: str, body: object = None, **query: float | str) -> Any:
        try:
            response = self.http.request(method, path, json=body, params=query)
        except httpx.TransportError as error:
            raise RefusedError(f"cannot reach {self.http.base_url}: {error}") from None
        if response.is_error:
            is_problem = "problem+json" in response.headers.get("content-type", "")
            detail = response.json()["detail"] if is_problem else response.reason_phrase
            mend = " (set CHARGEPLAN_API_KEY)" if response.status_code == 401 else ""
            raise RefusedError(f"the service answered {response.status_code}: {detail}{mend}")
        return response.json() if response.content else None

    def wait_until_ready(self, seconds: float) -> None:
        give_up = time.monotonic() + seconds
        while True:
            try:
                self.call("GET", "/readyz")
                return
            except RefusedError:
                if time.monotonic() > give_up:
                    raise
                time.sleep(0.05)
