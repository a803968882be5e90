"""CSV and TSV: from bytes to text, and from text to rows."""

import codecs
import csv
import io
import re
from collections.abc import Iterator

from chargeplan.app.reading.questions import Questions, option_error, unreadable
from chargeplan.app.reading.tables.sheets import MOST_CELLS, TIME_OF_DAY, Row, Sheet, tidy

DELIMITERS = ",;\t|"
AS_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
NUMBER = re.compile(r"[\s\"]*-?\d[\d.,]*[\s\"]*")
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def delimited_sheets(content: bytes, encoding: str | None, questions: Questions) -> list[Sheet]:
    text, note = decoded(content, encoding, questions)
    if "\0" in text:
        raise unreadable("holds NUL bytes, so it is damaged or not text: give a CSV, TSV, xlsx or JSON file")
    if sum(map(text.count, (*DELIMITERS, "\n", "\r"))) > MOST_CELLS:
        raise unreadable(f"has more than {MOST_CELLS:,} cells: split it, or drop columns that are not needed")
    return [Sheet(text_rows(text, delimiter), delimiter, note) for delimiter in DELIMITERS]


def decoded(content: bytes, encoding: str | None, questions: Questions) -> tuple[str, str | None]:
    """Return the text, and a note if its encoding was assumed or else None. A byte-order mark overrides `encoding`."""
    encoding = next((name for mark, name in MARKS if content.startswith(mark)), encoding)
    if encoding is None and content[:200].count(0) > len(content[:200]) / 4:
        encoding = "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
    if encoding not in (None, "utf-8-sig"):
        try:
            return trimmed(content.decode(encoding)), None
        except UnicodeError:
            raise option_error("encoding", f"the file is not valid {encoding}: name its encoding") from None
    # Byte by byte, since files that were pasted together can have rows of each kind.
    text = trimmed(content.decode(errors="surrogateescape"))
    if not re.search("[\udc80-\udcff]", text):
        return text, None
    if re.search("[\udc80-\udcff][^\x00-\x7f]{3}|[\udc81-\udc83][^ ,;][\udc81-\udc83]", text):
        questions.ask("encoding", "the file is neither Unicode nor Western European: give one such as cp1251 or gbk")
    return text.translate(AS_CP1252), "The file is not all Unicode; the rest was read as Windows-1252."


def trimmed(text: str) -> str:
    return text.lstrip("\ufeff").rstrip("\x1a\0")


def text_rows(text: str, delimiter: str) -> Iterator[Row]:
    reader, number = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True), 1
    width = 0  # of the row before
    try:
        for cells in reader:
            if reader.line_num > number:
                if cells[-1].count(delimiter) > 1 and "\n" in cells[-1] and text.count('"') % 2:
                    raise csv.Error
                if any(holds_rows(cell, delimiter, width or len(cells)) for cell in cells):
                    swallowed = f"which takes in the rows up to {reader.line_num}: remove it, or close it in its cell"
                    raise unreadable(f"row {number} opens a quotation mark, {swallowed}")
            yield from tidy(number, cells)
            number, width = reader.line_num + 1, len(cells)
    except csv.Error:
        raise unreadable(f"row {number} opens a quotation mark that is never closed") from None


def holds_rows(cell: str, delimiter: str, width: int) -> bool:
    """Return whether a quoted cell has swallowed rows. A note or an address may span lines too, but has few values."""
    if delimiter not in cell or not re.search(r"[\r\n]", cell):
        return False
    pieces = re.split(rf"[{delimiter}\r\n]", cell)
    times = sum(bool(TIME_OF_DAY.search(piece)) for piece in pieces)
    numbers = sum(bool(NUMBER.fullmatch(piece)) for piece in pieces)
    if cell.count(delimiter) < width - 1:
        return times > 0 and numbers > 0 and times + numbers > 2
    return numbers > 2 or (times > 0 and times + numbers > 1)
