"""Time zones as files name them."""

import re
from functools import cache, lru_cache

from chargeplan.solver.inputs.times import zone_names

REGION = r"[A-Za-z_]{2,20}(?:/[A-Za-z][\w+-]{1,30}){1,2}"
OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+]) ?(1[0-4]|0?\d)(?::?([0-5]\d))?", re.IGNORECASE)
SHORT_NAME = re.compile(r"[A-Z]{2,5}|(?i:utc|gmt|z)")


@cache
def zones_by_capitals() -> dict[str, str]:
    return {name.upper(): name for name in zone_names() if "/" in name}


def region(name: str) -> str | None:
    """Return the IANA zone for a name in any case, such as europe/oslo, or None if there is no such zone."""
    return zones_by_capitals().get(name.upper()) if "/" in name else None


@lru_cache(256)
def zone_suffix(text: str) -> str | None:
    """Return a zone column's cell as a suffix for a time, or None if it names no zone."""
    if match := OFFSET.fullmatch(text):
        return f"{match[1]}{int(match[2]):02}:{match[3] or '00'}"
    return text if SHORT_NAME.fullmatch(text) else region(text)
