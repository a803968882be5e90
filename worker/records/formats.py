"""The format of stored records, and reading them by its rules."""

from typing import TypeVar

from pydantic import BaseModel

Record = TypeVar("Record", bound=BaseModel)

FORMAT = 1


class NewerFormatError(Exception):
    """A record was written by a later version, and reading it by this version's rules could damage it."""


def check_format(version: bytes | int) -> None:
    if int(version) > FORMAT:
        raise NewerFormatError(f"a record has format {int(version)}, but this version reads up to {FORMAT}: upgrade")


def parse(model: type[Record], stored: bytes) -> Record:
    """Read a JSON record. Its format is its first field, and is checked before the rest is trusted to fit."""
    check_format(stored.partition(b",")[0].removeprefix(b'{"format":'))
    return model.model_validate_json(stored)
