"""The shapes in which JSON feeds give a series, each turned into a list of records."""

from typing import Any

from chargeplan.app.reading.questions import unreadable
from chargeplan.app.reading.series import words
from chargeplan.app.reading.tables.records import MOST_DEPTH
from chargeplan.app.reading.times.dates import looks_like_date


def as_records(document: object, joins_lists: bool, name: str = "value", depth: int = 0) -> object:
    """Return the document with parallel lists, pairs and objects keyed by time as records.

    With `joins_lists`, lists that go on from each other, such as `today` and `tomorrow`, become one.
    """
    if isinstance(document, list) and len(document) == 1 and isinstance(only := document[0], dict):
        is_wrapper = not dates_in(document) and any(isinstance(value, dict) for value in only.values())
        document = only if is_wrapper else document
    if isinstance(document, list):
        return [as_record(one, name) for one in document]
    if not isinstance(document, dict) or depth > MOST_DEPTH:
        return document
    if document and all(map(looks_like_date, [*document][:3])):
        return [{"time": time, **(one if isinstance(one, dict) else {name: one})} for time, one in document.items()]
    lists = {key: values for key, values in document.items() if isinstance(values, list) and values}
    if len(lists) > 1 and not any(isinstance(values[0], dict | list) for values in lists.values()):
        if len(set(map(len, lists.values()))) == 1:
            return [dict(zip(lists, values, strict=True)) for values in zip(*lists.values(), strict=True)]
        if not depth:
            lengths = ", ".join(f"{len(values):,} in {key[:40]!r}" for key, values in lists.items())
            raise unreadable(f"has lists of unlike lengths: {lengths}")
    parts = {key: as_records(value, joins_lists, key, depth + 1) for key, value in document.items()}
    return with_lists_joined(parts) if joins_lists else parts


def as_record(one: object, name: str) -> object:
    """Return a pair as a record, and a record's list of `amps`, as in a site's own `base_load`, as a field a line."""
    if isinstance(one, list) and len(one) == 2:
        return {"time": one[0], name: one[1]}
    if not isinstance(one, dict) or not isinstance(amps := one.get("amps"), list):
        return one
    others = {key: value for key, value in one.items() if key != "amps"}
    return others | {f"L{line} amps": value for line, value in enumerate(amps, start=1)}


def with_lists_joined(parts: dict[str, Any]) -> dict[str, Any]:
    """Return an object in which lists with the same fields, and none of the same dates, are one list."""
    joined, firsts = dict[str, Any](), dict[tuple[str, ...], str]()
    for name, records in parts.items():
        first = firsts.setdefault(tuple(records[0]), name) if (dates := dates_in(records)) else name
        if first != name and dates.isdisjoint(dates_in(joined[first])):
            joined[both := f"{first} and {name}"] = joined.pop(first) + records
            firsts[tuple(records[0])] = both
        else:
            joined[name] = records
    return joined


def dates_in(records: object) -> set[str]:
    if not isinstance(records, list) or not records or not isinstance(records[0], dict):
        return set()
    field = next((name for name, value in records[0].items() if looks_like_date(str(value))), None)
    return set() if field is None else {str(record.get(field)) for record in records if isinstance(record, dict)}


def unit_of(document: object, depth: int = 0) -> str:
    """Return the unit that a document states beside its lists, or ""."""
    fields = document.items() if isinstance(document, dict) and depth < MOST_DEPTH else ()
    found = (
        str(value)[:100] if isinstance(value, str) and words.has(name, words.UNIT) else unit_of(value, depth + 1)
        for name, value in fields
    )
    return next(filter(None, found), "")
