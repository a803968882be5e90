"""Keeping users' text as text, wherever it is shown."""

import re

# What a spreadsheet would run as a formula, or turn into another number, a date or a truth value.
REINTERPRETED = re.compile(
    r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20].*|[\t\r'].*|0\d+|\d{12,}|\d+[.,/:%e -][\d.,/:%e+ -]*|true|false",
    re.DOTALL | re.IGNORECASE,
)


def visible(text: str) -> str:
    """With control characters spelled out: they could steer a terminal, and XML has no place for them."""
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


def shortened(text: str, most: int) -> str:
    return shown if len(shown := visible(text)) <= most else f"{shown[: most - 1]}…"


def as_cell(text: str) -> str:
    return f"'{text}" if REINTERPRETED.fullmatch(text) else text
