"""The gateway without its sockets: one site, and a session for each connected charger."""

import asyncio
import logging
from contextlib import suppress

from chargeplan.app.gateway import metrics
from chargeplan.app.gateway.chargers.link import Link, Socket
from chargeplan.app.gateway.chargers.session import Session
from chargeplan.app.gateway.chargers.upstream import RefusedError, Upstream
from chargeplan.app.gateway.protocol.version import Dialect
from chargeplan.app.gateway.site.following import Site
from chargeplan.app.gateway.site.points import Charger
from chargeplan.app.gateway.site.stays import Stays
from chargeplan.worker.logs import note

LOOK_UP_SECONDS = 2  # how long a charger waits for the set-up, and how often an unknown one has it read again


class Gateway:
    def __init__(self, site: Site, hash_key: bytes, tags: frozenset[str] | None = None) -> None:
        self.site, self.stays = site, Stays(site, hash_key, tags)
        self.sessions: dict[str, tuple[Session, asyncio.Task[None]]] = {}

    async def run(self) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self.site.run())
                tasks.create_task(self.stays.keep_reading())
        finally:
            of_stays = (*self.stays.last_sent.values(), *self.stays.awaited_stops.values())
            for task in (*of_stays, *(task for _, task in self.sessions.values())):
                task.cancel()

    async def charger_named(self, charge_point_id: str) -> Charger:
        """Return a charge point of the site, or raise: 404 if it has none such, and 503 if that is not known yet."""
        site = self.site
        if charge_point_id not in site.chargers:
            with suppress(TimeoutError):
                async with asyncio.timeout(LOOK_UP_SECONDS):
                    await (site.refresh(LOOK_UP_SECONDS) if site.is_known.is_set() else site.is_known.wait())
        if charger := site.chargers.get(charge_point_id):
            return charger
        raise RefusedError(404 if site.is_known.is_set() else 503)

    async def serve(self, charger: Charger, socket: Socket, dialect: Dialect, upstream: Upstream | None = None) -> None:
        """Serve a charger that has logged in, until its socket closes or a newer one takes its place."""
        while earlier := self.sessions.get(charger.id):
            earlier[1].cancel()
            await asyncio.wait([earlier[1]])
            if self.sessions.get(charger.id) is earlier:
                del self.sessions[charger.id]
        session = Session(self.stays, charger, Link(socket, dialect), upstream)
        own = self.sessions[charger.id] = session, asyncio.create_task(session.run())
        note("a charger has connected", charge_point=charger.id, ocpp=dialect.version)
        try:
            await asyncio.wait([own[1]])
            if not own[1].cancelled():
                own[1].result()
        except Exception:
            note("a charger's session failed", logging.ERROR, charge_point=charger.id)
        finally:
            own[1].cancel()
            if self.sessions.get(charger.id) is own:
                del self.sessions[charger.id]
            note("a charger has disconnected", charge_point=charger.id)

    def measure(self) -> None:
        site, upstreams = self.site, [session.upstream for session, _ in self.sessions.values()]
        metrics.SERVICE_UP.set(site.api.trouble is None)
        metrics.CHARGERS.set(len(site.chargers))
        metrics.CONNECTED.set(len(self.sessions))
        metrics.TROUBLED.set(sum(point.trouble is not None for point in site.points.values()))
        metrics.UPSTREAM_DOWN.set(sum(upstream is not None and upstream.link is None for upstream in upstreams))
