"""Finding the table in a file: its header, the units under that, and its rows."""

import re
from collections.abc import Callable
from functools import cache
from itertools import chain, islice
from typing import NamedTuple

from app.reading.names import is_known, plain
from app.reading.numbers import UNIT_WORDS
from app.reading.questions import unreadable
from app.reading.sheets import Row, Sheet

HEADER_WITHIN_ROWS = 50
MOST_NAMES = 500
UNIT = re.compile(
    rf"(in)?([km]?wh?|utc|gmt|h+mm(ss)?|mmss|(dd|mm|yy|tt|jj|aa)+(t?hh.*)?|{'|'.join(UNIT_WORDS.values())})"
)
VALUE = re.compile(r"^\W*\d|\d:\d\d")


class Table(NamedTuple):
    header: list[str]  # with its empty cells, under which anything may stand
    units: list[str]  # the row of units under the header, if there is one
    rows: list[Row]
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

    places = [(which, index) for which, head in enumerate(heads) for index in range(len(head))]
    if not places:
        raise unreadable("is empty")
    which, index = max(places, key=fitness)
    header = heads[which][index]
    rows = [row for row in chain(heads[which][index + 1 :], sheets[which].rows) if row.cells != header.cells]
    units = rows[0].cells if rows and holds_units(rows[0]) else []
    return Table(header.cells + [""] * (header.width - len(header.cells)), units, rows, sheets[which])


def holds_units(row: Row) -> bool:
    return any(UNIT.fullmatch(plain(text)) for text in row.cells) and not any(map(VALUE.search, row.cells))
