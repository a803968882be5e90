"""Finding the table in a file: its header, the units under that, and its rows."""

import re
from collections.abc import Callable, Iterable
from functools import cache
from itertools import chain, islice
from typing import NamedTuple

from app.reading.names import is_known, plain
from app.reading.numbers import UNIT_WORDS
from app.reading.questions import unreadable
from app.reading.sheets import VALUE, Row, Sheet

HEADER_WITHIN_ROWS = 50
MOST_NAMES = 500
UNIT = re.compile(
    rf"(in)?([km]?wh?|utc|gmt|h+mm(ss)?|mmss|(dd|mm|yy|tt|jj|aa)+(t?hh.*)?|{'|'.join(UNIT_WORDS.values())})"
)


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


def find_table(sheets: list[Sheet], chosen_names: list[str], is_known: Callable[[str], object] = is_known) -> Table:
    """The header is the row, near the top of any sheet, that has the most known names."""
    wanted = {plain(part) for name in chosen_names for part in (name, *name.split("+"))}
    heads = [list(islice(sheet.rows, HEADER_WITHIN_ROWS)) for sheet in sheets]

    @cache
    def counts(name: str) -> bool:
        return bool(bare := plain(name)) and (bare in wanted or bool(is_known(bare)))

    def fitness(place: tuple[int, int]) -> tuple[int, int]:
        names = set(heads[place[0]][place[1]].cells[:MOST_NAMES])  # a merged title is one name, however wide
        return sum(map(counts, names)) if len(names) > 1 else 0, len(names)

    def is_header(row: Row) -> bool:
        if any(map(VALUE.search, row.cells)):
            return False
        return sum(counts(name) and not UNIT.fullmatch(plain(name)) for name in set(row.cells[:MOST_NAMES])) > 1

    places = [(which, index) for which, head in enumerate(heads) for index in range(len(head))]
    if not places:
        raise unreadable("is empty")
    which, index = max(places, key=fitness)
    header = heads[which][index]
    rows, strays = rows_under(header, chain(heads[which], sheets[which].rows), is_header)
    units = rows[0].cells if rows and holds_units(rows[0]) else []
    return Table(header.cells + [""] * (header.width - len(header.cells)), units, rows, strays, sheets[which])


def rows_under(header: Row, sheet: Iterable[Row], is_header: Callable[[Row], bool]) -> tuple[list[Row], list[Stray]]:
    """The rows that the header describes, and the others. Exports that were pasted together have a header each."""
    rows, strays = [], []
    elsewhere: str | None = f"above the header in row {header.number}"
    lacking = 0  # columns of the header that the latest one does without
    for row in sheet:
        if row.cells == header.cells:
            elsewhere, lacking = None, 0
        elif row.number != header.number + 1 and is_header(row):
            unlike = f"under the header in row {row.number}, which differs from that in row {header.number}"
            elsewhere = None if begin_alike(row, header) else unlike
            lacking = max(0, len(header.cells) - len(row.cells))
        elif elsewhere:
            strays.append(Stray(row, elsewhere))
        else:
            rows.append(row._replace(width=row.width + lacking) if lacking else row)
    return rows, strays


def begin_alike(one: Row, other: Row) -> bool:
    """Whether two headers are the same, but for columns that were added at the end."""
    return all(plain(name) == plain(namesake) for name, namesake in zip(one.cells, other.cells, strict=False))


def holds_units(row: Row) -> bool:
    return any(UNIT.fullmatch(plain(text)) for text in row.cells) and not any(map(VALUE.search, row.cells))
