"""Workbooks written as XML, among them small ones that would cost a great deal to open."""

import io
import random
import zipfile
from collections.abc import Callable

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
PACKAGE = "http://schemas.openxmlformats.org/package/2006/relationships"
NUMBER = "<c><v>1</v></c>"
SHARED = '<c t="s"><v>0</v></c>'
LONGEST_TEXT = f"<si><t>{'x' * 32_767}</t></si>"


def packed(rows, strings="", after_rows="", sheets=1, picture=b"", empty_parts=0, sheet="worksheets/sheet1.xml"):
    """Each of the sheets is the same part of the archive."""
    listed = "".join(f'<sheet name="S{number}" sheetId="{number + 1}" r:id="a"/>' for number in range(sheets))
    link = '<Relationships xmlns="{}"><Relationship Id="a" Type="{}/{}" Target="{}"/></Relationships>'
    parts = {
        "_rels/.rels": link.format(PACKAGE, RELATIONS, "officeDocument", "xl/workbook.xml"),
        "xl/workbook.xml": f'<workbook xmlns="{MAIN}" xmlns:r="{RELATIONS}"><sheets>{listed}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": link.format(PACKAGE, RELATIONS, "worksheet", sheet),
        f"xl/{sheet}": f'<worksheet xmlns="{MAIN}"><sheetData>{rows}</sheetData>{after_rows}</worksheet>',
        "xl/sharedStrings.xml": f'<sst xmlns="{MAIN}">{strings}</sst>',
        "xl/media/image1.png": picture,
    }
    parts |= {f"xl/{number}": "" for number in range(empty_parts)}
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return saved.getvalue()


def merged(*ranges):
    return "<mergeCells>" + "".join(f'<mergeCell ref="{cells}"/>' for cells in ranges) + "</mergeCells>"


def block(cell, width, height):
    return f"<row>{cell * width}</row>" * height


SWOLLEN: dict[str, Callable[[], bytes]] = {
    "one long string in 200,000 cells": lambda: packed(block(SHARED, 20, 10_000), LONGEST_TEXT),
    "one long string in 1,000 cells": lambda: packed(block(SHARED, 20, 50), LONGEST_TEXT),
    "a far row of cells with no address": lambda: packed(f'{block(NUMBER, 80, 1)}<row r="1000000">{NUMBER}</row>'),
    "a far cell": lambda: packed(f'{block(NUMBER, 1, 1)}<row><c r="XFD1048576"><v>1</v></c></row>'),
    "a long string merged over a sheet": lambda: packed(
        f'{block(SHARED, 1, 1)}<row><c r="CV40000"><v>1</v></c></row>', LONGEST_TEXT, merged("A1:XFD1048576")
    ),
    "the same cells merged again and again": lambda: packed(
        block(NUMBER, 100, 100), after_rows=merged(*["A1:CV100"] * 20_000)
    ),
    "one sheet listed 2,000 times": lambda: packed(block(NUMBER, 100, 100), sheets=2000),
    "a slow sheet, listed for 2,000 parts": lambda: packed(block("<c/>", 1000, 900), sheets=2000, empty_parts=2000),
    "a million equal rows": lambda: packed(block(NUMBER, 3, 10**6)),
    "25 million empty cells": lambda: packed(block("<c/>", 1000, 25_000)),
    "six million shared strings": lambda: packed(block(SHARED, 1, 1), "<si><t>x</t></si>" * 6_000_000),
    "tags that never close": lambda: packed("<c <f " * 200_000),
    "200 MB of spaces": lambda: packed(" " * 200 * 2**20),
    "a large picture, to seem honest": lambda: packed(
        block("<c/>", 1000, 25_000), picture=random.Random(1).randbytes(8 * 2**20)
    ),
}
