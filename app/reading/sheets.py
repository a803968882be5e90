"""From bytes to rows of text, for CSV, TSV and xlsx alike."""

import codecs
import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta
from typing import NamedTuple

from python_calamine import CalamineError, CalamineWorkbook

from app.reading.options import unreadable, unsettled

DELIMITERS = ",;\t|"
MOST_UNPACKED_BYTES = 128 * 2**20
MOST_CELLS = 5_000_000
AS_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet counts
    cells: list[str]


class Sheet(NamedTuple):
    """One way to see a file as a table: by one delimiter, or one sheet of a workbook. Empty rows are left out."""

    rows: Iterator[Row]
    delimiter: str = ""
    note: str | None = None


def sheets_of(content: bytes, encoding: str | None) -> list[Sheet]:
    if content.startswith(b"PK\x03\x04"):
        return list(workbook_sheets(content))
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise unreadable("is an old .xls workbook, or locked with a password: save it as plain .xlsx or CSV")
    text, note = decoded(content, encoding)
    if "\0" in text:
        raise unreadable("holds NUL bytes, so it is damaged or not text: give a CSV, TSV, xlsx or JSON file")
    if sum(map(text.count, (*DELIMITERS, "\n", "\r"))) > MOST_CELLS:
        raise unreadable(f"has more than {MOST_CELLS:,} cells: split it, or drop columns that are not needed")
    return [Sheet(text_rows(text, delimiter), delimiter, note) for delimiter in DELIMITERS]


def decoded(content: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and a note if its encoding had to be assumed. What the file itself marks comes before `encoding`."""
    encoding = next((name for mark, name in MARKS if content.startswith(mark)), encoding)
    if encoding is None and content[:200].count(0) > len(content[:200]) / 4:
        encoding = "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
    if encoding not in (None, "utf-8-sig"):
        try:
            return trimmed(content.decode(encoding)), None
        except UnicodeError:
            raise unsettled("encoding", f"the file is not valid {encoding}: name its encoding") from None
    # Byte by byte, since files that were pasted together can have rows of each kind.
    text = trimmed(content.decode(errors="surrogateescape"))
    if not re.search("[\udc80-\udcff]", text):
        return text, None
    if re.search("[\udc80-\udcff][^\x00-\x7f]{3}|[\udc81-\udc83][^ ,;][\udc81-\udc83]", text):
        raise unsettled("encoding", "the file is neither Unicode nor Western European: give one such as cp1251 or gbk")
    return text.translate(AS_CP1252), "The file is not all Unicode; the rest was read as Windows-1252."


def trimmed(text: str) -> str:
    return text.lstrip("\ufeff").rstrip("\x1a\0")


def text_rows(text: str, delimiter: str) -> Iterator[Row]:
    reader, number = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if (
                reader.line_num > number
                and any(cell.count(delimiter) > 1 and "\n" in cell for cell in cells[-1:])
                and text.count('"') % 2
            ):
                raise csv.Error
            yield from tidy(number, cells)
            number = reader.line_num + 1
    except csv.Error:
        raise unreadable(f"row {number} opens a quotation mark that is never closed") from None


def tidy(number: int, cells: Iterable[str]) -> Iterator[Row]:
    stripped = [cell.strip().strip("\ufeff\u200b\u200e") for cell in cells]
    while stripped and not stripped[-1]:
        stripped.pop()
    if stripped:
        yield Row(number, stripped)


def workbook_sheets(content: bytes) -> Iterator[Sheet]:
    try:
        check_workbook_size(content)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for name in workbook.sheet_names:
            table = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            rows = (row for number, cells in enumerate(table, start=1) for row in tidy(number, map(cell_text, cells)))
            yield Sheet(rows, note=f"Read the sheet {name!r}." if len(workbook.sheet_names) > 1 else None)
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError):
        raise unreadable("is a damaged workbook, or a ZIP archive that is none: save it again as xlsx or CSV") from None


def check_workbook_size(content: bytes) -> None:
    """A small file can unpack to a huge one, and one far cell makes the parser lay out every cell up to it."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise zipfile.BadZipFile
        if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise unreadable("is too large when unpacked: split it, or save it as CSV")
        cells = 0
        for part in archive.namelist():
            xml = archive.read(part)
            columns = set(re.findall(rb"""\sr=["']([A-Za-z]{1,7})\d""", xml))
            rows = set(re.findall(rb"""\sr=["'][A-Za-z]+(\d{1,12})""", xml))
            widths = (
                sum((letter - 64) * 26**place for place, letter in enumerate(name.upper()[::-1])) for name in columns
            )
            cells += max(widths, default=0) * max(map(int, rows), default=0)
        if cells > MOST_CELLS:
            raise unreadable(f"spans more than {MOST_CELLS:,} cells: delete stray ones, or save it as CSV")


def cell_text(value: object) -> str:
    """A typed cell as text that can be read in only one way."""
    if isinstance(value, float):
        text = f"{value:.15g}"
        return text + "0" if re.fullmatch(r"\d+\.\d{3}", text) else text
    if isinstance(value, datetime):
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second, microseconds=value.microsecond)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)
