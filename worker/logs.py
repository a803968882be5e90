"""Logs as one JSON object a line."""

import json
import logging
import sys
import traceback
from contextvars import ContextVar
from datetime import UTC, datetime
from pathlib import Path

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
log = logging.getLogger("chargeplan")


def describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {str(error).partition(chr(10))[0][:300]}"


class JsonFormatter(logging.Formatter):
    """A formatter that logs an error's kind, message and place, but no traceback, which could quote a user's data."""

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": record.getMessage().partition("Traceback (most recent call last)")[0].strip(),
            "pid": record.process,
            "request_id": request_id.get(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info and (error := record.exc_info[1]):
            entry["error"] = describe(error)
            for frame in traceback.extract_tb(error.__traceback__)[-1:]:
                entry["place"] = f"{Path(frame.filename).name}:{frame.lineno}"
        return json.dumps({name: value for name, value in entry.items() if value is not None})


def note(message: str, level: int = logging.INFO, **fields: object) -> None:
    """Log a message with its fields. Above the level INFO, include the exception that is being handled."""
    log.log(level, message, extra={"fields": fields}, exc_info=sys.exception() if level > logging.INFO else None)


def start_logging(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    log.setLevel(level.upper())
