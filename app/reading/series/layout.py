"""Finding a series' table in a file, and bringing it to one row for each time."""

import re
from itertools import chain, dropwhile, islice, takewhile

from chargeplan.app.reading.questions import Questions
from chargeplan.app.reading.series import words
from chargeplan.app.reading.series.documents import as_records, unit_of
from chargeplan.app.reading.series.kinds import Asked
from chargeplan.app.reading.series.ranges import split_range
from chargeplan.app.reading.tables.columns import cell
from chargeplan.app.reading.tables.formats import json_in, sheets_of
from chargeplan.app.reading.tables.sheets import VALUE, Row, Sheet
from chargeplan.app.reading.tables.table import Table, chosen_sheets, find_table, holds_units
from chargeplan.app.reading.times.dates import CLOCK, looks_like_date
from chargeplan.solver.inputs.times import DAY

NUMBER = re.compile(r"[^\w]{0,3}\d[\d.,'’\s]*(e[-+]?\d+)?\s?[^\d:]{0,12}", re.IGNORECASE)
TELLING_ROWS = 24  # with so many steps under each, two rows are equally likely to be the header
MOST_ROWS_OF_UNITS = 2
STEPS_IN_A_DAY = (24, 48, 96)
MEANINGS = (words.TIME, words.START, words.END, words.PRICE, words.CONSUMPTION, words.IMPORT, words.POWER_OR_ENERGY)


def series_table(content: bytes, asked: Asked, questions: Questions) -> tuple[Table, str]:
    """Return a file's table, and the unit that a JSON document states beside it."""
    document = json_in(content, asked.general.encoding)
    sheets = sheets_of(content, as_records(document, not asked.own.sheet), asked.general.encoding, questions)
    sheets = chosen_sheets(sheets, asked.own.sheet, "file")
    table = find_table([*map(with_header, sheets)], asked.columns, is_known, rank=steps_under)
    return with_a_row_for_each_time(table), unit_of(document)


def is_known(name: str) -> bool:
    return words.has(name, *MEANINGS)


def is_number(text: str) -> bool:
    return NUMBER.fullmatch(text[:100]) is not None and not looks_like_date(text)


def is_time(text: str) -> bool:
    start = split_range(text)[0]
    return looks_like_date(start) or CLOCK.fullmatch(start) is not None


def is_step(row: Row) -> bool:
    """Return whether a row has a time and a number. A time may be a number too, if it comes first."""
    cells = row.cells[:100]
    return any(map(is_number, cells[1:])) and (any(map(is_time, cells)) or is_number(cells[0]))


def steps_under(row: Row, rows: list[Row]) -> int:
    """Return how many steps follow a row that could be the header. A preamble has few under it, and a step has none."""

    def has_names_only(other: Row) -> bool:
        return len(other.cells) > 1 and not any(map(VALUE.search, other.cells))

    if len(row.cells) < 2 or is_step(row):
        return 0
    later = [other for other in rows if other.number > row.number]
    units = [*takewhile(lambda other: not any(map(is_time, other.cells)), later[:MOST_ROWS_OF_UNITS])]
    units = [*takewhile(lambda other: not is_step(other), units)]
    under = takewhile(lambda other: not has_names_only(other), later[len(units) :])
    is_doubtful = holds_units(row) or any(map(looks_like_date, row.cells[:100]))
    return min(TELLING_ROWS, sum(map(is_step, under))) - is_doubtful


def with_header(sheet: Sheet) -> Sheet:
    """Return the sheet, with the header `time`, `column 2` and so on added if it begins with values."""
    head = list(islice(sheet.rows, 1))
    if head and len(cells := head[0].cells) > 1 and is_number(cells[-1]) and (is_time(cells[0]) or cells[0].isdigit()):
        head.insert(0, Row(0, ["time", *(f"column {place + 1}" for place in range(1, len(cells)))], len(cells)))
    return sheet._replace(rows=chain(head, sheet.rows))


def with_a_row_for_each_time(table: Table) -> Table:
    """Return a table that has a column for each time of day as one with a row for each. Any other is unchanged."""
    times = times_in_header(table.header)
    if len(times) < 2:
        return table
    kept = range(min(times))
    name, rows = " ".join(["value", *table.units[len(kept) : len(kept) + 1]]).strip(), []
    for row in table.rows:
        own = [cell(row, place) for place in kept]
        if not any(map(looks_like_date, own)):
            rows.append(row._replace(cells=own))
            continue
        rows += [Row(row.number, [*own, time, cell(row, place)], len(kept) + 2) for place, time in times.items()]
    return table._replace(header=[*table.header[: len(kept)], "time of day", name], rows=rows, units=[])


def times_in_header(header: list[str]) -> dict[int, str]:
    """Return by place the times of day that a header names. Steps that are numbered from 1 become ranges."""
    times = {place: name for place, name in enumerate(header) if CLOCK.fullmatch(split_range(name)[0])}
    places = [*dropwhile(lambda place: not re.fullmatch(r"\D{0,8}0?1", header[place]), range(len(header)))]
    numbered = [*takewhile(lambda place: re.fullmatch(rf"\D{{0,8}}0?{place - places[0] + 1}", header[place]), places)]
    if times or len(numbered) not in STEPS_IN_A_DAY:
        return times
    edges = [f"{minute // 60}:{minute % 60:02}" for minute in range(0, DAY + 1, DAY // len(numbered))]
    return {place: f"{edges[step]}-{edges[step + 1]}" for step, place in enumerate(numbered)}
