"""What a charger says when it connects: who it is, which version it speaks, and its password."""

from base64 import b64decode
from collections.abc import Sequence
from contextlib import suppress
from urllib.parse import unquote

from chargeplan.app.gateway.protocol.v16 import Ocpp16
from chargeplan.app.gateway.protocol.v201 import Ocpp201
from chargeplan.app.gateway.protocol.version import Dialect

DIALECTS: dict[str, Dialect] = {"ocpp1.6": Ocpp16(), "ocpp2.0.1": Ocpp201()}
UNNAMED = "ocpp1.6"  # the version of a charger that names none


def charge_point_in(target: str) -> str:
    """Return the charge point's id: the last segment of the raw path, decoded."""
    return unquote(target.partition("?")[0].rstrip("/").rpartition("/")[2], errors="replace")


def spoken(offered: Sequence[str]) -> list[str]:
    """Return those of a charger's subprotocols that the gateway speaks, in the charger's order and spelling."""
    return [name for name in offered if name.lower() in DIALECTS] if offered else [UNNAMED]


def password_in(authorization: str, charge_point_id: str) -> bytes | None:
    """Return the password of an HTTP Basic login, or None if there is no such login for this charge point."""
    scheme, _, encoded = authorization.strip().partition(" ")
    user = charge_point_id.encode() + b":"
    with suppress(ValueError):
        if scheme.lower() == "basic" and (login := b64decode(encoded.strip() + "==")).startswith(user):
            return login.removeprefix(user)
    return None


def with_escaped_spaces(request: bytes) -> bytes:
    """Return the start of an HTTP request with any raw spaces in its path escaped."""
    line, newline, rest = request.partition(b"\r\n")
    method, *path = line.split(b" ")
    if not newline or len(path) <= 2:
        return request
    return b" ".join([method, b"%20".join(path[:-1]), path[-1]]) + newline + rest
