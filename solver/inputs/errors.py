"""What is wrong with an input, in words that name the field and the car."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import PydanticCustomError

MAX_FAULTS = 100
QUOTED_FAULTS = 5


class Fault(BaseModel):
    field: str = Field(examples=["evs[3].due"])
    ev: str | None = Field(default=None, description="The id of the car, where the fault is in one.")
    message: str

    def __str__(self) -> str:
        car = f" (car {self.ev!r})" if self.ev is not None else ""
        return f"{self.field}{car}: {self.message}"


class InvalidInputError(ValueError):
    def __init__(self, *faults: Fault) -> None:
        self.faults, self.unlisted = faults[:MAX_FAULTS], max(0, len(faults) - MAX_FAULTS)
        more = f"; and {len(faults) - QUOTED_FAULTS:,} more" if len(faults) > QUOTED_FAULTS else ""
        super().__init__("; ".join(map(str, faults[:QUOTED_FAULTS])) + more)


class Input(BaseModel):
    """A model that users fill in. It refuses unknown fields, so that a typo never passes silently."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, validate_by_name=True, serialize_by_alias=True)

    @model_validator(mode="before")
    @classmethod
    def refuse_unknown_field(cls, given: Any) -> Any:
        if isinstance(given, dict) and not given.keys() <= cls.model_fields.keys():
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for name in given:
                if name not in known and name not in cls.model_fields:
                    name = printable(name)
                    close = get_close_matches(name, known, n=1)
                    mend = f"did you mean {close[0]}?" if close else f"the fields are {', '.join(known)}"
                    raise PydanticCustomError("unknown_field", "unknown field; {mend}", {"name": name, "mend": mend})
        return given

    def fingerprint(self) -> str:
        """Return a hash of the stated values. It is stored, so adding or reordering fields must not change it."""
        stated = self.model_dump(mode="json", exclude_defaults=True)
        return hashlib.sha256(json.dumps(stated, sort_keys=True).encode()).hexdigest()


def printable(text: object, most: int = 300) -> str:
    """Return the text in a form that can be quoted back: short, and free of lone surrogates."""
    return str(text)[:most].encode(errors="replace").decode()


def counted(count: int, noun: str, plural: str = "") -> str:
    """Return a count with its noun, such as `1 car` or `1,200 cars`."""
    return f"1 {noun}" if count == 1 else f"{count:,} {plural or noun + 's'}"


def refuse(faults: Iterable[Fault]) -> None:
    if found := list(faults):
        raise InvalidInputError(*found)


def explain(error: ValidationError, given: object = None) -> InvalidInputError:
    """Return pydantic's errors about the input `given` as one error that lists their faults."""
    faults: list[Fault] = []
    for entry in error.errors(include_url=False, include_input=False):
        path, context = entry["loc"], entry.get("ctx", {})
        if isinstance(cause := context.get("error"), InvalidInputError):
            faults += [f.model_copy(update={"field": field_name((*path, f.field))}) for f in cause.faults]
            continue
        if entry["type"] == "unknown_field":
            path = (*path, context["name"])
        faults.append(Fault(field=field_name(path), ev=car_id_on_path(path, given), message=plain_message(entry)))
    return InvalidInputError(*faults)


def plain_message(entry: Mapping[str, Any]) -> str:
    wordings = {"missing": "is required", "model_type": "must be an object"}
    message = entry["msg"].removeprefix("Value error, ").replace("Input should", "must")
    return wordings.get(entry["type"]) or printable(message)


def field_name(path: Sequence[int | str]) -> str:
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in path).lstrip(".") or "body"


def car_id_on_path(path: Sequence[int | str], given: Any) -> str | None:
    """Return the id of the innermost object on the path that has one, or None if none has."""
    found = None
    for step in (*path, ""):
        if isinstance(given, dict) and isinstance(given.get("id"), str):
            found = printable(given["id"])
        try:
            given = given[step]
        except (KeyError, IndexError, TypeError):
            break
    return found


class NotFoundError(LookupError):
    """What was asked for is not there."""


class ConflictError(Exception):
    """The request is sound, but conflicts with how things stand."""
