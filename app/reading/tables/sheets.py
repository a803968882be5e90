"""What every kind of file becomes first: rows of text. The process that opens workbooks loads this, so it is light."""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta
from typing import NamedTuple

MOST_CELLS = 5_000_000
VALUE = re.compile(r"^\W*\d|\d:\d\d")
TIME_OF_DAY = re.compile(r"\d:\d\d|\d[ T]\d\d?[.h]\d\d")
THREE_PLACES = re.compile(r"-?\d+\.\d{3}")


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet counts
    cells: list[str]  # up to the last that holds something
    width: int  # with the empty cells at its end


class Sheet(NamedTuple):
    """One way to see a file as a table: by one delimiter, one sheet of a workbook or one list in a JSON document."""

    rows: Iterator[Row]
    delimiter: str = ""
    note: str | None = None
    name: str = ""  # of the sheet or the list
    title: str = ""  # what a document says beside the list


def tidy(number: int, cells: Iterable[str]) -> Iterator[Row]:
    """Yield one row with its cells stripped and its trailing empty cells dropped, or nothing if it is empty."""
    stripped = [cell.strip().strip("\ufeff\u200b\u200e") for cell in cells]
    width = len(stripped)
    while stripped and not stripped[-1]:
        stripped.pop()
    if stripped:
        yield Row(number, stripped, width)


def values_in(row: Row) -> list[str]:
    """Return the row's numbers and times, even if they are separated by another delimiter than the table's."""
    pieces = re.split(r"[;\t|]" if len(row.cells) > 1 else r"[;\t|,]", "\t".join(row.cells))
    return [piece for piece in pieces if VALUE.search(piece)]


def cell_text(value: object) -> str:
    """Return a typed cell as text that can be read in only one way."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        text = f"{value:.15g}"
        return text + "0" if THREE_PLACES.fullmatch(text) else text
    if isinstance(value, datetime):
        if value.year > 1904:
            return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
        # A time of 24:00 or more runs over into the first days of the workbook's calendar, which is one of two.
        return cell_text(value - (datetime(1904, 1, 1) if value.year == 1904 else datetime(1899, 12, 31)))
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second, microseconds=value.microsecond)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)
