"""What the cells of a table mean. A column is looked at as a whole before any of its cells is read."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from statistics import median
from typing import Any

from app.reading.columns import SAMPLE_ROWS, Column, Table, mostly
from app.reading.dates import CLOCK, DATE, looks_like_date, order_of, parse_date, time_of_day
from app.reading.numbers import EITHER_WAY, Numbers, marks_shown, unit_in, words_of
from app.reading.options import DecimalMark, ReadOptions, unreadable, unsettled

KWH_IN = {"wh": 1000, "kwh": 1, "mwh": 0.001}  # divide by these
ENERGY_UNIT = re.compile(r" ?([km]?wh)$", re.IGNORECASE)
MOST_USUAL_KWH = 500
Parser = Callable[[str], Any]


class Cells:
    """`parsers` has a function for each field, which raises ValueError for a bad cell."""

    def __init__(self, table: Table, columns: dict[str, Column], options: ReadOptions) -> None:
        self.table, self.options = table, options
        self.texts = {field: [column.text(row) for row in table.rows] for field, column in columns.items()}
        self.notes: list[str] = []
        self.is_dated = self.is_time_of_day = False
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

    def numbers(self, field: str, column: Column) -> Numbers:
        return Numbers(column.name, self.options.decimal or self.decimal_mark(self.texts[field]))

    def decimal_mark(self, texts: list[str]) -> DecimalMark | None:
        """As the column proves it, or else the table's other numbers."""
        if not any(map(EITHER_WAY.search, texts)):
            return None
        others = (text for row in self.table.rows[:SAMPLE_ROWS] for text in row.cells)
        if marks := marks_shown(text.split(" ")[0] for text in texts):
            return marks.pop() if len(marks) == 1 else None
        # Another column, such as a latitude, may be in another style: it is no proof that these are thousands.
        if marks := marks_shown(others):
            used = {"point" if "." in text else "comma" for text in texts if EITHER_WAY.search(text)}
            return marks.pop() if len(marks) == 1 and marks == used else None
        # Where commas part the cells, a column with three places throughout is not one of thousands.
        only_places = all(EITHER_WAY.fullmatch(text) and "." in text for text in texts if text.strip("0"))
        return "point" if self.table.sheet.delimiter == "," and only_places else None

    def time_parsers(self, columns: dict[str, Column]) -> dict[str, Parser]:
        fields = [field for field in ("arrival", "due") if field in columns]
        if mostly(self.table, columns["arrival"], looks_like_date):
            self.is_dated = True
            order = self.options.date_order or order_of(text for field in fields for text in self.texts[field])
            return {field: self.date_parser(field, columns[field], order) for field in fields}
        if mostly(self.table, columns["arrival"], CLOCK.fullmatch):
            self.is_time_of_day = True
            self.notes.append("The times have no dates, and are counted as minutes from midnight.")
            return dict.fromkeys(fields, minute_of_day)
        return self.number_parsers({field: self.numbers(field, columns[field]) for field in fields})

    def date_parser(self, field: str, column: Column, order: Any) -> Parser:
        matches = [match for text in self.texts[field][:SAMPLE_ROWS] if (match := DATE.fullmatch(text))]
        if matches and not any(match["hour"] for match in matches):
            raise unsettled("column", f"{column.name!r} has dates but no times of day: give {field}=DATE+TIME")
        # "UTC+1" in a name may or may not follow summer time, so it takes the user to say.
        is_utc = re.search(r"\b(utc|gmt)\b", words_of(column.name)) and not re.search(r"[-+] ?\d", column.name)
        zone = "UTC" if is_utc else self.options.timezone
        return lambda text: parse_date(text, order, zone)

    def number_parsers(self, readers: dict[str, Numbers]) -> dict[str, Parser]:
        """Minutes, unless the numbers can only be dates in a computer's own count."""
        samples = {field: readable(self.texts[field], reader.number) for field, reader in readers.items()}
        usual = median(samples["arrival"] or [0])
        for per_second in (1, 1000):
            if 10**9 < usual / per_second < 4 * 10**9:
                self.is_dated = True
                self.notes.append("The times were read as Unix timestamps.")
                return {field: unix_parser(reader, per_second) for field, reader in readers.items()}
        stay = median(samples.get("due") or [usual]) - usual
        if 36_000 < usual < 73_000 and stay < 5 and not all(value.is_integer() for value in samples["arrival"]):
            raise unreadable(
                "has times that look like a spreadsheet's day numbers: format them as dates, and save it again"
            )
        return {field: reader.number for field, reader in readers.items()}

    def duration_parser(self, column: Column, numbers: Numbers) -> Parser:
        in_minutes = not (self.is_dated or self.is_time_of_day)
        unit = unit_in(column.name) or self.options.duration_unit or ("minutes" if in_minutes else None)
        return lambda text: numbers.minutes(text, unit)

    def energy_parser(self, column: Column, numbers: Numbers) -> Parser:
        if self.options.charger_kw is None:
            raise unsettled("charger_kw", f"the column {column.name!r} holds energy: give the chargers' power in kW")
        named = re.search(r"(\bm|k|) ?wh\b", words_of(column.name))

        def parse(text: str) -> float:
            own = ENERGY_UNIT.search(text)
            unit = own[1].lower() if own else f"{named[1]}wh" if named else "kwh"
            return round(numbers.number(text[: own.start()] if own else text) / KWH_IN[unit], 12)

        if not named and median(readable(self.texts["energy_kwh"], parse) or [0]) > MOST_USUAL_KWH:
            raise unreadable(f"has values in {column.name!r} that are too large for kWh: put Wh or kWh in its name")
        return parse


def readable(texts: list[str], parse: Parser) -> list[float]:
    values = []
    for text in texts[:SAMPLE_ROWS]:
        try:
            values.append(parse(text))
        except ValueError:
            continue
    return values


def minute_of_day(text: str) -> float:
    if not (match := CLOCK.fullmatch(text)):
        raise ValueError("is not a time of day")
    return time_of_day(match) / timedelta(minutes=1)


def unix_parser(numbers: Numbers, per_second: int) -> Parser:
    def parse(text: str) -> datetime:
        if not 0 <= (seconds := numbers.number(text) / per_second) < 10**10:
            raise ValueError("is not a Unix timestamp")
        return datetime.fromtimestamp(seconds, UTC)

    return parse
