"""The one reader of cars from a file: a table, or a JSON request."""

import re
from collections import Counter
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from app.documents import load_json, validated
from app.files.cells import Cells, parse_bound
from app.files.columns import SHARED_DATE, VEHICLE_RANK, Column, find_columns, find_table
from app.files.dates import lacks_zone
from app.files.options import ReadOptions, unreadable, unsettled
from app.files.sheets import Row, decoded, sheets_of
from solver.faults import Fault, InvalidInputError, printable
from solver.problem import MAX_EVS, Ev, Station, need_troubles
from solver.times import DAY, Moment, minute_down, minute_up, with_offset, within_range
from worker.jobs import JobRequest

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
    given = load_json(
        decoded(content, options.encoding)[0].encode(errors="surrogatepass") if options.encoding else content
    )
    if isinstance(given, dict):
        for part, fields in (("station", station), ("solver", solver)):
            if isinstance(own := given.get(part, {}), dict):
                given[part] = own | fields
    request = validated(JobRequest, given)
    if request.evs:
        zone, is_dated = request.station.timezone, isinstance(request.evs[0].arrival, datetime)
        since, until = (
            text and parse_bound(name, text, is_dated, zone)
            for name, text in (("from", options.since), ("until", options.until))
        )
        request.evs = [ev for ev in request.evs if is_within(ev.arrival, since, until, zone)]
    return request


def is_within(arrival: Moment, since: Any, until: Any, zone: str | None) -> bool:
    if since is None and until is None:
        return True
    minute = minute_down(arrival, zone)
    return (since in (None, "") or minute >= minute_down(since, zone)) and (
        until in (None, "") or minute < minute_up(until, zone)
    )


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
    if not evs:
        raise (
            unsettled("from", f"none of the {outside:,} cars arrives in that time")
            if outside
            else unreadable("has no cars")
        )
    taken = ", ".join(f"{field} from {column.name!r}" for field, column in columns.items())
    notes = [f"Read {len(evs):,} cars: {taken}.", *filter(None, [table.sheet.note]), *cells.notes]
    if rows.next_day:
        notes.append(f"{rows.next_day:,} cars leave at an earlier time of day than they arrive: taken as the next day.")
    if outside:
        notes.append(f"Left out {outside:,} cars that arrive at other times.")
    if bad_rows:
        notes.append(
            f"Skipped {len(bad_rows):,} bad rows{f', the first {SHOWN_ROWS} being' * (len(bad_rows) > SHOWN_ROWS)}:"
        )
        notes += map(str, bad_rows[:SHOWN_ROWS])
    return evs, [printable(note, 1000) for note in notes]


class BadRowError(Exception):
    pass


class RowReader:
    def __init__(self, cells: Cells, columns: dict[str, Column], station: Station) -> None:
        self.cells, self.columns, self.station = cells, columns, station
        self.since, self.until = cells.bound("from", cells.options.since), cells.bound("until", cells.options.until)
        self.wraps = cells.is_time_of_day or ("due" in columns and columns["due"].rank == SHARED_DATE)
        self.first_rows: dict[str, int] = {}
        self.visits = Counter[str]()
        self.next_day = 0

    def read(self, index: int, row: Row) -> Ev | None:
        """None for a car that arrives outside the time asked for."""
        if len(row.cells) > (width := len(self.cells.table.header)):
            raise BadRowError(f"has {len(row.cells)} cells, but the header has {width}")
        arrival = self.value("arrival", index)
        if not is_within(arrival, self.since, self.until, None):
            return None
        fields = {field: self.value(field, index) for field in self.cells.parsers if field != "arrival"}
        fields = {field: value for field, value in fields.items() if value is not None}
        if "stay" in fields:
            fields["due"] = later(arrival, min(fields.pop("stay"), 10**7))
        if fields["due"] < arrival:
            if not self.wraps:
                raise BadRowError("the car leaves before it arrives")
            fields["due"], self.next_day = self.day_after(fields["due"], index), self.next_day + 1
        try:
            ev = validated(Ev, {"id": self.name(index), "arrival": arrival, **fields})
        except InvalidInputError as error:
            raise self.bad(error.faults[0].field, index, error.faults[0].message) from None
        for field, message in need_troubles(ev, self.station, set()):
            raise self.bad(field, index, message)
        if (first := self.first_rows.setdefault(ev.id, row.number)) != row.number:
            raise self.bad("id", index, f"is also the id of row {first}")
        return ev

    def day_after(self, time: Moment, index: int) -> Moment:
        """The same time by the wall clock, which may have been changed in the night."""
        zone, time = self.cells.options.timezone, later(time, DAY)
        if zone is None or not isinstance(time, datetime) or not lacks_zone(self.cells.texts["due"][index]):
            return time
        try:
            return with_offset(time.replace(tzinfo=None), zone)
        except ValueError as error:
            raise self.bad("due", index, str(error)) from None

    def value(self, field: str, index: int) -> Any:
        if not (text := self.cells.texts[field][index]):
            if field in ("line", "weight"):
                return None
            raise BadRowError(f"{self.columns[field].name} is empty")
        try:
            value = self.cells.parsers[field](text)
            return within_range(value) if field in ("arrival", "due") else value
        except InvalidInputError:
            raise
        except ValueError as error:
            raise self.bad(field, index, str(error)) from None

    def name(self, index: int) -> str:
        if "id" not in self.columns:
            return f"car-{index + 1}"
        text = re.sub(r'^="(.*)"$', r"\1", self.cells.texts["id"][index])
        if self.columns["id"].rank != VEHICLE_RANK:
            return text
        self.visits[text] += 1  # a vehicle may well come again
        return text if self.visits[text] == 1 else f"{text} ({self.visits[text]})"

    def bad(self, field: str, index: int, message: str) -> BadRowError:
        if field not in self.columns:
            return BadRowError(f"{field} {message}")
        return BadRowError(f"{self.columns[field].name} {self.cells.texts[field][index][:40]!r}: {message}")


def later(time: Moment, minutes: float) -> Moment:
    return time + timedelta(minutes=minutes) if isinstance(time, datetime) else time + minutes
