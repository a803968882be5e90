"""A table of values over time, such as prices: its columns, and each row's numbers."""

import re
from collections.abc import Callable, Sequence
from itertools import chain, islice
from typing import Any

from chargeplan.app.reading.options import ReadOptions
from chargeplan.app.reading.questions import Questions, option_error, unreadable
from chargeplan.app.reading.series.ends import Range, check_ranges, minutes_between, with_start_times
from chargeplan.app.reading.series.times import (
    RowTimes,
    Since,
    check_days_are_alike,
    ends_by_row,
    is_end_name,
    is_time_name,
    start_of,
    with_own_date_order,
    with_time_column,
)
from chargeplan.app.reading.stays.cells import Cells
from chargeplan.app.reading.stays.no_stays import is_blank
from chargeplan.app.reading.tables.columns import Column, all_columns, column_named, label_of, mostly
from chargeplan.app.reading.tables.formats import json_in, sheets_of
from chargeplan.app.reading.tables.names import plain
from chargeplan.app.reading.tables.numbers import Numbers
from chargeplan.app.reading.tables.sheets import Row, Sheet, values_in
from chargeplan.app.reading.tables.table import chosen_sheets, find_table
from chargeplan.app.reading.times.dates import CLOCK, looks_like_date
from chargeplan.solver.inputs.errors import Fault, InvalidInputError, counted, printable, refuse

NUMBER = re.compile(r"[^\w]{0,3}\d[\d.,'’\s]*(e[-+]?\d+)?\s?[^\d:]{0,12}", re.IGNORECASE)
UNIT_NAME = re.compile("units?|einheit|unite|eenheid|enhet")
NO_VALUE = ("na", "n/a", "n/e", "nan", "null", "none")

Rows = list[tuple[Since, list[float]]]


class SeriesTable:
    """A file's table of values over time. `field` names the values in `--column FIELD=NAME`. Faults are raised."""

    def __init__(self, content: bytes, field: str, value_name: re.Pattern[str], options: ReadOptions) -> None:
        self.field, self.value_name, self.questions = field, value_name, Questions()
        choices = (choice.partition("=") for choice in options.column)
        self.chosen = [name.strip() for key, _, name in choices if key.strip() == field and name.strip()]
        document = json_in(content, options.encoding)
        sheets = sheets_of(content, as_records(document), options.encoding, self.questions)
        sheets = chosen_sheets(sheets, options.sheet, "file")
        table = find_table(
            [*map(with_header, sheets)], self.chosen, lambda name: is_time_name(name) or value_name.search(name)
        )
        self.stated_unit = document_unit(document)
        self.table, self.time = with_time_column(table)
        self.ends = ends_by_row(table, self.time)
        self.gives_ends = any(is_end_name(plain(name)) for name in self.time.name.split("+"))
        self.options = with_own_date_order(options, [self.time.text(row) for row in self.table.rows])
        self.cells = Cells(self.table, {"arrival": self.time}, self.options, self.questions)
        if self.cells.is_time_of_day:
            check_days_are_alike(self.table)
        self.notes = [table.note_on_sheets()] if table.other_sheets else []
        self.notes += [note for note in self.cells.notes if note.startswith("Warning")]

    def value_columns(self) -> list[Column]:
        """Return the chosen columns, or else the numeric ones, narrowed to those with a fitting name if any has one."""
        if self.chosen:
            return [column_named(self.table, name) for name in self.chosen]
        found = [
            column
            for column in all_columns(self.table)
            if column.place not in (self.time.place, self.time.clock_place, self.time.zone_place)
            and not (is_time_name(name := plain(column.name)) or is_end_name(name))
            and mostly(self.table, column, lambda text: NUMBER.fullmatch(text[:100]) and not looks_like_date(text))
        ]
        return [column for column in found if self.value_name.search(plain(column.name))] or found

    def ask_for_column(self, found: list[Column]) -> InvalidInputError:
        if not found:
            return unreadable(f"has no column of numbers beside the times in {self.time.name!r}")
        names = " or ".join(repr(column.name[:60]) for column in found[:20])
        return option_error("column", f"the {self.field.replace('_', ' ')} could be in {names}: give {self.field}=NAME")

    def unit_hints(self, column: Column) -> str:
        """Return all text that may name a column's unit: its label, first cell, unit column and document's `unit`."""
        units = [other for other in all_columns(self.table) if UNIT_NAME.fullmatch(plain(other.name))]
        firsts = (next(filter(None, map(one.text, self.table.rows)), "") for one in (column, *units))
        return " ".join([label_of(self.table, column), *firsts, self.stated_unit])

    def steps(self, rows: Rows) -> Rows:
        """Return the rows with the times at which they start, even if the table gives their ends."""
        return with_start_times(rows) if self.gives_ends else rows

    def timing(self) -> str:
        return f"each {'until' if self.gives_ends else 'from'} its {self.time.name!r}"

    def rows(self, columns: Sequence[Column]) -> Rows:
        """Return each row's time and its numbers in these columns, in order of time."""
        readers = [(column.name, self.number_reader(column)) for column in columns]
        self.questions.refuse_if_any()
        clock = RowTimes(self.cells, self.time, self.options)
        steps, ranges, bad_rows, empty = [], [], self.stray_steps(), 0
        for row, text in zip(self.table.rows, self.cells.texts["arrival"], strict=True):
            values = [column.text(row) for column in columns]
            if all(is_blank(value) or value.lower() in NO_VALUE for value in values):
                empty += 1
                continue
            try:
                if len(row.cells) > len(self.table.header):
                    raise ValueError(f"has {len(row.cells)} cells, but the header has {len(self.table.header)}")
                since = read_cell(self.time.name, clock.read, text)
                numbers = [read_cell(*reader, value) for reader, value in zip(readers, values, strict=True)]
                steps.append((since, numbers))
                if (minutes := minutes_between(since, text, self.ends[row.number], clock.order)) is not None:
                    ranges.append(Range(row.number, since, minutes, numbers))
            except InvalidInputError as error:
                self.questions.ask_once(error)
            except ValueError as error:
                bad_rows.append(Fault(field=f"row {row.number}", message=printable(error)))
        self.questions.refuse_if_any()
        if not self.options.skip_bad_rows or not steps:
            refuse(bad_rows)
        if not steps:
            raise unreadable("has no values")
        if left_out := empty + len(bad_rows):
            name, neighbour = self.field.replace("_", " "), "after" if self.gives_ends else "before"
            passed = f"Passed over {counted(left_out, 'row')} with no {name} to read"
            self.notes.append(f"{passed}: the one {neighbour} holds there.")
        elif len(ranges) == len(steps):
            self.notes += check_ranges(ranges)
        return sorted(steps, key=lambda step: step[0])

    def stray_steps(self) -> list[Fault]:
        """Return a fault for each row outside the table that begins with a time and has a number."""
        return [
            Fault(field=f"row {row.number}", message=f"may be a step, but stands {where}")
            for row, where in self.table.strays
            if len(values := values_in(row)) > 1
            and row.cells[0].startswith(values[0])
            and any(NUMBER.fullmatch(text[:100]) and not looks_like_date(text) for text in values[1:])
        ]

    def number_reader(self, column: Column) -> Callable[[str], float]:
        texts = [column.text(row) for row in self.table.rows]
        numbers = Numbers(column.name, self.options.decimal or self.cells.decimal_mark(texts))
        return lambda text: numbers.number(re.sub(r"[€$£]\s?|\s?[^\d.,−-]+$", "", text[:100]))


