"""OCPP-J frames: a call, its result, or its error, each as a JSON list."""

import json
from typing import Any, NamedTuple

MAX_FRAME_BYTES = 256 * 1024
MAX_NESTING = 32
MAX_ID_LENGTH = 200  # the specification says 36, and some chargers send more
NO_ID = "-1"  # answers a frame whose id cannot be read
CALL, RESULT, ERROR = 2, 3, 4

Payload = dict[str, Any]
MessageId = str | int


class Call(NamedTuple):
    id: MessageId
    action: str
    payload: Payload


class Result(NamedTuple):
    id: MessageId
    payload: Payload


class Error(NamedTuple):
    id: MessageId
    code: str
    description: str = ""
    details: Payload | None = None


Frame = Call | Result | Error


class BadFrameError(ValueError):
    """A frame cannot be read. `id` is that of the call, if it is one and has one."""

    def __init__(self, message: str, call_id: MessageId = NO_ID) -> None:
        super().__init__(message)
        self.id = call_id


def read_frame(data: str | bytes) -> Frame:
    """Return the frame in a message, or raise BadFrameError. A missing or null payload reads as an empty one."""
    if len(data) > MAX_FRAME_BYTES:
        raise BadFrameError(f"a frame may have {MAX_FRAME_BYTES} bytes")
    try:
        parts = json.loads(data if isinstance(data, str) else data.decode(errors="replace"), strict=False)
    except (ValueError, RecursionError):
        raise BadFrameError("a frame must be JSON") from None
    if not isinstance(parts, list) or len(parts) < 2 or parts[0] not in (CALL, RESULT, ERROR):
        raise BadFrameError("a frame must be a list that begins with 2, 3 or 4, and an id")
    kind, message_id, third, fourth, fifth = [*parts[:5], None, None, None][:5]
    if not isinstance(message_id, str | int) or len(str(message_id)) > MAX_ID_LENGTH:
        raise BadFrameError(f"an id must be text of up to {MAX_ID_LENGTH} characters")
    if is_too_deep(parts):
        raise BadFrameError(f"a frame may be nested {MAX_NESTING} deep", message_id if kind == CALL else NO_ID)
    if kind == RESULT:
        return Result(message_id, third if isinstance(third, dict) else {})
    if kind == ERROR:
        code, description = (part if isinstance(part, str) else "" for part in (third, fourth))
        return Error(message_id, code or "GenericError", description, fifth if isinstance(fifth, dict) else None)
    if not isinstance(third, str) or not (isinstance(fourth, dict) or fourth is None):
        raise BadFrameError("a call must have an action and an object", message_id)
    return Call(message_id, third, fourth or {})


def is_too_deep(document: object) -> bool:
    level = [document]
    for _ in range(MAX_NESTING):
        inner = (one.values() if isinstance(one, dict) else one for one in level)
        if not (level := [part for parts in inner for part in parts if isinstance(part, dict | list)]):  # type: ignore[attr-defined]
            return False
    return True


def written(frame: Frame) -> str:
    match frame:
        case Call():
            parts = [CALL, *frame]
        case Result():
            parts = [RESULT, *frame]
        case Error():
            parts = [ERROR, frame.id, frame.code, frame.description, frame.details or {}]
    return json.dumps(parts, separators=(",", ":"))
