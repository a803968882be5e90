"""A column of a table, and finding columns by their names."""

import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from chargeplan.app.reading.questions import option_error
from chargeplan.app.reading.tables.names import PATTERNS, plain
from chargeplan.app.reading.tables.sheets import Row
from chargeplan.app.reading.tables.table import MOST_NAMES, Table
from chargeplan.app.reading.times.dates import bare_day, lacks_zone
from chargeplan.app.reading.times.zone_names import zone_suffix

SAMPLE_ROWS = 200
SHARED_DATE = -2  # the rank of a time whose date stands in a column that serves both arrival and due
MINUS = " minus "


class Column(NamedTuple):
    name: str
    place: int
    clock_place: int | None = None  # where dates and times of day have a column each
    rank: int = -1  # of its name in NAMES; -1 if the user chose it
    zone_place: int | None = None  # where a column beside it has the zone, such as PDT
    start_place: int | None = None  # for a meter's last reading, where its first is
    unit_place: int | None = None  # where a column beside it has the unit, such as Wh

    def text(self, row: Row) -> str:
        """Return the row's cell, joined with any time of day, zone, unit or first meter reading from other columns."""
        if not (text := cell(row, self.place)):
            return text
        if self.start_place is not None:
            return f"{self.with_unit(text, row)}{MINUS}{self.with_unit(cell(row, self.start_place), row)}"
        if self.unit_place is not None:
            return self.with_unit(text, row)
        if self.clock_place is not None:
            text = f"{bare_day(text) or text} {cell(row, self.clock_place) or '?'}"
        if self.zone_place is None:
            return text
        zone = zone_suffix(cell(row, self.zone_place)[:100])
        return f"{text} {zone}" if zone and lacks_zone(text) else text

    def with_unit(self, text: str, row: Row) -> str:
        if self.unit_place is None or not text[-1:].isdigit() or ":" in text:
            return text
        return f"{text} {cell(row, self.unit_place)}".rstrip()


def cell(row: Row, place: int) -> str:
    return row.cells[place] if place < len(row.cells) else ""


def all_columns(table: Table) -> list[Column]:
    return [Column(name, place) for place, name in enumerate(table.header[:MOST_NAMES])]


def label_of(table: Table, column: Column) -> str:
    """Return the column's name, followed by its cell in the row of units."""
    units = table.units[column.place : column.place + 1]
    return " ".join([column.name, *units]).strip()


def candidates(table: Table, field: str) -> list[Column]:
    """Return the columns named for a field, best first. Times and energy also match by unit, or as in `times.start`."""

    def matching(names: list[str]) -> Iterator[Column]:
        for rank, pattern in enumerate(PATTERNS[field]):
            for place, name in enumerate(names):
                if pattern.fullmatch(name):
                    yield Column(table.header[place], place, rank=rank)

    header = table.header[:MOST_NAMES]
    found = list(matching([plain(name.removesuffix(".value")) for name in header]))
    if found or field not in ("arrival", "due", "energy_kwh"):
        return found
    ends = [plain(name.rpartition(".")[2]) if " " not in name else "" for name in header]
    by_unit = list(matching([plain(unit) for unit in table.units[: len(header)]]))
    return list(matching(ends)) or (by_unit if len(by_unit) == 1 else [])


def column_named(table: Table, name: str) -> Column:
    """Return the column called NAME, or for DATE+TIME one that joins the two columns."""
    names = [plain(given) for given in table.header]
    if name in table.header or plain(name) in names:
        place = table.header.index(name) if name in table.header else names.index(plain(name))
        return Column(table.header[place], place)
    date, _, clock = map(plain, name.partition("+"))
    if date in names and clock in names:
        return Column(name, names.index(date), names.index(clock))
    raise option_error("column", f"there is no column {name!r}; there are {', '.join(map(repr, table.header[:40]))}")


def mostly(table: Table, column: Column, test: Callable[[str], object]) -> bool:
    """Return whether at least half of a column's first values pass a test. Values with no digit (NA) are ignored."""
    texts = (column.text(row) for row in table.rows)
    passed = [bool(test(text)) for text in islice(filter(re.compile(r"\d").search, texts), SAMPLE_ROWS)]
    return any(passed) and sum(passed) >= len(passed) / 2
