"""The gateway's sockets: the WebSocket server for chargers, its two HTTP routes, and the way to the back end."""

import asyncio
import logging
import resource
import signal
import socket
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import httpx
import uvloop
from prometheus_client import generate_latest
from websockets import InvalidStatus, Request, Response, Subprotocol, WebSocketException
from websockets.asyncio.client import ClientConnection, connect
from websockets.asyncio.server import ServerConnection, serve

from chargeplan.app.gateway import metrics
from chargeplan.app.gateway.chargers.upstream import RefusedError, Upstream
from chargeplan.app.gateway.gateway import Gateway
from chargeplan.app.gateway.logins import Logins
from chargeplan.app.gateway.options import GatewayOptions
from chargeplan.app.gateway.passwords import read_tags
from chargeplan.app.gateway.protocol.frames import MAX_FRAME_BYTES
from chargeplan.app.gateway.protocol.handshake import DIALECTS, UNNAMED, charge_point_in, spoken, with_escaped_spaces
from chargeplan.app.gateway.site.api import POLL_SECONDS, SiteApi, path_segment
from chargeplan.app.gateway.site.following import Site
from chargeplan.app.gateway.site.points import Charger
from chargeplan.worker.logs import note

MOST_SOCKETS = 5_000  # of chargers, with those that have not logged in yet
HANDSHAKE_SECONDS, DIAL_SECONDS, REFUSAL_SECONDS = 20, 5, 0.5
PROXY_HEADERS = ("origin", "forwarded", "via", "x-real-ip")
# Chargers send no pongs, and compression would let a small frame cost much memory.
LIMITS: dict[str, Any] = {
    "ping_interval": None,
    "compression": None,
    "max_size": MAX_FRAME_BYTES,
    "max_queue": 4,
    "close_timeout": 1,
}
BACK_END_LIMITS: dict[str, Any] = LIMITS | {"ping_interval": 30, "ping_timeout": 60}
REASONS = {
    400: "this is an OCPP gateway: connect over WebSocket, with ocpp1.6 or ocpp2.0.1",
    401: "log in with HTTP Basic, as the charge point",
    404: "no point of the site has this charge_point_id",
    429: "too many logins are waiting",
    503: "the service or the back end cannot be reached: try again",
}


class Admission(NamedTuple):
    charger: Charger
    subprotocol: str
    authorization: str
    back_end: ClientConnection | None


class ChargerConnection(ServerConnection):
    count = 0
    admission: Admission | None = None
    has_begun = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        ChargerConnection.count += 1
        if ChargerConnection.count > MOST_SOCKETS:
            self.transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        ChargerConnection.count -= 1
        if self.admission and self.admission.back_end:
            self.admission.back_end.transport.close()

    def data_received(self, data: bytes) -> None:
        super().data_received(data if self.has_begun else with_escaped_spaces(data))
        self.has_begun = True


