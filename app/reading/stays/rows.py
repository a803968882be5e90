"""From a row of a table to a stay."""

import math
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any, NamedTuple

from chargeplan.app.reading.stays.cells import Cells
from chargeplan.app.reading.stays.no_stays import TOTALS, may_be_total
from chargeplan.app.reading.stays.period import period_of
from chargeplan.app.reading.stays.row_shapes import RowShapes
from chargeplan.app.reading.tables.columns import SHARED_DATE, Column
from chargeplan.app.reading.tables.names import DRIVER_NAMES, SITE_NAMES, VEHICLE_RANK
from chargeplan.app.reading.tables.sheets import Row
from chargeplan.app.reading.times.dates import lacks_zone, spelled_date, wall_clock_zone
from chargeplan.app.reading.times.swapped_dates import SwappedDates
from chargeplan.solver.inputs.errors import InvalidInputError
from chargeplan.solver.inputs.times import DAY, MAX_SPAN_MINUTES, Moment, minute_down, with_offset, within_range

NEEDS = {"energy_kwh": "with no energy", "charging_minutes": "with no charging time"}
TOTAL_WITHIN_ROWS = 5
LONGEST_STAY = timedelta(minutes=MAX_SPAN_MINUTES)
OPTIONAL = ("line", "weight", *SITE_NAMES, *DRIVER_NAMES)


class Stay(NamedTuple):
    id: str
    arrival: Moment
    due: Moment
    values: dict[str, Any]  # of the other columns, by field: one need, and perhaps some that are OPTIONAL


class BadRowError(Exception):
    pass


