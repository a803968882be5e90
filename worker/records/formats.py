"""The format of stored records, and reading them by its rules."""

import zlib
from typing import Any, TypeVar

from pydantic import BaseModel, TypeAdapter
from pydantic_core import from_json

Record = TypeVar("Record", bound=BaseModel)

FORMAT = 3
PLAIN = TypeAdapter(dict[str, Any])


class NewerFormatError(Exception):
    """A record was written by a later version, and reading it by this version's rules could damage it."""


def check_format(version: bytes | int) -> None:
    if int(version) > FORMAT:
        raise NewerFormatError(f"a record has format {int(version)}, but this version reads up to {FORMAT}: upgrade")


def parse(model: type[Record], stored: bytes) -> Record:
    """Return a JSON record as a model. Its format is its first field, and is checked before the rest is parsed."""
    check_format(stored.partition(b",")[0].removeprefix(b'{"format":'))
    return model.model_validate_json(stored)


def load(stored: bytes) -> dict[str, Any]:
    """Return a JSON record, compressed or not, as plain data that a migration can still change."""
    record: dict[str, Any] = from_json(stored if stored.startswith(b"{") else zlib.decompress(stored))
    check_format(record["format"])
    return record


def packed(stored: bytes) -> bytes:
    """Return a record compressed, which suits one that is written often. `load` detects that by the first byte."""
    return zlib.compress(stored, level=1)


def dump(**fields: object) -> bytes:
    """Return the fields as a JSON record. Models' defaults are left out, so changing a default changes the format."""
    return PLAIN.dump_json({"format": FORMAT, **fields}, exclude_defaults=True)
