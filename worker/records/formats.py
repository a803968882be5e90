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
    """Read a JSON record. Its format is its first field, and is checked before the rest is trusted to fit."""
    check_format(stored.partition(b",")[0].removeprefix(b'{"format":'))
    return model.model_validate_json(stored)


def load(stored: bytes) -> dict[str, Any]:
    """Read a JSON record as plain data, which a migration can still change."""
    record: dict[str, Any] = from_json(stored if stored.startswith(b"{") else zlib.decompress(stored))
    check_format(record["format"])
    return record


def packed(stored: bytes) -> bytes:
    """For a record that is written often. `load` knows it by its first byte."""
    return zlib.compress(stored, level=1)


def dump(**fields: object) -> bytes:
    """Fields of models that have their default are left out, so changing a default is a change of format."""
    return PLAIN.dump_json({"format": FORMAT, **fields}, exclude_defaults=True)
