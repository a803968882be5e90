"""What the cells of a table mean. A column is looked at as a whole before any of its cells is read."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from statistics import median
from typing import Any, get_args

from chargeplan.app.reading.options import DateOrder, DecimalMark, ReadOptions
from chargeplan.app.reading.questions import Questions
from chargeplan.app.reading.tables.columns import MINUS, SAMPLE_ROWS, Column, all_columns, label_of, mostly
from chargeplan.app.reading.tables.numbers import AMBIGUOUS, Numbers, duration_unit_in, mark_of_small_units, marks_shown
from chargeplan.app.reading.tables.table import Table
from chargeplan.app.reading.tables.units import energy_unit_in
from chargeplan.app.reading.times.dates import (
    CLOCK,
    date_match,
    lacks_zone,
    looks_like_date,
    order_of,
    parse_date,
    spelled_date,
    time_of_day,
)
from chargeplan.app.reading.times.zones import unknown_zone, zone_of
from chargeplan.solver.inputs.errors import InvalidInputError

KWH_IN = {"wh": 1000, "kwh": 1, "mwh": 0.001}  # divide by these
ENERGY_UNIT = re.compile(r" ?([km]?wh)$", re.IGNORECASE)
MOST_USUAL_KWH = MOST_USUAL_KW = 500
PHASE_WORDS = {"single": 1, "one": 1, "mono": 1, "ein": 1, "two": 2, "zwei": 2, "three": 3, "tri": 3, "drei": 3}
Parser = Callable[[str], Any]


class Cells:
    """A table's cell texts and a parser for each readable field. A parser raises ValueError for a bad cell.

    If a cell needs a missing option, the parser raises InvalidInputError, or returns None if that is already asked for.
    """

    def __init__(self, table: Table, columns: dict[str, Column], options: ReadOptions, questions: Questions) -> None:
        self.table, self.options, self.questions = table, options, questions
        self.texts = {field: [column.text(row) for row in table.rows] for field, column in columns.items()}
        self.notes: list[str] = []
        self.zones: dict[Column, str | None] = {}
        self.is_dated = self.is_time_of_day = False
        self.order: DateOrder | None = None
        self.parsers: dict[str, Parser] = self.time_parsers(columns)
        for field, column in columns.items():
            if field in ("id", "arrival", "due"):
                continue
            numbers = self.numbers(field, column)
            if field in ("charging_minutes", "stay"):
                self.parsers[field] = self.duration_parser(column, numbers)
            elif field == "energy_kwh":
                self.parsers[field] = self.energy_parser(column, numbers)
            elif field in ("line", "weight"):
                self.parsers[field] = lambda text, numbers=numbers: numbers.whole(re.sub(r"(?i)^l(ine)? ?", "", text))  # type: ignore[misc]
            elif field in ("point", "connector", "driver"):
                self.parsers[field] = lambda text: " ".join(text.split())  # a no-break space makes no other point
            elif field == "phases":
                self.parsers[field] = phase_count
            elif field == "max_amps":
                self.parsers[field] = partial(rating, numbers)
            elif field == "power_kw":
                self.parsers[field] = partial(power_in_kw, numbers)

    def numbers(self, field: str, column: Column) -> Numbers:
        label, texts = label_of(self.table, column), self.texts[field]
        if self.options.decimal or not any(map(AMBIGUOUS.search, texts)):
            return Numbers(label, self.options.decimal)
        return Numbers(
            label, mark_of_small_units(texts) if self.has_small_unit(field, label) else self.decimal_mark(texts)
        )

    def has_small_unit(self, field: str, label: str) -> bool:
        """Return whether a column counts watt-hours or seconds."""
        own = {
            text.lstrip("0123456789., ").rpartition(" ")[2].lower() for text in self.texts[field] if text[-1:].isalpha()
        }
        if field == "energy_kwh":
            usual = self.options.energy_unit or energy_unit_in(label) or ""
            return (own & KWH_IN.keys() or {usual.lower()}) == {"wh"}
        units = {*map(duration_unit_in, own)} - {None} or {duration_unit_in(label) or self.options.duration_unit}
        return field in ("charging_minutes", "stay") and units == {"seconds"}

    def decimal_mark(self, texts: list[str]) -> DecimalMark | None:
        """Return the decimal mark that the texts or else the table prove, or None if it is unknown or not needed."""
        if not any(map(AMBIGUOUS.search, texts)):
            return None
        others = (text for row in self.table.rows[:SAMPLE_ROWS] for text in row.cells)
        if marks := marks_shown(text.split(" ")[0] for text in texts):
            return marks.pop() if len(marks) == 1 else None
        # Another column, such as a latitude, may be in another style: it is no proof that these are thousands.
        if marks := marks_shown(others):
            used = {"point" if "." in text else "comma" for text in texts if AMBIGUOUS.search(text)}
            return marks.pop() if len(marks) == 1 and marks == used else None
        # In a comma-separated file, a column with three decimal places throughout does not hold thousands.
        only_places = all(AMBIGUOUS.fullmatch(text) and "." in text for text in texts if text.strip("0"))
        return "point" if self.table.sheet.delimiter == "," and only_places else None

    def time_parsers(self, columns: dict[str, Column]) -> dict[str, Parser]:
        """Return the parsers for the arrival and due time, and record whether the times are dates or times of day."""
        times: dict[str, Column] = {field: columns[field] for field in ("arrival", "due") if field in columns}
        if not times:
            self.ask_about_other_dates()
            return {}
        first = next(iter(times.values()))
        if mostly(self.table, first, looks_like_date):
            self.is_dated = True
            self.order = self.date_order([text for field in times for text in self.texts[field]])
            self.warn_of_unlike_zones(times)
            return {
                field: self.date_parser(column, self.order)
                for field, column in times.items()
                if self.has_times_of_day(field, column)
            }
        if mostly(self.table, first, CLOCK.fullmatch):
            self.is_time_of_day = True
            self.notes.append("The times have no dates, and are counted as minutes from midnight.")
            return dict.fromkeys(times, parse_time_of_day)
        return self.number_parsers({field: self.numbers(field, column) for field, column in times.items()})

    def ask_about_other_dates(self) -> None:
        """Ask for the date order and zone that the table's dates will need, before the time columns are named."""
        dated = [column for column in all_columns(self.table) if mostly(self.table, column, looks_like_date)][:2]
        self.is_dated = bool(dated)
        order = self.date_order([column.text(row) for column in dated for row in self.table.rows])
        for column in dated:
            readable([column.text(row) for row in self.table.rows[:SAMPLE_ROWS]], self.date_parser(column, order))

    def date_order(self, texts: list[str]) -> DateOrder | None:
        with self.questions.gathering():
            return self.options.date_order or order_of(texts)
        return None

    def has_times_of_day(self, field: str, column: Column) -> bool:
        matches = [match for text in self.texts[field][:SAMPLE_ROWS] if (match := date_match(text))]
        if matches and not any(match["hour"] for match in matches):
            self.questions.ask("column", f"{column.name!r} has dates but no times of day: give {field}=DATE+TIME")
            return False
        return True

    def zone(self, column: Column) -> str | None:
        """Return the zone for the column's times that name none, or None if it is not known."""
        if column not in self.zones:
            self.zones[column] = self.options.timezone
            try:
                self.zones[column] = zone_of(self.table, column, self.options.timezone)
            except InvalidInputError as error:
                if any(map(lacks_zone, map(column.text, self.table.rows))):
                    self.questions.ask_once(error)
            if unknown := unknown_zone(self.table, column):
                warning = f"Warning: the zone {unknown[:60]!r} is not known, so its times are in {self.zones[column]}."
                self.notes += [warning] * (warning not in self.notes)
        return self.zones[column]

    def warn_of_unlike_zones(self, times: dict[str, Column]) -> None:
        """Add a warning if the time columns differ in zone, since a file may state one zone and mean it for both."""
        zones = {
            column.name: zone
            for field, column in times.items()
            if (zone := self.zone(column)) and any(map(lacks_zone, self.texts[field][:SAMPLE_ROWS]))
        }
        if len(set(zones.values())) > 1:
            self.notes.append(f"Warning: {' but '.join(f'{name!r} is in {zone}' for name, zone in zones.items())}.")

    def date_parser(self, column: Column, order: DateOrder | None) -> Parser:
        zone = self.zone(column)

        def parse(text: str, order: DateOrder | None = order) -> datetime:
            try:
                return parse_date(text, order, zone)
            except InvalidInputError as error:
                self.questions.ask_once(error)
                return spelled_date(text, order)[0].replace(tzinfo=UTC)  # near enough to find what else is wrong

        def check_in_any_order(text: str) -> None:
            for possible in get_args(DateOrder):
                with suppress(ValueError):
                    parse(text, possible)
                    return
            parse(text)

        return check_in_any_order if "date_order" in self.questions else parse

    def number_parsers(self, readers: dict[str, Numbers]) -> dict[str, Parser]:
        """Return parsers that read numeric times as minutes or Unix timestamps, or none for a spreadsheet's days."""
        samples = {field: readable(self.texts[field], reader.number) for field, reader in readers.items()}
        firsts = next(iter(samples.values()))
        usual = median(firsts or [0])
        for per_second in (1, 1000):
            if 10**9 < usual / per_second < 4 * 10**9:
                self.is_dated = True
                self.notes.append("The times were read as Unix timestamps.")
                return {field: unix_parser(reader, per_second) for field, reader in readers.items()}
        stay = median(samples.get("due") or [usual]) - usual
        if 36_000 < usual < 73_000 and stay < 5 and not all(value.is_integer() for value in firsts):
            mend = "format them as dates, and save it again"
            self.questions.ask("file", f"has times that look like a spreadsheet's day numbers: {mend}")
            return {}
        return {field: reader.number for field, reader in readers.items()}

    def duration_parser(self, column: Column, numbers: Numbers) -> Parser:
        in_minutes = not (self.is_dated or self.is_time_of_day)
        unit = (
            duration_unit_in(numbers.name)
            or duration_unit_in(column.name)
            or self.options.duration_unit
            or ("minutes" if in_minutes else None)
        )
        return lambda text: numbers.minutes(text, unit)

    def energy_parser(self, column: Column, numbers: Numbers) -> Parser:
        stated, given = energy_unit_in(numbers.name), self.options.energy_unit
        if given and stated and given.lower() != stated:
            self.notes.append(f"{column.name!r} was read in {given}, as asked, though the file names another unit.")
        usual_unit = given or stated or "kwh"

        def kwh(text: str) -> float:
            own = ENERGY_UNIT.search(text)
            unit = own[1] if own else usual_unit
            return round(numbers.number(text[: own.start()] if own else text) / KWH_IN[unit.lower()], 12)

        def metered(text: str) -> float:
            stop, _, start = text.partition(MINUS)
            return round(kwh(stop) - kwh(start), 6)

        parse = kwh if column.start_place is None else metered
        if given or stated:
            return parse
        charged = [text for text in self.texts["energy_kwh"] if text.strip("0.,")]
        if (usual := median(list(filter(None, readable(charged, parse))) or [0])) <= MOST_USUAL_KWH:
            return parse
        message = f"values such as {usual:,.0f} in {column.name!r} are too large for kWh: give Wh, kWh or MWh"
        self.questions.ask("energy_unit", message)
        usual_unit = "wh"  # the likeliest, to find what else is wrong
        return parse