class Server:
    def __init__(self, gateway: Gateway, options: GatewayOptions) -> None:
        self.gateway, self.options, self.logins = gateway, options, Logins(options.passwords)

    async def receive(self, connection: ServerConnection, request: Request) -> Response | None:
        """Answer an HTTP request, or return None to let a charger's handshake go on."""
        assert isinstance(connection, ChargerConnection)
        if "upgrade" not in request.headers:
            return self.page(connection, request.path.partition("?")[0])
        name = charge_point_in(request.path)
        try:
            connection.admission = await self.admit(name, request, connection.remote_address[0])
        except RefusedError as refusal:
            reason = REASONS.get(refusal.status, "the back end refuses this charger")
            note(f"a charger was refused: {reason}", logging.WARNING, charge_point=name[:200])
            metrics.REFUSED.labels(refusal.status).inc()
            response = connection.respond(refusal.status, f"{reason}\n")
            if refusal.status == 401:
                response.headers["WWW-Authenticate"] = 'Basic realm="chargeplan"'
            return response
        if connection.transport.is_closing() and connection.admission.back_end:
            await connection.admission.back_end.close()
        return None

    def page(self, connection: ServerConnection, path: str) -> Response:
        if path == "/metrics":
            self.gateway.measure()
            return connection.respond(200, generate_latest(metrics.REGISTRY).decode())
        return connection.respond(200, "ok\n") if path == "/healthz" else connection.respond(404, f"{REASONS[400]}\n")

    async def admit(self, name: str, request: Request, address: str) -> Admission:
        headers, options = request.headers, self.options
        offered = [one.strip() for line in headers.get_all("sec-websocket-protocol") for one in line.split(",")]
        if not (subprotocols := spoken([*filter(None, offered)])):
            raise RefusedError(400)
        charger, authorization = await self.gateway.charger_named(name), [*headers.get_all("authorization"), ""][0]
        # A proxy and a web page both come from loopback, so that proves nothing of them.
        is_relayed = any(header in PROXY_HEADERS or header.startswith("x-forwarded-") for header in headers)
        async with self.logins.attempt(address, name):
            if (is_relayed or options.require_passwords) and not authorization:
                raise RefusedError(401)
            back_end = await self.dial(name, authorization, subprotocols) if options.upstream else None
            if back_end:
                return Admission(charger, back_end.subprotocol or subprotocols[0], authorization, back_end)
            if options.upstream:
                if not (self.logins.was_let_in(name, authorization) or await self.logins.knows(name, authorization)):
                    is_wrong = name in self.logins.let_in or name in self.logins.passwords
                    raise RefusedError(401 if is_wrong else 503)
            elif (options.passwords or is_relayed) and not await self.logins.knows(name, authorization):
                raise RefusedError(401)
        known = [one for one in subprotocols if DIALECTS[one.lower()].version == charger.version and options.upstream]
        return Admission(charger, [*known, *subprotocols][0], authorization, None)

    async def dial(self, name: str, authorization: str, subprotocols: Sequence[str]) -> ClientConnection | None:
        """Return a socket to the back end, or None if it is down. Raise if it refuses the charger."""
        base = urlsplit(self.options.upstream or "")
        try:
            found = await connect(
                base._replace(path=f"{base.path.rstrip('/')}/{path_segment(name, keeps_dots=True)}").geturl(),
                subprotocols=[*map(Subprotocol, subprotocols)],
                additional_headers={"Authorization": authorization} if authorization else None,
                open_timeout=DIAL_SECONDS,
                proxy=None,
                **BACK_END_LIMITS,
            )
        except InvalidStatus as error:
            if (status := error.response.status_code) not in (400, 401, 403, 404):
                return None
            self.logins.remember(name, authorization, is_let_in=False)
            raise RefusedError(status) from None
        except (OSError, TimeoutError, WebSocketException, ValueError):
            return None
        if not self.logins.was_let_in(name, authorization):  # some back ends refuse by closing after the handshake
            with suppress(TimeoutError):
                await asyncio.wait_for(found.wait_closed(), REFUSAL_SECONDS)
                raise RefusedError(401)
        self.logins.remember(name, authorization, is_let_in=True)
        return found

    async def serve(self, connection: ServerConnection) -> None:
        assert isinstance(connection, ChargerConnection) and connection.admission is not None
        charger, subprotocol, authorization, back_end = connection.admission
        dialect, upstream = DIALECTS[subprotocol.lower()], None
        if self.options.upstream:
            upstream = Upstream(
                charger.id, dialect, partial(self.dial, charger.id, authorization, [subprotocol]), back_end
            )
        await self.gateway.serve(charger, connection, dialect, upstream)


def chosen_subprotocol(connection: ServerConnection, offered: Sequence[Subprotocol]) -> Subprotocol | None:
    assert isinstance(connection, ChargerConnection) and connection.admission is not None
    return Subprotocol(connection.admission.subprotocol or UNNAMED) if offered else None


async def run(listener: socket.socket, options: GatewayOptions) -> None:
    stopping = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    headers = {"Authorization": f"Bearer {options.api_key}"} if options.api_key else {}
    timeout, limits = httpx.Timeout(POLL_SECONDS + 10, connect=3, pool=None), httpx.Limits(max_connections=8)
    async with httpx.AsyncClient(
        base_url=options.url, headers=headers, timeout=timeout, limits=limits, trust_env=False
    ) as http:
        gateway = Gateway(
            Site(SiteApi(http, options.site)), options.hash_key, read_tags(options.tags) if options.tags else None
        )
        server, silent = Server(gateway, options), logging.Logger("websockets", logging.CRITICAL)  # it would log frames
        async with serve(
            server.serve,
            sock=listener,
            backlog=2048,
            create_connection=ChargerConnection,
            process_request=server.receive,
            select_subprotocol=chosen_subprotocol,
            open_timeout=HANDSHAKE_SECONDS,
            server_header=None,
            logger=silent,
            **LIMITS,
        ):
            work, stop = asyncio.create_task(gateway.run()), asyncio.create_task(stopping.wait())
            await asyncio.wait([work, stop], return_when=asyncio.FIRST_COMPLETED)
            work.cancel()
            with suppress(asyncio.CancelledError):
                await work


def serve_gateway(listener: socket.socket, options: GatewayOptions) -> None:
    """Run a gateway on a listening socket until SIGINT or SIGTERM."""
    allowed, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(allowed, min(most, 2 * MOST_SOCKETS + 100)), most))
    uvloop.run(run(listener, options))
