"""The one reader of cars from a file: a table, or a JSON request."""

import re
from datetime import datetime
from typing import Any, NamedTuple

from app.reading.cells import Cells
from app.reading.columns import find_columns, find_table
from app.reading.documents import load_json, validated
from app.reading.options import ReadOptions, unreadable, unsettled
from app.reading.period import period_of
from app.reading.rows import BadRowError, RowReader
from app.reading.sheets import decoded, sheets_of
from solver.inputs.errors import Fault, InvalidInputError, printable
from solver.station.model import Station
from solver.station.problem import MAX_EVS, Ev
from worker.records.jobs import JobRequest

SHOWN_ROWS = 10


class Reading(NamedTuple):
    request: JobRequest
    notes: list[str]  # what the reader took, assumed and left out


def read_request(content: bytes, options: ReadOptions, station: dict[str, Any], solver: dict[str, Any]) -> Reading:
    """`station` and `solver` hold the fields that the user gave apart from the file. They override a JSON file's."""
    station = station | options.model_dump(include={"timezone", "charger_kw"}, exclude_none=True)
    if is_json(content):
        return Reading(read_json(content, options, station, solver), [])
    for needed in ("max_active", "max_imbalance"):
        if needed not in station:
            raise unsettled(needed, "is required, since a table does not describe the station")
    evs, notes = read_table(content, options, validated(Station, station))
    return Reading(validated(JobRequest, {"station": station, "evs": evs, "solver": solver}), notes)


def is_json(content: bytes) -> bool:
    return re.match(rb"[\s\0\xef\xbb\xbf\xff\xfe]*(\{|\[[\s\0]*[{\]])", content[:4096]) is not None


def read_json(content: bytes, options: ReadOptions, station: dict[str, Any], solver: dict[str, Any]) -> JobRequest:
    given = load_json(decoded(content, options.encoding)[0].encode() if options.encoding else content)
    if isinstance(given, dict):
        for part, fields in (("station", station), ("solver", solver)):
            if isinstance(own := given.get(part, {}), dict):
                given[part] = own | fields
    request = validated(JobRequest, given)
    if request.evs:
        period = period_of(options, isinstance(request.evs[0].arrival, datetime), request.station.timezone)
        request.evs = [ev for ev in request.evs if period.holds(ev.arrival)]
    return request


def read_table(content: bytes, options: ReadOptions, station: Station) -> tuple[list[Ev], list[str]]:
    table = find_table(sheets_of(content, options.encoding), options)
    columns = find_columns(table, options)
    cells = Cells(table, columns, options)
    rows = RowReader(cells, columns, station)
    evs, bad_rows, outside = [], [], 0
    for index, row in enumerate(table.rows):
        try:
            ev = rows.read(index, row)
        except BadRowError as error:
            bad_rows.append(Fault(field=f"row {row.number}", message=printable(error)))
            continue
        outside += ev is None
        evs += [ev] if ev else []
        if len(evs) > MAX_EVS:
            raise unsettled("until", f"the file has more than {MAX_EVS:,} cars: keep a part of it")

    if bad_rows and not (options.skip_bad_rows and evs):
        mend = "correct the file, or set this to go on without them" if evs else "no row is left"
        count = Fault(
            field="skip_bad_rows", message=f"{len(bad_rows):,} of {len(table.rows):,} rows cannot be read: {mend}"
        )
        raise InvalidInputError(count, *bad_rows)
    if outside and not evs:
        raise unsettled("from", f"none of the {outside:,} cars arrives in that time")
    if not evs:
        raise unreadable("has no cars")

    taken = ", ".join(f"{field} from {column.name!r}" for field, column in columns.items())
    notes = [f"Read {len(evs):,} cars: {taken}.", *filter(None, [table.sheet.note]), *cells.notes]
    if rows.next_day:
        notes.append(f"{rows.next_day:,} cars leave at an earlier time of day than they arrive: taken as the next day.")
    if outside:
        notes.append(f"Left out {outside:,} cars that arrive at other times.")
    if bad_rows:
        which = f", the first {SHOWN_ROWS} being" if len(bad_rows) > SHOWN_ROWS else ""
        notes += [f"Skipped {len(bad_rows):,} bad rows{which}:", *map(str, bad_rows[:SHOWN_ROWS])]
    return evs, [printable(note, 1000) for note in notes]
