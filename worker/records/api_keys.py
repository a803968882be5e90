"""API keys. Only a hash of each is stored; a key is 256 random bits, so a fast hash is enough."""

import hashlib
import secrets
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Literal

from pydantic import BaseModel
from redis import Redis
from redis.client import Pipeline
from redis.exceptions import OutOfMemoryError

from chargeplan.solver.inputs.errors import NotFoundError
from chargeplan.worker.records import formats, keyspace
from chargeplan.worker.records.redis.replies import raw, text
from chargeplan.worker.records.redis.transactions import execute_despite_full_memory, transact
from chargeplan.worker.records.scopes import Scope

Role = Literal["operator", "read-only", "station", "site"]


class ApiKey(BaseModel):
    format: int = formats.FORMAT
    id: str
    name: str
    role: Role
    station_id: str | None = None
    site_id: str | None = None
    created_at: datetime
    revoked_at: datetime | None = None
    max_jobs: int | None = None  # queued or running; None leaves it to the setting

    @property
    def scope(self) -> Scope | None:
        return Scope.of(self.station_id, self.site_id)


def digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def parse_key(stored: bytes | str) -> ApiKey:
    return formats.parse(ApiKey, raw(stored))


class KeyStore:
    def __init__(self, redis: Redis) -> None:
        self.redis = redis

    def create(
        self, role: Role, name: str = "", scope: Scope | None = None, max_jobs: int | None = None
    ) -> tuple[ApiKey, str]:
        """Return the record, and the token itself, which cannot be had again."""
        token = f"cp_{secrets.token_urlsafe(32)}"
        key = ApiKey(
            id=secrets.token_hex(6),
            name=name,
            role=role,
            created_at=datetime.now(UTC),
            max_jobs=max_jobs,
            **(scope.field if scope else {}),
        )
        self.store(digest(token), key, replaces=b"")
        return key, token

    def store(self, hashed: str, key: ApiKey, replaces: bytes) -> bool:
        """Write a key, even to a full Redis so that revoking works. Return False if its record is not `replaces`."""

        def write(pipe: Pipeline) -> Pipeline:
            pipe.hset(keyspace.API_KEYS, hashed, key.model_dump_json())
            pipe.publish(keyspace.CHANGES, keyspace.API_KEYS)
            return pipe

        def write_if_unchanged(pipe: Pipeline) -> bool:
            if (pipe.hget(keyspace.API_KEYS, hashed) or b"") != replaces:
                return False
            pipe.multi()
            write(pipe)
            return True

        try:
            return transact(self.redis, write_if_unchanged, keyspace.API_KEYS)
        except OutOfMemoryError:
            pipe = write(self.redis.pipeline())
            return execute_despite_full_memory(self.redis, pipe, keyspace.API_KEYS, hashed, replaces)

    def look_up(self, token: str) -> tuple[bool, ApiKey | None]:
        """Return whether there are any keys, and this token's record, or None if it has none."""
        pipe = self.redis.pipeline(transaction=False)
        pipe.exists(keyspace.API_KEYS)
        pipe.hget(keyspace.API_KEYS, digest(token))
        has_keys, stored = pipe.execute()
        return bool(has_keys), parse_key(stored) if stored else None

    def all(self) -> list[ApiKey]:
        return sorted(map(parse_key, self.redis.hvals(keyspace.API_KEYS)), key=lambda key: key.created_at)

    def by_digest(self) -> dict[str, bytes]:
        """Return every key's unparsed record, by the digest of its token."""
        return {text(hashed): raw(stored) for hashed, stored in self.redis.hgetall(keyspace.API_KEYS).items()}

    def revoke(self, key_id: str) -> None:
        """Mark a key as revoked. Its record stays, so that revoking the last key does not open the service to all."""
        self.amend(key_id, lambda key: {"revoked_at": key.revoked_at or datetime.now(UTC)})

    def set_quota(self, key_id: str, max_jobs: int | None) -> None:
        self.amend(key_id, lambda _: {"max_jobs": max_jobs})

    def amend(self, key_id: str, new_fields: Callable[[ApiKey], dict[str, object]]) -> None:
        while True:
            hashed, stored = self.find(key_id)
            key = parse_key(stored)
            if self.store(hashed, key.model_copy(update=new_fields(key)), replaces=stored):
                return

    def find(self, key_id: str) -> tuple[str, bytes]:
        """Return the token digest and the unparsed record of the key with this id."""
        for hashed, stored in self.by_digest().items():
            if parse_key(stored).id == key_id:
                return hashed, stored
        raise NotFoundError("there is no key with that id: `chargeplan keys list` shows the ids")
