"""Lists of records in a JSON document, as tables."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from chargeplan.app.reading.questions import unreadable
from chargeplan.app.reading.tables.names import names_a_stay, plain
from chargeplan.app.reading.tables.sheets import MOST_CELLS, Row, Sheet, cell_text, tidy
from chargeplan.app.reading.tables.table import MOST_NAMES

MOST_DEPTH = 8
MOST_LISTS = 10
LONGEST_NAME = 200
WRAPPERS = {"attributes", "fields", "properties", "record", "_source"}  # what data portals put around a record
Record = dict[str, Any]


def record_sheets(document: object) -> list[Sheet]:
    """Return a sheet for each of the document's longest lists of objects. Their rows are numbered from 1."""
    longest = sorted(record_lists(document, ()), key=lambda found: -len(found[1]))[:MOST_LISTS]
    if isinstance(document, dict) and is_one_record(document, [records for _, records in longest]):
        longest.insert(0, ((), [document]))
    named = ((".".join(path)[:LONGEST_NAME], records) for path, records in longest)
    title = stated_zone(document)
    return [
        Sheet(record_rows(records), note=f"Read the list {name!r}." if name else None, name=name, title=title)
        for name, records in named
    ]


def is_one_record(document: Record, lists: list[list[Any]]) -> bool:
    """Return whether the document is itself a record, as in one line of JSON Lines, and no wrapper around stays."""
    if not lists:
        return sum(not isinstance(value, dict | list) for value in document.values()) > 1 or is_stay(document)
    return is_stay(document) and not any(is_stay(records[0]) for records in lists)


def is_stay(record: object) -> bool:
    return isinstance(record, dict) and names_a_stay(name for name, _ in islice(flattened(record), MOST_NAMES))


def stated_zone(document: object) -> str:
    """Return the document's time zone as a title, "Time zone: …", or "" if it states none."""
    fields = flattened(document) if isinstance(document, dict) else ()
    return next((f"Time zone: {text}" for name, text in fields if plain(name).endswith("timezone")), "")


def record_lists(value: object, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], list[Any]]]:
    """Yield each list of objects in a JSON value, with the keys that lead to it."""
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        yield path, value
    elif isinstance(value, dict) and len(path) < MOST_DEPTH:
        for key, inner in value.items():
            yield from record_lists(inner, (*path, key))


def record_rows(records: list[Any]) -> Iterator[Row]:
    # What is no object gets a column of its own, so that it is listed as a bad row and not lost.
    flat = [dict(flattened(record if isinstance(record, dict) else {"": record})) for record in records]
    names = list(dict.fromkeys(name for record in flat for name in record))
    if len(names) * len(flat) > MOST_CELLS:
        raise unreadable(f"has more than {MOST_CELLS:,} cells as a table: split it, or drop fields that are not needed")
    yield from tidy(0, names)
    for number, record in enumerate(flat, start=1):
        yield from tidy(number, (record.get(name, "") for name in names))


def flattened(record: Record, prefix: str = "", depth: int = 0) -> Iterator[tuple[str, str]]:
    """Yield the column name and text of each value, so that {"meter": {"start": 5}} gives ("meter.start", "5")."""
    for key, value in record.items():
        name = f"{prefix}{key}"[:LONGEST_NAME]
        if isinstance(value, dict) and depth < MOST_DEPTH:
            yield from flattened(value, prefix if key in WRAPPERS else f"{name}.", depth + 1)
        else:
            yield name, "[…]" if isinstance(value, list | dict) else cell_text(value)
