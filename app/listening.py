"""The listening sockets of the API and the gateway."""

import socket

from chargeplan.app.health_check import LOOPBACK_FOR_WILDCARD
from chargeplan.solver.inputs.errors import ConflictError


def bind(host: str, port: int, prefix: str = "--") -> socket.socket:
    """Return the bound socket. A supervisor holds it, so clients wait rather than fail while its process restarts."""
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, proto=socket.IPPROTO_TCP)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((host, port))
    except OSError as error:
        mend = f"choose another {prefix}host or {prefix}port"
        raise ConflictError(f"cannot listen on {host}:{port} ({error.strerror}): {mend}") from None
    return listener


def address_of(listener: socket.socket, scheme: str = "http") -> str:
    host, port = listener.getsockname()[:2]
    host = LOOPBACK_FOR_WILDCARD.get(host, host)
    return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"
