"""A container's health check: `chargeplan health`. It imports little, and ignores any `http_proxy`."""

import os
from http.client import HTTPConnection, HTTPException

TIMEOUT_SECONDS = 4
LOOPBACK_FOR_WILDCARD = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def check() -> str | None:
    """Return what is wrong with the API on this machine, or None if it is healthy."""
    host, port = os.environ.get("CHARGEPLAN_HOST") or "127.0.0.1", os.environ.get("CHARGEPLAN_PORT", "")
    host = LOOPBACK_FOR_WILDCARD.get(host, host)
    api = HTTPConnection(host, int(port) if port.isdecimal() else 8000, timeout=TIMEOUT_SECONDS)
    try:
        api.request("GET", "/healthz")
        status = api.getresponse().status
    except (OSError, HTTPException) as error:
        return f"the API does not answer at {api.host}:{api.port}: {error}"
    return None if status == 200 else f"the API answered {status}"


if __name__ == "__main__":
    raise SystemExit(check())
