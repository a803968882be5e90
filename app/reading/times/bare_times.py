"""Times of day that are written as bare numbers, such as 08.30, 0830 or 8, and would pass for plain minutes."""

import re
from collections.abc import Iterator
from contextlib import suppress

from chargeplan.app.reading.options import TimeFormat
from chargeplan.app.reading.questions import Questions
from chargeplan.app.reading.tables.columns import Column, all_columns, candidates, cell, column_named, mostly
from chargeplan.app.reading.tables.names import plain
from chargeplan.app.reading.tables.table import Table
from chargeplan.app.reading.times.columns import has_days_alone, has_times, may_be_duration
from chargeplan.solver.inputs.errors import InvalidInputError
from chargeplan.solver.inputs.times import DAY

NUMBER = re.compile(r"\d{1,6}(?:[.,]\d{1,20}){0,2}")
DOTTED = re.compile(r"(?:[01]?\d|2[0-4])[.,][0-5]\d(?:\.[0-5]\d)?")
PACKED = re.compile(r"(?:[01]\d|2[0-4])[0-5]\d(?:[0-5]\d)?")
HOUR = re.compile(r"[01]?\d|2[0-4]")
PADDED = re.compile(r"0\d[.,]?\d\d")
PACKED_DAY = re.compile(r"(20\d\d)(0[1-9]|1[0-2])([0-3]\d)")
DATE_NAME = re.compile("date|datum|dato|fecha|day")
QUARTERS = ("00", "25", "50")  # as decimals of an hour, or as minutes
MATCHING_SHARE = 0.9  # the share of values that must fit a format; the rest make bad rows


def write_out_times(table: Table, chosen: dict[str, str], given: TimeFormat | None, questions: Questions) -> list[str]:
    """Rewrite times of day that are bare numbers as 8:30, in place. Return a note if any were rewritten."""
    if given == "plain":
        return []
    everything = all_columns(table)
    for column in everything:
        if DATE_NAME.search(plain(column.name)) and mostly(table, column, PACKED_DAY.fullmatch):
            write_out_days(table, column)
    if not (columns := list(bare_columns(table, chosen, joined_too=given is not None))):
        return []
    texts = [text for column in columns for row in table.rows if NUMBER.fullmatch(text := column.text(row))]
    form = given or shown_format(texts)
    day = next((column for column in everything if has_days_alone(table, column)), None)
    if not given and not (form and any(map(PADDED.match, texts))):
        if day is None:
            return []
        if form is None:
            found = f"{columns[0].name!r} has times such as {texts[0]!r} beside the dates in {day.name!r}"
            mend = "clock (8.30 or 830), hours (8.5), minutes (510), or plain to ignore the dates"
            questions.ask("time_format", f"{found}: give {mend}")
    has_dots = not all(map(str.isdigit, texts)) or all(map(HOUR.fullmatch, texts))
    for column in columns:
        for row in table.rows:
            if NUMBER.fullmatch(text := cell(row, column.place)):
                text += ".00" * (form == "clock" and has_dots and bool(HOUR.fullmatch(text)))  # 8 among 8.30s
                # While the form is asked for, any time will do to find what else is wrong.
                row.cells[column.place] = as_time(text, form) if form else "12:00"
    return [f"The numbers in {' and '.join(repr(column.name) for column in columns)} were read as times of day."]


def write_out_days(table: Table, column: Column) -> None:
    for row in table.rows:
        if match := PACKED_DAY.fullmatch(column.text(row)):
            row.cells[column.place] = "-".join(match.groups())


def bare_columns(table: Table, chosen: dict[str, str], joined_too: bool) -> Iterator[Column]:
    """Yield the numeric columns of the arrival and then the due time. Stop at one with none, or with clear times."""
    for field in ("arrival", "due"):
        found = [] if field in chosen else candidates(table, field)
        with suppress(InvalidInputError):  # a wrong name is asked about where the columns are chosen
            found = [column_named(table, chosen[field])] if chosen.get(field) else found
        if joined_too and found and (place := found[0].clock_place) is not None:
            found = [Column(table.header[place], place)]
        timed = [column for column in found if not has_days_alone(table, column)]
        timed = [column for column in timed if not may_be_duration(table, column)] or timed
        numbers = [column for column in timed if mostly(table, column, NUMBER.fullmatch)]
        if not numbers or any(has_times(table, column) for column in timed):
            return
        yield numbers[0]


def shown_format(texts: list[str]) -> TimeFormat | None:
    """Return the time format that the numbers prove, or None if they prove none."""

    def most_are(form: re.Pattern[str], texts: list[str] = texts) -> bool:
        return sum(bool(form.fullmatch(text)) for text in texts) >= MATCHING_SHARE * len(texts)

    is_padded = any(map(PADDED.match, texts))
    if all(map(HOUR.fullmatch, texts)):
        return "hours"
    if most_are(DOTTED):
        endings = {text[-2:] for text in texts}
        return "clock" if is_padded or endings == {"00"} or not endings <= {*QUARTERS} else None
    if most_are(PACKED, [text.zfill(4) for text in texts]):
        # A time past 14:40 is more minutes than a day has.
        return "clock" if is_padded or any(text.isdigit() and int(text) > DAY for text in texts) else None
    return None


def as_time(text: str, form: TimeFormat) -> str:
    """Return a bare number as a time such as 8:30. An invalid time stays invalid, so that its row is reported."""
    whole, *parts = re.split("[.,]", text)
    if form != "clock":
        seconds = round(float(f"{whole}.{''.join(parts)}") * (3600 if form == "hours" else 60))
        return text if len(parts) > 1 else f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if parts:
        return ":".join([whole, *(part.ljust(2, "0") for part in parts)])  # a spreadsheet makes 8.3 of 08.30
    return ":".join(re.findall("..", whole.zfill(4 if len(whole) <= 4 else 6)))