def read_cell(column: str, read: Callable[[str], Any], text: str) -> Any:
    try:
        return read(text)
    except InvalidInputError:
        raise
    except ValueError as error:
        raise ValueError(f"{column[:40]} {text[:40]!r} {error}") from None


def as_records(document: object) -> object:
    """Return the document with parallel lists, such as {"unix_seconds": […], "price": […]}, turned into records."""
    if isinstance(document, list):
        return [spread(record) for record in document]
    if not isinstance(document, dict):
        return document
    lists = {name: values for name, values in document.items() if isinstance(values, list) and values}
    if len(lists) < 2 or any(isinstance(values[0], dict) for values in lists.values()):
        return document | {name: as_records(values) for name, values in lists.items()}
    if len(set(map(len, lists.values()))) > 1:
        raise unreadable(
            f"has lists of unlike lengths: {', '.join(f'{len(v):,} in {k[:40]!r}' for k, v in lists.items())}"
        )
    return [dict(zip(lists, values, strict=True)) for values in zip(*lists.values(), strict=True)]


def spread(record: object) -> object:
    """Return the record with a list of `amps`, as in a site's own `base_load`, split into a field for each line."""
    if not isinstance(record, dict) or not isinstance(amps := record.get("amps"), list):
        return record
    others = {name: value for name, value in record.items() if name != "amps"}
    return others | {f"L{line} amps": value for line, value in enumerate(amps, start=1)}


def document_unit(document: object) -> str:
    return str(document.get("unit", ""))[:100] if isinstance(document, dict) else ""


def with_header(sheet: Sheet) -> Sheet:
    """Return the sheet, with the header `time`, `column 2` and so on added if it begins with values."""
    head = list(islice(sheet.rows, 1))
    if head and len(cells := head[0].cells) > 1 and NUMBER.fullmatch(cells[-1][:100]):
        first = start_of(cells[0])
        if looks_like_date(first) or CLOCK.fullmatch(first) or first.isdigit():
            head.insert(0, Row(0, ["time", *(f"column {place + 1}" for place in range(1, len(cells)))], len(cells)))
    return sheet._replace(rows=chain(head, sheet.rows))
