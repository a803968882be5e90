"""The process that opens a workbook, given on standard input.

For each visible sheet it writes lines of JSON: a note with its name, and then the rows. What it may spend grows with
the size of the packed tables, so a large workbook is read and a decompression bomb of any kind is stopped.
"""

import io
import json
import resource
import signal
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from chargeplan.app.reading.tables.sheets import MOST_CELLS, Row, cell_text, tidy
from chargeplan.app.reading.workbook.lost_values import with_values_kept, xml_parts

MB = 2**20
ROW_AS_CHARACTERS = 100  # a row's overhead for the parent process, counted in characters
REFUSED = 3  # the exit status when the output is a reason
END_OF_SHEET = b"\f"
TOO_COSTLY = "unfolds to more cells or text than a workbook of its size may: delete stray cells, or save it as CSV"
DAMAGED = "is a damaged workbook, or a ZIP archive that is none: save it again as xlsx or CSV"


class Allowance(NamedTuple):
    """A resource limit that grows with the workbook's packed size, from `base` up to `most`."""

    base: float
    for_each_mb: float
    most: float

    def at(self, packed_bytes: int) -> float:
        return min(self.base + self.for_each_mb * packed_bytes / MB, self.most)


SECONDS = Allowance(0.8, 8, 40)
MEMORY_BYTES = Allowance(192 * MB, 200 * MB, 768 * MB)
UNPACKED_BYTES = Allowance(4 * MB, 120 * MB, 128 * MB)
CHARACTERS = Allowance(2 * MB, 100 * MB, 128 * MB)


class TooLargeError(Exception):
    pass


def limit_process(packed_bytes: int) -> None:
    """Limit this process's processor time and memory. Past either limit it is killed, even within compiled code."""
    signal.signal(signal.SIGPROF, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_PROF, SECONDS.at(packed_bytes))
    memory = int(MEMORY_BYTES.at(packed_bytes))
    for kind, most in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_AS, memory)):
        with suppress(ValueError):  # a lower limit is in force already
            resource.setrlimit(kind, (most, resource.getrlimit(kind)[1]))


def output_for(content: bytes) -> Iterator[bytes]:
    limit_process(0)  # even the list of parts can be huge
    archive = ZipFile(io.BytesIO(content))
    if "xl/workbook.xml" not in archive.namelist():
        raise BadZipFile
    parts = xml_parts(archive)
    packed_bytes = min(sum(part.compress_size for part in parts), len(content))
    if sum(part.file_size for part in parts) > UNPACKED_BYTES.at(packed_bytes):
        raise TooLargeError("is too large when unpacked: split it, or save it as CSV")
    limit_process(packed_bytes)

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(with_values_kept(archive, parts) or content))
    if len(workbook.sheet_names) > len(archive.infolist()):
        raise TooLargeError(TOO_COSTLY)  # one part stands for many sheets
    cells_left, characters_left = MOST_CELLS, CHARACTERS.at(packed_bytes)
    for about in workbook.sheets_metadata:
        if about.visible != SheetVisibleEnum.Visible or about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet, name = workbook.get_sheet_by_name(about.name), about.name[:100]
        last_row, last_column = sheet.end or (0, 0)
        if (cells_left := cells_left - (last_row + 1) * (last_column + 1)) < 0:
            raise TooLargeError(f"spans more than {MOST_CELLS:,} cells: delete stray ones, or save it as CSV")
        yield json_line([f"Read the sheet {name!r}." if len(workbook.sheet_names) > 1 else None, name])
        for row in rows_of(sheet):
            characters_left -= ROW_AS_CHARACTERS + len(row.cells) + sum(map(len, row.cells))
            if characters_left < 0:
                raise TooLargeError(TOO_COSTLY)
            yield json_line(row)
        yield END_OF_SHEET


def rows_of(sheet: CalamineSheet) -> Iterator[Row]:
    """Yield the sheet's non-empty rows. A merged cell gives its value to each cell that it covers."""
    table = sheet.to_python(skip_empty_area=False)
    unmerged = sum(map(len, table))
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        for cells in table[top : bottom + 1]:
            covered = range(left, min(right + 1, len(cells)))
            if (unmerged := unmerged - len(covered)) < 0:
                raise TooLargeError(TOO_COSTLY)  # the ranges overlap, as no spreadsheet's do
            for place in covered:
                cells[place] = table[top][left]
    for number, cells in enumerate(table, start=1):
        if cells.count("") < len(cells):
            yield from tidy(number, map(cell_text, cells))


def json_line(value: object) -> bytes:
    return json.dumps(value).encode() + b"\n"


def main() -> None:
    try:
        output = list(output_for(sys.stdin.buffer.read()))
    except TooLargeError as error:
        reason = str(error)
    except MemoryError:
        reason = TOO_COSTLY
    except BaseException as error:  # a panic in the parser is no Exception
        reason = TOO_COSTLY if "limit exceeded" in str(error) else DAMAGED
    else:
        sys.stdout.buffer.writelines(output)
        return
    print(reason, end="")
    sys.exit(REFUSED)


if __name__ == "__main__":
    main()
