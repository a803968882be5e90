"""The service's settings. Each is also a CHARGEPLAN_* variable."""

import re
from pathlib import Path
from typing import Literal

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from chargeplan.solver.inputs.options import MAX_SECONDS
from chargeplan.solver.station.problem import MAX_EVS
from chargeplan.worker.cores import cores
from chargeplan.worker.records.redis.address import read_address

DEFAULT_PORT = 8000
DAY_SECONDS = 24 * 60 * 60


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="CHARGEPLAN_", env_ignore_empty=True, hide_input_in_errors=True)

    host: str = "127.0.0.1"
    port: int = Field(default=DEFAULT_PORT, ge=0, le=65535)
    workers: int = Field(default_factory=cores, ge=0, le=1024)
    data_dir: Path = Path("chargeplan-data")
    redis_url: str | None = None
    root_path: str = ""
    require_keys: bool = False
    wait_for_replicas: NonNegativeInt = 0
    demo: bool = False
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    job_retention_days: PositiveFloat = 7
    history_retention_days: PositiveFloat = 30

    max_body_bytes: PositiveInt = 32 * 2**20
    max_evs: int = Field(default=MAX_EVS, ge=1, le=MAX_EVS)
    max_time_limit_seconds: float = Field(default=MAX_SECONDS, gt=0, le=MAX_SECONDS)
    max_queued_jobs: PositiveInt = 10_000
    max_jobs_per_key: PositiveInt | None = None
    max_stations: PositiveInt = 10_000
    max_parked_evs: PositiveInt = 2_000
    max_requests_per_second: PositiveInt = 5_000

    @field_validator("redis_url")
    @classmethod
    def is_redis_url(cls, url: str | None) -> str | None:
        read_address(url or "redis://")
        return url

    @field_validator("port", mode="before")
    @classmethod
    def is_no_service_link(cls, port: object) -> object:
        """Return the port, or the default for the tcp://HOST:PORT that Kubernetes sets for a Service `chargeplan`."""
        return DEFAULT_PORT if isinstance(port, str) and re.match("(tcp|udp|sctp)://", port) else port

    @field_validator("root_path")
    @classmethod
    def is_path(cls, path: str) -> str:
        parts = [part for part in path.split("/") if part]
        if not all(re.fullmatch(r"(?!\.+$)[\w.~-]+", part, re.ASCII) for part in parts):
            raise ValueError("must be a path of letters, digits and . _ ~ -, such as /chargeplan")
        return "".join(f"/{part}" for part in parts)

    @field_validator("wait_for_replicas")
    @classmethod
    def has_a_redis_to_replicate(cls, count: int, known: ValidationInfo) -> int:
        if count and known.data.get("redis_url", "refused") is None:
            raise ValueError("needs a Redis URL: the embedded server has no replicas")
        return count
