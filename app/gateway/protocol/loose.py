"""Reading a field of a charger's message, whatever its type. Each function gives None or nothing where it cannot."""

import math
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from chargeplan.app.gateway.protocol.frames import Payload


def number(value: object) -> float | None:
    if isinstance(value, int | float | str) and not isinstance(value, bool):
        with suppress(ValueError, OverflowError):
            return found if math.isfinite(found := float(value)) else None
    return None


def whole(value: object) -> int | None:
    """Return a whole number of 32 bits."""
    found = number(value)
    return int(found) if found is not None and found.is_integer() and -(2**31) <= found < 2**31 else None


def text(value: object) -> str:
    """Return text that can be written as UTF-8. JSON can hold half a character, which cannot."""
    is_text = isinstance(value, str | int) and not isinstance(value, bool)
    return str(value).encode(errors="replace").decode().strip() if is_text else ""


def word(value: object) -> str:
    """Return text in lower case, for comparing with a word of the specification."""
    return text(value).lower()


def seconds(value: object) -> float | None:
    """Return a timestamp as seconds since 1970. One with no offset is in UTC."""
    with suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(text(value).upper())
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    return None


def fields(value: object) -> Payload:
    return value if isinstance(value, dict) else {}


def objects(value: Any) -> list[Payload]:
    """Return the objects in a list. A single object counts as a list of one."""
    return [one for one in (value if isinstance(value, list) else [value]) if isinstance(one, dict)]


def timestamp(at: float) -> str:
    return datetime.fromtimestamp(at, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
