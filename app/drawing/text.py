"""Keeping users' text as text, wherever it is shown."""

import re

# What a spreadsheet would run as a formula, or turn into another number, a date or a truth value.
REINTERPRETED = re.compile(
    r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20].*|[\t\r'].*|0\d+|\d{12,}|\d+[.,/:%e -][\d.,/:%e+ -]*|true|false",
    re.DOTALL | re.IGNORECASE,
)


def visible(text: str) -> str:
    """Return the text with control characters escaped, since they could steer a terminal and XML forbids them."""
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


def shortened(text: str, most: int) -> str:
    return shown if len(shown := visible(text)) <= most else f"{shown[: most - 1]}…"


def as_cell(text: str) -> str:
    """Return the text for a CSV cell, with a leading apostrophe if a spreadsheet would reinterpret it."""
    return f"'{text}" if REINTERPRETED.fullmatch(text) else text
