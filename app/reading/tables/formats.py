"""Telling what kind of file was given."""

import re

from chargeplan.app.reading.documents import load_json
from chargeplan.app.reading.questions import Questions, unreadable
from chargeplan.app.reading.tables.delimited import decoded, delimited_sheets
from chargeplan.app.reading.tables.records import record_sheets
from chargeplan.app.reading.tables.sheets import Sheet
from chargeplan.app.reading.workbook.process import workbook_sheets
from chargeplan.solver.inputs.errors import InvalidInputError


def json_in(content: bytes, encoding: str | None) -> object:
    """Return the parsed document, or None if the file is not JSON. JSON Lines are returned as a list."""
    if not re.match(rb"[\s\0\xef\xbb\xbf\xff\xfe]*(\{|\[[\s\0]*[{\]])", content[:4096]):
        return None
    text = decoded(content, encoding, Questions())[0].encode() if encoding else content
    try:
        return load_json(text)
    except InvalidInputError as error:
        if "Extra data" not in str(error) or not re.search(rb"\}\s*\n\{", text):
            raise
    return load_json(b"[%b]" % re.sub(rb"\}(?=\s*\n\{)", b"},", text.removeprefix(b"\xef\xbb\xbf")))


def sheets_of(content: bytes, document: object, encoding: str | None, questions: Questions) -> list[Sheet]:
    """Return the sheets of a JSON, xlsx or delimited file. `document` is what `json_in` returned for it."""
    if document is not None:
        return record_sheets(document)
    if content.startswith(b"PK\x03\x04"):
        return workbook_sheets(content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise unreadable("is an old .xls workbook, or locked with a password: save it as plain .xlsx or CSV")
    return delimited_sheets(content, encoding, questions)
