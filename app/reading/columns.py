"""Which column of a table holds what."""

import re
from collections.abc import Callable, Collection, Iterator
from itertools import islice
from typing import NamedTuple

from app.reading.dates import CLOCK, bare_day, lacks_zone, looks_like_date
from app.reading.names import METER_START, METER_STOP, NEEDED, PATTERNS, UNIT, is_name_for, plain
from app.reading.options import ReadOptions
from app.reading.questions import Questions, unsettled
from app.reading.sheets import Row
from app.reading.tables import MOST_NAMES, Table

SAMPLE_ROWS = 200
SHARED_DATE = -2  # the rank of a time whose date stands in a column that serves both arrival and due
MINUS = " minus "


class Column(NamedTuple):
    name: str
    place: int
    clock_place: int | None = None  # where dates and times of day have a column each
    rank: int = -1  # of its name in NAMES; -1 if the user chose it
    zone_place: int | None = None  # where a column beside it has the zone, such as PDT
    start_place: int | None = None  # for a meter's last reading, where its first is

    def text(self, row: Row) -> str:
        if not (text := cell(row, self.place)):
            return text
        if self.start_place is not None:
            return f"{text}{MINUS}{cell(row, self.start_place)}"
        if self.clock_place is not None:
            text = f"{bare_day(text) or text} {cell(row, self.clock_place) or '?'}"
        if self.zone_place is None:
            return text
        zone = cell(row, self.zone_place)
        return f"{text} {zone}" if re.fullmatch("[A-Z]{2,5}", zone) and lacks_zone(text) else text


def cell(row: Row, place: int) -> str:
    return row.cells[place] if place < len(row.cells) else ""


def label_of(table: Table, column: Column) -> str:
    """Its name, and what the row of units adds to that."""
    units = table.units[column.place : column.place + 1]
    return " ".join([column.name, *units]).strip()


def chosen_names(options: ReadOptions, fields: Collection[str], questions: Questions) -> dict[str, str]:
    chosen = {}
    for choice in options.column:
        field, equals, name = (part.strip() for part in choice.partition("="))
        if equals and field in fields:
            chosen[field] = name
        else:
            questions.ask("column", f"{choice!r} must be FIELD=NAME, where FIELD is one of {', '.join(fields)}")
    return chosen


def find_columns(
    table: Table, fields: Collection[str], chosen: dict[str, str], prefers_energy: bool, questions: Questions
) -> dict[str, Column]:
    """The columns to read: the two times, one need, and the other `fields` where there are such."""
    columns: dict[str, Column] = {}
    sought = {field for field, name in chosen.items() if name}  # each gets a column, or a question of its own
    for field, name in chosen.items():
        if name:
            with questions.gathering():
                columns[field] = column_named(table, name)
    for field in fields:
        taken = {place for column in columns.values() for place in (column.place, column.clock_place)}
        found = [column for column in candidates(table, field) if column.place not in taken]
        filled = [column for column in found if any(cell(row, column.place) for row in table.rows)]
        found = filled if filled or field == "id" else found
        if field not in chosen and found:
            sought.add(field)
            with questions.gathering():
                columns[field] = dated(table, found) if field in ("arrival", "due") else found[0]
    columns |= {field: with_zone(table, columns[field], field) for field in ("arrival", "due") if field in columns}
    keep_one_need(columns, chosen, prefers_energy)
    keep_one_end(table, columns, chosen)
    if not columns.keys() & NEEDED[-1] and "energy_kwh" not in chosen and (meter := meter_readings(table)):
        columns["energy_kwh"] = meter

    among = f"among {', '.join(repr(name[:40]) for name in table.header[:40] if name)}"
    for needed in NEEDED:
        if not (columns.keys() | sought) & set(needed):
            mend = " or ".join(f"{field}=NAME" for field in needed)
            questions.ask("column", f"no column for {needed[0]} is recognised {among}: give {mend}")
            among = "either"
    for field, column in list(columns.items()):
        if has_unlike_namesake(table, column):
            questions.ask("file", f"has two columns named {column.name!r}: rename one")
            del columns[field]
    return columns


def keep_one_need(columns: dict[str, Column], chosen: dict[str, str], prefers_energy: bool) -> None:
    if "charging_minutes" in columns and "energy_kwh" in columns:
        by_choice = [field for field in ("charging_minutes", "energy_kwh") if chosen.get(field)]
        keeps_energy = by_choice == ["energy_kwh"] or (prefers_energy and not by_choice)
        del columns["charging_minutes" if keeps_energy else "energy_kwh"]