def power_in_kw(numbers: Numbers, text: str) -> float | None:
    """Return a power in kW, or None if none is stated. A figure above 500 is in watts, as no car charges below that."""
    power = rating(numbers, text)
    return power / 1000 if power and power > MOST_USUAL_KW else power


def rating(numbers: Numbers, text: str) -> float | None:
    """Return a cell's current or power, or None for 0 or a word such as `unknown`."""
    if not re.search(r"\d", text):
        return None
    if (value := numbers.number(re.sub(r"(?i) ?(a|k?w)$", "", text))) < 0:
        raise ValueError("must not be negative")
    return value or None


def phase_count(text: str) -> int | None:
    """Return the number of phases in text such as 3, 3-phase, AC_3_PHASE, three or L1 L2 L3, or None if it has none."""
    if lines := set(re.findall(r"L[123]", text.upper())):
        return len(lines)
    if number := re.search(r"\d+", text[:100]):
        return int(number[0]) or None
    return next((count for word, count in PHASE_WORDS.items() if text.lower().startswith(word)), None)


def readable(texts: list[str], parse: Parser) -> list[Any]:
    values = []
    for text in texts[:SAMPLE_ROWS]:
        with suppress(ValueError):
            values.append(parse(text))
    return values


def parse_time_of_day(text: str) -> float:
    if not (match := CLOCK.fullmatch(text)):
        raise ValueError("is not a time of day")
    return time_of_day(match) / timedelta(minutes=1)


def unix_parser(numbers: Numbers, per_second: int) -> Parser:
    def parse(text: str) -> datetime:
        if not 0 <= (seconds := numbers.number(text) / per_second) < 10**10:
            raise ValueError("is not a Unix timestamp")
        return datetime.fromtimestamp(seconds, UTC)

    return parse