class RowReader:
    def __init__(self, cells: Cells, columns: dict[str, Column]) -> None:
        self.cells, self.columns, self.questions = cells, columns, cells.questions
        self.period = period_of(cells.options, cells.is_dated, cells.options.timezone, self.questions, cells.order)
        self.need = next((field for field in NEEDS if field in columns), None)
        self.others = [field for field in cells.parsers if field not in ("arrival", self.need)]
        self.wraps = cells.is_time_of_day or ("due" in columns and columns["due"].rank == SHARED_DATE)
        self.shapes = RowShapes(cells.table, columns)
        self.visits = Counter[str]()
        self.passed_over = Counter[str]()
        self.swapped_dates = SwappedDates()
        self.next_day = self.outside = 0

    def read(self, index: int, row: Row) -> Stay | None:
        """Return the row's stay, or None if it is no stay, is outside the period, or needs a missing option."""
        if fault := self.shapes.fault(row):
            raise BadRowError(fault)
        need = self.value_or_none(self.need, index)
        if self.need and need == 0:
            self.passed_over[NEEDS[self.need]] += 1
            return None
        if need and self.is_total(index, need):
            self.passed_over[TOTALS] += 1
            return None
        try:
            arrival = self.value("arrival", index)
        except BadRowError:
            if not self.is_far_outside(index):
                raise
            self.outside += 1
            return None
        if arrival is None and self.period.is_bounded:
            self.collect_questions(index)
            return None
        if arrival is not None and not self.period.holds(arrival):
            self.outside += 1
            return None
        try:
            values = {field: value for field in self.others if (value := self.value(field, index)) is not None}
        except BadRowError:
            self.collect_questions(index)
            raise
        need = need or self.value(self.need, index)
        due = values.pop("due", None)
        if arrival is not None and "stay" in values:
            due = later(arrival, min(values.pop("stay"), 10**7))
        if arrival is None or due is None:
            return None
        due = self.departure(arrival, due, index, row)
        return Stay(self.name(index), arrival, due, {self.need: need, **values}) if self.need and need else None

    def is_far_outside(self, index: int) -> bool:
        """Return whether an arrival is over a day outside the period, so that its unclear hour does not matter."""
        with suppress(ValueError, KeyError):
            day = spelled_date(self.cells.texts["arrival"][index], self.cells.order)[0].replace(tzinfo=UTC)
            minute = minute_down(within_range(day), None)
            return minute + DAY < self.period.since or minute - DAY > self.period.until
        return False

    def is_total(self, index: int, need: float) -> bool:
        """Return whether a row near the end is a total, because its need is the sum of the other rows' needs."""
        rows = self.cells.table.rows
        if index < max(2, len(rows) - TOTAL_WITHIN_ROWS) or not may_be_total(rows[index], self.columns):
            return False
        return math.isclose(need, self.sum_of_needs - need, rel_tol=0.001)

    @cached_property
    def sum_of_needs(self) -> float:
        return sum(self.value_or_none(self.need, index) or 0 for index in range(len(self.cells.table.rows)))

    def departure(self, arrival: Moment, due: Moment, index: int, row: Row) -> Moment:
        """Return the due time, moved to the next day if it wraps past midnight. Refuse an impossible stay."""
        if isinstance(arrival, datetime) and isinstance(due, datetime):
            self.swapped_dates.record_stay(row.number, arrival, due)
        if is_too_long(due - arrival):  # type: ignore[operator]
            raise BadRowError("the car stays for more than five years: one of its times may be a placeholder")
        if not due < arrival:  # type: ignore[operator]
            return due
        if self.wraps:
            self.next_day += 1
            return self.day_after(due, index)
        times = (self.cells.texts[field][index] for field in ("arrival", "due") if field in self.columns)
        if "timezone" in self.questions and not all(map(lacks_zone, times)):
            return arrival  # the zone may yet put them in order
        raise BadRowError("the car leaves before it arrives")

    def day_after(self, time: Moment, index: int) -> Moment:
        """Return the same wall-clock time on the next day, even if the clocks change in the night."""
        time = later(time, DAY)
        if not isinstance(time, datetime):
            return time
        if not (zone := wall_clock_zone(self.cells.texts["due"][index], self.cells.zone(self.columns["due"]))):
            return time
        try:
            return with_offset(time.replace(tzinfo=None), zone)
        except ValueError as error:
            raise self.bad("due", index, str(error)) from None

    def value(self, field: str | None, index: int) -> Any:
        """Return a cell's value, or None if the field is absent, is optional and empty, or needs a missing option."""
        if field is None or field not in self.cells.parsers:
            return None
        if not (text := self.cells.texts[field][index]):
            if field in OPTIONAL:
                return None
            raise BadRowError(f"{self.columns[field].name} is empty")
        try:
            value = self.cells.parsers[field](text)
            return within_range(value) if value is not None and field in ("arrival", "due") else value
        except InvalidInputError as error:
            self.questions.ask_once(error)
            return None
        except ValueError as error:
            formula = "is a formula with no stored value: open the file in a spreadsheet, and save it again"
            raise self.bad(field, index, formula if text.startswith("=") else str(error)) from None

    def value_or_none(self, field: str | None, index: int) -> Any:
        with suppress(BadRowError):
            return self.value(field, index)
        return None

    def collect_questions(self, index: int) -> None:
        """Collect the questions that a row's cells raise, although the row is not read any further."""
        for field in self.others:
            self.value_or_none(field, index)

    def name(self, index: int) -> str:
        if "id" not in self.columns:
            return f"car-{index + 1}"
        text = self.cells.texts["id"][index]
        if text.startswith('="') and text.endswith('"'):  # an export writes ="007" to keep it as text
            text = text[2:-1]
        if self.columns["id"].rank != VEHICLE_RANK:
            return text
        self.visits[text] += 1  # a vehicle may well come again
        return text if self.visits[text] == 1 else f"{text} ({self.visits[text]})"

    def bad(self, field: str, index: int, message: str) -> BadRowError:
        if field not in self.columns:
            return BadRowError(f"{field} {message}")
        return BadRowError(f"{self.columns[field].name} {self.cells.texts[field][index][:40]!r}: {message}")


def is_too_long(stay: timedelta | float) -> bool:
    return stay > LONGEST_STAY if isinstance(stay, timedelta) else stay > MAX_SPAN_MINUTES


def later(time: Moment, minutes: float) -> Moment:
    return time + timedelta(minutes=minutes) if isinstance(time, datetime) else time + minutes
