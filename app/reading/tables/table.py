"""Finding the table in a file: its header, the units under that, and its rows."""

import re
from collections.abc import Callable, Iterable
from functools import cache
from itertools import chain, islice
from typing import NamedTuple

from chargeplan.app.reading.questions import option_error, unreadable
from chargeplan.app.reading.tables.names import is_known, plain
from chargeplan.app.reading.tables.numbers import UNIT_WORDS
from chargeplan.app.reading.tables.sheets import VALUE, Row, Sheet, values_in

HEADER_WITHIN_ROWS = 50
MOST_NAMES = 500
MOST_LISTED = 20
UNIT = re.compile(
    rf"(in)?([km]?wh?|(time)?(utc|gmt)(time)?|ces?t|d*h+mm(ss)?|mmss|(dd|mm|yy|tt|jj|aa)+(t?hh.*)?|{'|'.join(UNIT_WORDS.values())})"
)
UTC_OFFSET = re.compile(r"(UTC|GMT) ?[-+][\d:]+")


class Stray(NamedTuple):
    """A row that the header does not describe: a title, or a row of another table in the same file."""

    row: Row
    where: str


class Table(NamedTuple):
    header: list[str]  # with its empty cells, under which anything may stand
    units: list[str]  # the row of units under the header, if there is one
    rows: list[Row]
    strays: list[Stray]
    sheet: Sheet
    fitting_sheets: list[str]  # the names of the sheets with a complete header and values, which may include this one
    other_sheets: list[str]

    def note_on_sheets(self) -> str:
        left_out = f"Left out {listed(self.other_sheets)}." if self.other_sheets else None
        return " ".join(filter(None, (self.sheet.note, left_out)))


class SheetHead(NamedTuple):
    """The first rows of a sheet, and which of them would be its header."""

    sheet: Sheet
    rows: list[Row]
    header: Row


def find_table(
    sheets: list[Sheet],
    chosen_names: list[str],
    is_known: Callable[[str], object] = is_known,
    is_complete: Callable[[list[str]], bool] = lambda _: False,
    rank: Callable[[Row, list[Row]], int] = lambda *_: 0,
) -> Table:
    """Return the table whose header is the row, near the top of any sheet, with the most known names.

    A sheet is preferred if its header `is_complete` and has values under it. A row's `rank` among the first rows
    of its sheet goes before its names.
    """
    wanted = {plain(part) for name in chosen_names for part in (name, *name.split("+"))}

    @cache
    def counts(name: str) -> bool:
        return bool(bare := plain(name)) and (bare in wanted or bool(is_known(bare)))

    def fitness(row: Row) -> tuple[int, int]:
        names = set(row.cells[:MOST_NAMES])  # a merged title is one name, however wide
        return sum(map(counts, names)) if len(names) > 1 else 0, len(names)

    def is_header(row: Row) -> bool:
        if any(map(VALUE.search, row.cells)):
            return False
        return sum(counts(name) and not UNIT.fullmatch(plain(name)) for name in set(row.cells[:MOST_NAMES])) > 1

    heads = ((sheet, list(islice(sheet.rows, HEADER_WITHIN_ROWS))) for sheet in sheets)
    tops = [
        SheetHead(sheet, rows, max(rows, key=lambda row: (rank(row, rows), fitness(row))))
        for sheet, rows in heads
        if rows
    ]
    if not tops:
        raise unreadable("is empty")
    fitting = [
        top
        for top in tops
        if not top.sheet.delimiter and has_values(top) and is_complete(top.header.cells[:MOST_NAMES])
    ]
    best = max(fitting or tops, key=lambda top: (rank(top.header, top.rows), fitness(top.header)))
    header = best.header
    rows, strays = rows_under(header, chain(best.rows, best.sheet.rows), is_header)
    return Table(
        header=header.cells + [""] * (header.width - len(header.cells)),
        units=rows[0].cells if rows and holds_units(rows[0]) else [],
        rows=rows,
        strays=strays,
        sheet=best.sheet,
        fitting_sheets=[top.sheet.name for top in fitting],
        other_sheets=[top.sheet.name for top in tops if top.sheet.name and top is not best],
    )


def has_values(top: SheetHead) -> bool:
    return any(row.number > top.header.number and len(values_in(row)) > 1 for row in top.rows)


def chosen_sheets(sheets: list[Sheet], name: str | None, option: str) -> list[Sheet]:
    """Return the sheets or lists of that name, or all of them if no name is given."""
    if not name:
        return sheets
    found = [sheet for sheet in sheets if sheet.name == name]
    if found := found or [sheet for sheet in sheets if sheet.name.casefold() == name.casefold()]:
        return found
    names = listed([sheet.name for sheet in sheets if sheet.name])
    raise option_error(option, f"there is no sheet or list {name!r}; the file has {names or 'a single table'}")


def listed(names: list[str]) -> str:
    """Return the first few names, quoted and joined by commas, for a message."""
    return ", ".join(map(repr, names[:MOST_LISTED])) + ", …" * (len(names) > MOST_LISTED)


def rows_under(header: Row, sheet: Iterable[Row], is_header: Callable[[Row], bool]) -> tuple[list[Row], list[Stray]]:
    """Return the rows that the header describes, and the other rows. Exports pasted together have a header each."""
    rows, strays = [], []
    elsewhere: str | None = f"above the header in row {header.number}"
    lacking = 0  # how many of the header's columns the latest repeated header lacks
    for row in sheet:
        if row.cells == header.cells:
            elsewhere, lacking = None, 0
        elif row.number != header.number + 1 and is_header(row):
            unlike = f"under the header in row {row.number}, which differs from that in row {header.number}"
            elsewhere = None if headers_match(row, header) else unlike
            lacking = max(0, len(header.cells) - len(row.cells))
        elif elsewhere:
            strays.append(Stray(row, elsewhere))
        else:
            rows.append(row._replace(width=row.width + lacking) if lacking else row)
    return rows, strays


def headers_match(one: Row, other: Row) -> bool:
    """Return whether two headers are the same, except for columns added at the end."""
    return all(plain(name) == plain(namesake) for name, namesake in zip(one.cells, other.cells, strict=False))


def holds_units(row: Row) -> bool:
    cells = [UTC_OFFSET.sub("UTC", text) for text in row.cells]
    return any(UNIT.fullmatch(plain(text)) for text in cells) and not any(map(VALUE.search, cells))
