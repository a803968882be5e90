"""API keys. Only a hash of each is stored; a key is 256 random bits, so a fast hash is enough."""

import hashlib
import secrets
from datetime import UTC, datetime
from typing import Literal

from pydantic import BaseModel
from redis import Redis

from solver.inputs.errors import NotFoundError
from worker.records import formats, keyspace
from worker.records.replies import raw

Role = Literal["operator", "read-only", "station"]


class ApiKey(BaseModel):
    format: int = formats.FORMAT
    id: str
    name: str
    role: Role
    station_id: str | None
    created_at: datetime
    revoked_at: datetime | None = None


def digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def parse_key(stored: bytes | str) -> ApiKey:
    return formats.parse(ApiKey, raw(stored))


class KeyStore:
    def __init__(self, redis: Redis) -> None:
        self.redis = redis

    def create(self, role: Role, name: str = "", station_id: str | None = None) -> tuple[ApiKey, str]:
        """Return the record, and the token itself, which cannot be had again."""
        token = f"cp_{secrets.token_urlsafe(32)}"
        key = ApiKey(id=secrets.token_hex(6), name=name, role=role, station_id=station_id, created_at=datetime.now(UTC))
        self.store(digest(token), key)
        return key, token

    def store(self, hashed: str | bytes, key: ApiKey) -> None:
        pipe = self.redis.pipeline()
        pipe.hset(keyspace.API_KEYS, hashed, key.model_dump_json())
        pipe.publish(keyspace.CHANGES, keyspace.API_KEYS)
        pipe.execute()

    def look_up(self, token: str) -> tuple[bool, ApiKey | None]:
        """Whether there are any keys, and this one's record."""
        pipe = self.redis.pipeline(transaction=False)
        pipe.exists(keyspace.API_KEYS)
        pipe.hget(keyspace.API_KEYS, digest(token))
        are_on, stored = pipe.execute()
        return bool(are_on), parse_key(stored) if stored else None

    def all(self) -> list[ApiKey]:
        return sorted(map(parse_key, self.redis.hvals(keyspace.API_KEYS)), key=lambda key: key.created_at)

    def revoke(self, key_id: str) -> None:
        """The record stays, so that revoking the last key does not throw the service open."""
        for hashed, stored in self.redis.hgetall(keyspace.API_KEYS).items():
            if (key := parse_key(stored)).id == key_id:
                key.revoked_at = key.revoked_at or datetime.now(UTC)
                self.store(hashed, key)
                return
        raise NotFoundError("there is no key with that id: `chargeplan keys list` shows the ids")
