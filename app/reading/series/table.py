"""A series' rows, each with its time and its numbers, as the file has them."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from chargeplan.app.reading.questions import Questions, unreadable
from chargeplan.app.reading.series import words
from chargeplan.app.reading.series.clock import SeriesCells, placed, true_minutes
from chargeplan.app.reading.series.kinds import Asked
from chargeplan.app.reading.series.layout import is_number, series_table
from chargeplan.app.reading.series.ranges import Since, minutes_between
from chargeplan.app.reading.series.time_column import check_days_are_alike, timed
from chargeplan.app.reading.series.value_columns import are_lines, line_in, registers_of, value_columns
from chargeplan.app.reading.stays.no_stays import is_blank
from chargeplan.app.reading.tables.columns import Column
from chargeplan.app.reading.tables.numbers import Numbers
from chargeplan.app.reading.tables.sheets import Row, values_in
from chargeplan.app.reading.tables.table import listed
from chargeplan.solver.inputs.errors import Fault, InvalidInputError, counted, printable, refuse

AROUND_A_NUMBER = re.compile(r"[€$£]\s?|\s?[^\d.,−-]+$")

Values = list[float | None]  # for each line or for all of them. None stands for an empty cell
Factor = Callable[[Column, Row], float]  # for a cell that has another unit than its column


class Entry(NamedTuple):
    row: int
    time: Since
    minutes: float | None  # until the end that the row gives
    values: Values


class SeriesTable:
    """A file's table of values over time. Faults are raised."""

    def __init__(self, content: bytes, asked: Asked, lines: int) -> None:
        self.asked, self.questions = asked, Questions()
        table, self.unit_of_document = series_table(content, asked, self.questions)
        found = timed(table, asked)
        self.columns = value_columns(found, asked, lines)
        registers = registers_of(found, asked, lines)
        kept = [index for index, register in enumerate(registers.of_rows) if register is not None]
        self.table = found.table._replace(rows=[found.table.rows[index] for index in kept])
        self.time, self.ends = found.column, [found.ends[index] for index in kept]
        self.registers = [registers.of_rows[index] or "" for index in kept]
        self.cells = SeriesCells(found._replace(table=self.table), asked, self.questions)
        if self.cells.is_time_of_day:
            check_days_are_alike(self.table)
        self.clock_shows_ends = False
        self.row_lines = lines if len(self.columns) == 1 and are_lines(set(self.registers), lines) else 0
        self.notes = [table.note_on_sheets()] if table.other_sheets else []
        self.notes += [note for note in self.cells.notes if note.startswith("Warning")]
        if others := found.passed_over + len(table.strays):
            self.notes.append(f"Passed over {counted(others, 'row')} of titles, totals or remarks.")
        if registers.left_out:
            self.notes.append(
                f"Left out {counted(len(found.table.rows) - len(kept), 'row')} of {listed(registers.left_out)}."
            )

    @property
    def names(self) -> str:
        return ", ".join(" + ".join(repr(column.name) for column in added) for added in self.columns)

    def entries(self, factor: Factor = lambda *_: 1) -> list[Entry]:
        """Return the rows in the file's order. The rows of a meter's registers are added up."""
        readers = [[(column, self.number_reader(column)) for column in added] for added in self.columns]
        self.questions.refuse_if_any()
        bad_rows, indices, times, numbers = self.stray_steps(), [], [], []
        for index, (row, text) in enumerate(zip(self.table.rows, self.cells.texts["arrival"], strict=True)):
            values: Values = [None] * (self.row_lines or len(readers))
            try:
                if len(row.cells) > len(self.table.header):
                    raise ValueError(f"has {len(row.cells)} cells, but the header has {len(self.table.header)}")
                values = [sum_of(row, added, factor) for added in readers]
                if self.row_lines:
                    own = line_in(self.registers[index])
                    values = [values[0] if line == own else None for line in range(1, self.row_lines + 1)]
            except InvalidInputError as error:
                self.questions.ask_once(error)
            except ValueError as error:
                bad_rows.append(Fault(field=f"row {row.number}", message=printable(error)))
            try:
                times.append(read_cell(self.time.name, self.cells.time_in, text))
            except ValueError as error:
                bad_rows += [Fault(field=f"row {row.number}", message=printable(error))] * has_value(values)
            else:
                indices.append(index)
                numbers.append(values)
        self.questions.refuse_if_any()
        found, self.clock_shows_ends = placed(
            times, [self.registers[index] for index in indices], [*map(has_value, numbers)]
        )
        entries = []
        for index, written, since, values in zip(indices, times, found, numbers, strict=True):
            row, text, end = self.table.rows[index], self.cells.texts["arrival"][index], self.ends[index]
            if since is not None:
                minutes = minutes_between(since, text, end, self.cells.order) if end else None
                if minutes is not None and index in (indices[0], indices[-1]):  # others are measured by the next row
                    minutes = true_minutes(since, written, minutes)
                entries.append(Entry(row.number, since, minutes, values))
            elif has_value(values):
                bad_rows.append(self.skipped_time(row, text))
        with_values = sum(has_value(entry.values) for entry in entries)
        if not self.asked.general.skip_bad_rows or not with_values:
            refuse(bad_rows)
        if not with_values:
            raise unreadable("has no values")
        if empty := len(self.table.rows) - with_values:
            self.notes.append(f"Found no {self.asked.kind.field.replace('_', ' ')} to read in {counted(empty, 'row')}.")
        return added_up(entries) if len(set(self.registers)) > 1 else entries

    def skipped_time(self, row: Row, text: str) -> Fault:
        mend = f"if the file has no summer time, give {self.asked.kind.flag('timezone')}, such as Etc/GMT-1 for UTC+1"
        message = f"{text[:40]!r} does not exist, as the clocks change then: {mend}"
        return Fault(field=f"row {row.number}", message=message)

    def stray_steps(self) -> list[Fault]:
        """Return a fault for each row outside the table that begins with a time and has a number."""
        return [
            Fault(field=f"row {row.number}", message=f"may be a step, but stands {where}")
            for row, where in self.table.strays
            if len(values := values_in(row)) > 1
            and row.cells[0].startswith(values[0])
            and (":" in values[0] or self.cells.is_dated != is_number(values[0]))
            and any(map(is_number, values[1:]))
        ]

    def number_reader(self, column: Column) -> Callable[[str], float]:
        texts, asked = [column.text(row) for row in self.table.rows], self.asked
        numbers = Numbers(column.name, asked.own.decimal or self.cells.decimal_mark(texts) or asked.general.decimal)
        return lambda text: numbers.number(AROUND_A_NUMBER.sub("", text[:100]))


def has_value(values: Values) -> bool:
    return values.count(None) < len(values)


def sum_of(row: Row, readers: list[tuple[Column, Callable[[str], float]]], factor: Factor) -> float | None:
    """Return the sum of a row's numbers in some columns, or None if all those cells are empty."""
    total = None
    for column, read in readers:
        if not is_blank(text := column.text(row)) and text.lower() not in words.NO_VALUE:
            total = (total or 0) + read_cell(column.name, read, text) * factor(column, row)
    return total


def added_up(entries: list[Entry]) -> list[Entry]:
    by_time: dict[Since, Entry] = {}
    for entry in entries:
        if (first := by_time.setdefault(entry.time, entry)) is not entry:
            pairs = zip(first.values, entry.values, strict=True)
            first.values[:] = [one if other is None else (one or 0) + other for one, other in pairs]
    return list(by_time.values())


def read_cell(column: str, read: Callable[[str], Any], text: str) -> Any:
    try:
        return read(text)
    except InvalidInputError:
        raise
    except ValueError as error:
        raise ValueError(f"{column[:40]} {text[:40]!r} {error}") from None
