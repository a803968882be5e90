"""From a row of a table to a car."""

import re
from collections import Counter
from datetime import datetime, timedelta
from typing import Any

from app.reading.cells import Cells
from app.reading.columns import SHARED_DATE, VEHICLE_RANK, Column
from app.reading.dates import lacks_zone
from app.reading.documents import validated
from app.reading.period import period_of
from app.reading.sheets import Row
from solver.inputs.errors import InvalidInputError
from solver.inputs.times import DAY, Moment, with_offset, within_range
from solver.station.model import Station
from solver.station.problem import Ev, need_faults


class BadRowError(Exception):
    pass


class RowReader:
    def __init__(self, cells: Cells, columns: dict[str, Column], station: Station) -> None:
        self.cells, self.columns, self.station = cells, columns, station
        self.period = period_of(cells.options, cells.is_dated, cells.options.timezone)
        self.wraps = cells.is_time_of_day or ("due" in columns and columns["due"].rank == SHARED_DATE)
        self.first_rows: dict[str, int] = {}
        self.stays = Counter[str]()
        self.next_day = 0

    def read(self, index: int, row: Row) -> Ev | None:
        """None for a car that arrives outside the time asked for."""
        if len(row.cells) > (width := len(self.cells.table.header)):
            raise BadRowError(f"has {len(row.cells)} cells, but the header has {width}")
        arrival = self.value("arrival", index)
        if not self.period.holds(arrival):
            return None
        others = (field for field in self.cells.parsers if field != "arrival")
        fields = {field: value for field in others if (value := self.value(field, index)) is not None}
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
        for field, message in need_faults(ev, self.station, set()):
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
        self.stays[text] += 1  # a vehicle may well come again
        return text if self.stays[text] == 1 else f"{text} ({self.stays[text]})"

    def bad(self, field: str, index: int, message: str) -> BadRowError:
        if field not in self.columns:
            return BadRowError(f"{field} {message}")
        return BadRowError(f"{self.columns[field].name} {self.cells.texts[field][index][:40]!r}: {message}")


def later(time: Moment, minutes: float) -> Moment:
    return time + timedelta(minutes=minutes) if isinstance(time, datetime) else time + minutes