def keep_one_end(table: Table, columns: dict[str, Column], chosen: dict[str, str]) -> None:
    """The due time, or else the length of the stay. Beside a due time, a plain duration can be the need."""
    if "due" not in columns or "stay" not in columns:
        return
    arrives, leaves = (
        field in columns and mostly(table, columns[field], looks_like_date) for field in ("arrival", "due")
    )
    if chosen.get("stay") or (arrives and not leaves and "due" not in chosen):
        del columns["due"]
        return
    stay = columns.pop("stay")
    if re.fullmatch(f"duration{UNIT}", plain(stay.name)) and "energy_kwh" not in columns:
        columns.setdefault("charging_minutes", stay)


def meter_readings(table: Table) -> Column | None:
    names = [plain(name) for name in table.header[:MOST_NAMES]]
    start, stop = (
        next((place for place, name in enumerate(names) if re.fullmatch(pattern, name)), None)
        for pattern in (METER_START, METER_STOP)
    )
    if start is None or stop is None:
        return None
    return Column(f"{table.header[stop]}{MINUS}{table.header[start]}", stop, start_place=start)


def has_unlike_namesake(table: Table, column: Column) -> bool:
    """Merged cells make columns that are alike in name and in every value, and either will do."""
    others = [place for place, name in enumerate(table.header) if name == column.name and place != column.place]
    return any(cell(row, place) != cell(row, column.place) for place in others for row in table.rows)


def candidates(table: Table, field: str) -> list[Column]:
    """By the whole name. What a stay must have is also known by the end of one such as `times.start`, or its unit."""

    def matching(names: list[str]) -> Iterator[Column]:
        for rank, pattern in enumerate(PATTERNS[field]):
            for place, name in enumerate(names):
                if pattern.fullmatch(name):
                    yield Column(table.header[place], place, rank=rank)

    header = table.header[:MOST_NAMES]
    found = list(matching([plain(name) for name in header]))
    if found or field not in ("arrival", "due", "energy_kwh"):
        return found
    ends = [plain(name.rpartition(".")[2]) if " " not in name else "" for name in header]
    by_unit = list(matching([plain(unit) for unit in table.units[: len(header)]]))
    return list(matching(ends)) or (by_unit if len(by_unit) == 1 else [])


def column_named(table: Table, name: str) -> Column:
    """NAME, or DATE+TIME for a time that is spread over two columns."""
    names = [plain(given) for given in table.header]
    if name in table.header or plain(name) in names:
        place = table.header.index(name) if name in table.header else names.index(plain(name))
        return Column(table.header[place], place)
    date, _, clock = map(plain, name.partition("+"))
    if date in names and clock in names:
        return Column(name, names.index(date), names.index(clock))
    raise unsettled("column", f"there is no column {name!r}; there are {', '.join(map(repr, table.header[:40]))}")


def mostly(table: Table, column: Column, test: Callable[[str], object]) -> bool:
    """Whether half of a column's first values pass a test. Placeholders such as NA have no say."""
    texts = (column.text(row) for row in table.rows)
    passed = [bool(test(text)) for text in islice(filter(re.compile(r"\d").search, texts), SAMPLE_ROWS)]
    return any(passed) and sum(passed) >= len(passed) / 2


def dated(table: Table, found: list[Column]) -> Column:
    """Of several, take the first that holds dates; and with it one that holds times of day, if it has none."""
    clocks = [column for column in found if mostly(table, column, CLOCK.fullmatch)]
    dates = next((column for column in found if mostly(table, column, looks_like_date)), None)
    if dates is None and clocks:
        days = [
            day
            for place, name in enumerate(table.header[:MOST_NAMES])
            if mostly(table, day := Column(name, place), looks_like_date)
        ]
        if len(days) > 1:
            names = " or ".join(repr(day.name) for day in days)
            raise unsettled("column", f"the date for {clocks[0].name!r} could be in {names}: give FIELD=DATE+TIME")
        dates = days[0]._replace(rank=SHARED_DATE) if days else None
    if dates is None:
        return found[0]
    if clocks and (dates.rank == SHARED_DATE or mostly(table, dates, bare_day)):
        # Start Time belongs to Start Date, though Connection Time is the surer name.
        clock = next((column for column in clocks if column.rank == dates.rank), clocks[0])
        return Column(f"{dates.name}+{clock.name}", dates.place, clock.place, dates.rank)
    return dates


def with_zone(table: Table, column: Column, field: str) -> Column:
    for place, name in enumerate(map(plain, table.header[:MOST_NAMES])):
        owner = name.removesuffix("timezone")
        if owner != name and (not owner or is_name_for(field, owner)):
            return column._replace(zone_place=place)
    return column
