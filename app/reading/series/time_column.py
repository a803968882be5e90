"""Which column of a series has its times, and which their ends."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, timedelta
from typing import NamedTuple, get_args
from zoneinfo import ZoneInfo

from chargeplan.app.reading.options import DateOrder
from chargeplan.app.reading.questions import unreadable
from chargeplan.app.reading.series import words
from chargeplan.app.reading.series.kinds import Asked
from chargeplan.app.reading.series.ranges import are_dated_ranges, split_range
from chargeplan.app.reading.stays.no_stays import non_stay_kind
from chargeplan.app.reading.tables.columns import SAMPLE_ROWS, Column, all_columns, cell, mostly
from chargeplan.app.reading.tables.names import is_name_for, plain
from chargeplan.app.reading.tables.table import MOST_NAMES, Table
from chargeplan.app.reading.times.dates import CLOCK, bare_day, lacks_zone, looks_like_date, spelled_date
from chargeplan.app.reading.times.zones import with_zone

KIND_OF_DAY = re.compile(words.KIND_OF_DAY, re.IGNORECASE)
VALUE_MEANINGS = (words.PRICE, words.CONSUMPTION, words.IMPORT, words.FEED_IN, words.GENERATION, words.POWER_OR_ENERGY)


class Timed(NamedTuple):
    table: Table  # with each range cut to its start, and without rows of units, totals and remarks
    column: Column
    ends: list[str]  # of each row, or ""
    passed_over: int  # rows of totals and remarks


def is_time_name(name: str) -> bool:
    is_named = words.has(name, words.TIME, words.START, words.END) or is_name_for("arrival", plain(name))
    return is_named and not words.has(name, *VALUE_MEANINGS)


def is_end_name(name: str) -> bool:
    is_named = words.has(name, words.END) or is_name_for("due", plain(name))
    return is_named and not words.has(name, words.START)


def timed(table: Table, asked: Asked) -> Timed:
    """Return the table with its column of times."""
    columns = sorted(all_columns(table), key=lambda column: is_end_name(column.name))  # ends come last
    range_ends = {column.place: found for column in columns if (found := cut_to_starts(table, column))}
    for column in columns:
        if re.fullmatch(words.HOUR, plain(column.name)) and mostly(table, column, str.isdigit):
            range_ends |= {column.place: found} if (found := write_as_times(table, column, asked)) else {}
    found_column = time_column(table, columns)
    own = found_column.place if found_column.clock_place is None else found_column.clock_place
    others = [
        column.place
        for column in all_columns(table)
        if column.place not in (found_column.place, own) and is_end_name(column.name) and has_times(table, column)
    ]
    ends = range_ends.get(own) or [" ".join(cell(row, place) for place in others).strip() for row in table.rows]
    if table.rows and not re.search(r"\d", "".join(table.rows[0].cells)):
        table = table._replace(units=table.rows[0].cells)  # whatever they are: a currency, say
    kinds = [non_stay_kind(row, table, {"arrival": found_column}) for row in table.rows]
    rows = [row for row, kind in zip(table.rows, kinds, strict=True) if not kind]
    ends = [end for end, kind in zip(ends, kinds, strict=True) if not kind]
    passed_over = len(table.rows) - len(rows) - bool(table.units)
    return Timed(table._replace(rows=rows), with_zone(table, found_column, "arrival"), ends, max(0, passed_over))


def has_times(table: Table, column: Column) -> bool:
    is_written_so = mostly(table, column, lambda text: looks_like_date(text) or CLOCK.fullmatch(text))
    return is_written_so or is_time_name(column.name)


def cut_to_starts(table: Table, column: Column) -> list[str]:
    """Replace a column's ranges by their starts, and return each row's end. A column with no ranges gives none."""
    texts = [text for row in table.rows[:SAMPLE_ROWS] if re.search(r"\d", text := column.text(row))]
    is_dated = are_dated_ranges(texts)
    if not any(split_range(text, is_dated)[1] for text in texts):
        return []
    ends = []
    for row in table.rows:
        start, end = split_range(column.text(row), is_dated)
        row.cells[column.place : column.place + 1] = [start] if end else row.cells[column.place : column.place + 1]
        ends.append(end)
    return ends


def time_column(table: Table, columns: list[Column]) -> Column:
    dated = [column for column in columns if mostly(table, column, looks_like_date)]
    clock = next((column for column in columns if mostly(table, column, CLOCK.fullmatch)), None)
    varying = [column for column in dated if not clock and len(set(map(column.text, table.rows[:SAMPLE_ROWS]))) > 1]
    dates = next(iter(varying + dated), None)  # one that is the same in every row gives the span of the export
    found = dates or clock or next((column for column in columns if is_time_name(column.name)), None)
    if found is None:
        raise unreadable(f"has no column of times among {', '.join(repr(name[:40]) for name in table.header[:20])}")
    if dates and all(bare_day(text) or not looks_like_date(text) for text in map(dates.text, table.rows)):
        if clock:
            return Column(f"{dates.name}+{clock.name}", dates.place, clock.place)
        for row in table.rows:
            if (day := bare_day(dates.text(row))) and lacks_zone(dates.text(row)):
                row.cells[dates.place] = f"{day} 00:00"
    return found


def write_as_times(table: Table, hours: Column, asked: Asked) -> list[str]:
    """Write bare hours as times. Hours 1 to 24 beside dates become starts, and their ends are returned."""
    numbers = [int(text) if (text := hours.text(row)).isdecimal() and len(text) < 3 else None for row in table.rows]
    has_dates = any(mostly(table, column, looks_like_date) for column in all_columns(table))
    are_ends = not asked.own.times and 0 not in numbers
    if are_ends and not (has_dates and (24 in numbers or len(numbers) == 23)):
        raise asked.kind.ask(
            "times", f"there is no hour 0 in {hours.name!r}, so its hours could be starts or ends: give start or end"
        )
    if are_ends:
        numbers = by_the_wall_clock(numbers, asked.own.timezone or asked.general.timezone, table)
    for row, hour in zip(table.rows, numbers, strict=True):
        if hour is not None:
            row.cells[hours.place] = f"{hour - are_ends}:00"
    return [f"{hour}:00" if hour else "" for hour in numbers] if are_ends else []


def by_the_wall_clock(numbers: list[int | None], zone: str | None, table: Table) -> list[int | None]:
    """Return the hours' numbers, with those of a day that is counted from 1 to 23 or 25 as the clock shows them."""
    dates = next(column for column in all_columns(table) if mostly(table, column, looks_like_date))
    days = defaultdict[str, set[int | None]](set)
    for row, number in zip(table.rows, numbers, strict=True):
        days[dates.text(row)].add(number)
    shown: dict[str, list[int]] = {}
    for text, found in days.items():
        if zone and len(found) in (23, 25) and found == {*range(1, len(found) + 1)}:
            shown[text] = next((hours for hours in hours_of(text, ZoneInfo(zone)) if len(hours) == len(found)), [])
    return [
        hours[number - 1] + 1 if number and (hours := shown.get(dates.text(row))) else number
        for row, number in zip(table.rows, numbers, strict=True)
    ]


def hours_of(day: str, zone: ZoneInfo) -> Iterator[list[int]]:
    """Yield the clock's hours on a day, for each order in which its date can be read."""
    for order in get_args(DateOrder):
        with suppress(ValueError, KeyError, OverflowError):
            midnight = spelled_date(f"{bare_day(day)} 00:00", order)[0].replace(tzinfo=zone)
            moments = ((midnight.astimezone(UTC) + timedelta(hours=hour)).astimezone(zone) for hour in range(25))
            yield [moment.hour for moment in moments if moment.date() == midnight.date()]


def check_days_are_alike(table: Table) -> None:
    """Refuse a table that tells weekdays or seasons apart, since times of day without dates hold on every day."""
    rows = table.rows[:SAMPLE_ROWS]
    for place, name in enumerate(table.header[:MOST_NAMES]):
        if 2 * sum(bool(KIND_OF_DAY.search(cell(row, place)[:100])) for row in rows) > len(rows):
            raise unreadable(
                f"tells days apart in {name[:40]!r}, but times of day hold on every day: "
                "give dates, or keep the rows of one kind of day and remove that column"
            )
