"""Who is let in: by the gateway's own passwords, or by the back end."""

import asyncio
import hmac
import logging
import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path

from cachetools import LRUCache

from chargeplan.app.gateway.chargers.upstream import RefusedError
from chargeplan.app.gateway.passwords import matches, read_passwords
from chargeplan.app.gateway.protocol.handshake import password_in
from chargeplan.solver.inputs.errors import InvalidInputError
from chargeplan.worker.logs import note

FIRST_DELAY_SECONDS, LONGEST_DELAY_SECONDS = 0.5, 4
MOST_WAITING = 4  # logins of one charge point from one address
REMEMBERED_CALLERS = 10_000


@dataclass
class Attempts:
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)
    waiting: int = 0
    failures: int = 0


class Logins:
    def __init__(self, path: Path | None) -> None:
        self.path, self.secret = path, secrets.token_bytes(32)
        self.passwords, self.changed_at = (read_passwords(path), path.stat().st_mtime_ns) if path else ({}, 0)
        self.let_in: dict[str, bytes] = {}  # by charge point, a digest of the login that the back end last accepted
        self.attempts: LRUCache[tuple[str, str], Attempts] = LRUCache(REMEMBERED_CALLERS)

    @asynccontextmanager
    async def attempt(self, address: str, charge_point_id: str) -> AsyncIterator[None]:
        """Take one caller's logins in turn, and answer those that fail ever more slowly."""
        attempts = self.attempts.setdefault((address, charge_point_id), Attempts())
        if attempts.waiting >= MOST_WAITING:
            raise RefusedError(429)
        attempts.waiting += 1
        try:
            async with attempts.turn:
                try:
                    yield
                except RefusedError as refusal:
                    if refusal.status in (401, 403):
                        attempts.failures += 1
                        await asyncio.sleep(min(LONGEST_DELAY_SECONDS, FIRST_DELAY_SECONDS * attempts.failures))
                    raise
                attempts.failures = 0
        finally:
            attempts.waiting -= 1

    async def knows(self, charge_point_id: str, authorization: str) -> bool:
        """Return whether a login has the password that the file holds for this charge point."""
        self.read_again()
        password, stored = password_in(authorization, charge_point_id), self.passwords.get(charge_point_id)
        return password is not None and stored is not None and await asyncio.to_thread(matches, password, stored)

    def read_again(self) -> None:
        try:
            if self.path and (changed_at := self.path.stat().st_mtime_ns) != self.changed_at:
                self.changed_at, self.passwords = changed_at, read_passwords(self.path)
        except (OSError, InvalidInputError):
            note("the passwords cannot be read again, so the earlier ones still count", logging.WARNING)

    def digest(self, authorization: str) -> bytes:
        return hmac.digest(self.secret, authorization.encode(errors="replace"), "sha256")

    def remember(self, charge_point_id: str, authorization: str, is_let_in: bool) -> None:
        if is_let_in:
            self.let_in[charge_point_id] = self.digest(authorization)
        elif self.was_let_in(charge_point_id, authorization):
            del self.let_in[charge_point_id]

    def was_let_in(self, charge_point_id: str, authorization: str) -> bool:
        return hmac.compare_digest(self.let_in.get(charge_point_id, b""), self.digest(authorization))
