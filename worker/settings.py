"""The service's settings. Each is also a CHARGEPLAN_* variable."""

import os
from pathlib import Path
from typing import Literal

from pydantic import Field, PositiveFloat, PositiveInt, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict
from redis import ConnectionPool

from solver.inputs.options import MAX_SECONDS
from solver.station.problem import MAX_EVS

DAY_SECONDS = 24 * 60 * 60


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="CHARGEPLAN_", env_ignore_empty=True, hide_input_in_errors=True)

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    workers: int = Field(default_factory=cores, ge=0, le=1024)
    data_dir: Path = Path("chargeplan-data")
    redis_url: str | None = None
    demo: bool = False
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    job_retention_days: PositiveFloat = 7
    history_retention_days: PositiveFloat = 30

    max_body_bytes: PositiveInt = 32 * 2**20
    max_evs: int = Field(default=MAX_EVS, ge=1, le=MAX_EVS)
    max_time_limit_seconds: float = Field(default=MAX_SECONDS, gt=0, le=MAX_SECONDS)
    max_queued_jobs: PositiveInt = 10_000
    max_stations: PositiveInt = 10_000
    max_parked_evs: PositiveInt = 2_000
    max_requests_per_second: PositiveInt = 5_000

    @field_validator("redis_url")
    @classmethod
    def is_redis_url(cls, url: str | None) -> str | None:
        try:
            ConnectionPool.from_url(url or "redis://")
        except ValueError:
            raise ValueError("must begin with redis://, rediss:// or unix://, as in redis://HOST:6379/0") from None
        return url
