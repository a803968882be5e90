"""The times of a table of values over time: which column has them, and what each means."""

import re
from contextlib import suppress
from datetime import datetime, time, timedelta, timezone
from itertools import pairwise
from zoneinfo import ZoneInfo

from chargeplan.app.reading.options import ReadOptions
from chargeplan.app.reading.questions import unreadable
from chargeplan.app.reading.stays.cells import Cells
from chargeplan.app.reading.stays.no_stays import non_stay_kind
from chargeplan.app.reading.tables.columns import SAMPLE_ROWS, Column, all_columns, cell, mostly
from chargeplan.app.reading.tables.names import is_name_for, plain
from chargeplan.app.reading.tables.table import MOST_NAMES, Table
from chargeplan.app.reading.times.dates import (
    CLOCK,
    bare_day,
    lacks_zone,
    looks_like_date,
    order_of,
    spelled_date,
    wall_clock_zone,
)
from chargeplan.app.reading.times.zones import with_zone
from chargeplan.solver.inputs.errors import InvalidInputError
from chargeplan.solver.inputs.times import DAY, Moment, within_range

HOUR = "hours?|stunde|heure|uur|hora"
TIME_NAME = re.compile(
    rf"(valid|delivery|period|interval)?(from|starts?(at)?|time(stamp)?|date(time)?|datum|zeit(stempel)?|uhrzeit|{HOUR}"
    r"|mtu|unix(seconds|time)?|minutes?|period|interval|tid|dato|tijd|fecha)(utc|local|cet|cest)*"
)
RANGE = re.compile(r"(.*\d:\d\d.*?|\d\d?)(?:\s+(?:-|–|to|bis)\s+|(?<=\d)[-–](?=\d\d?(?::\d\d)?$))(\d.*)")
WEEKDAYS = "mon?|tues?|wed|thu|thurs?|fri?|sat?|sun|di|mi|do|so|man|fre|lør|søn|lun|ven|sam|dim|ma|vr|za|zo"
KIND_OF_DAY = re.compile(
    rf"\b({WEEKDAYS})\b|(mon|tues|wednes|thurs|fri|satur|sun|work|holi)day|week(day|end)|semaine|wochenend|helg"
    r"|(werk|mon|frei|sams|sonn)tag|(hver|uke|werk)dag|summer|sommer|[wv]inter|été|hiver",
    re.IGNORECASE,
)
Since = Moment | time


class RowTimes:
    """A reader of the rows' times. It takes them in turn, since only their order resolves an hour that comes twice."""

    def __init__(self, cells: Cells, column: Column, options: ReadOptions) -> None:
        self.cells, self.zone = cells, cells.zone(column)
        self.order = options.date_order or cells.date_order(cells.texts["arrival"])
        self.met: set[datetime] = set()
        dates = []
        for text in cells.texts["arrival"][:20]:
            with suppress(ValueError, KeyError):
                dates.append(spelled_date(text, self.order)[0].replace(tzinfo=None))
        self.is_latest_first = sum((one > other) - (one < other) for one, other in pairwise(dates)) > 0

    def read(self, text: str) -> Since:
        try:
            since = self.cells.parsers["arrival"](text)
        except ValueError as error:
            if "occurs twice" not in str(error):
                raise
            since = self.in_repeated_hour(text)
        if since is None:
            raise ValueError("is not a time")
        if self.cells.is_time_of_day:
            return time(*divmod(int(since) % DAY, 60))
        return within_range(since)

    def in_repeated_hour(self, text: str) -> datetime:
        zone = wall_clock_zone(text, self.zone)
        assert zone is not None
        local = spelled_date(text, self.order)[0]
        fold = int((local in self.met) != self.is_latest_first)
        self.met.add(local)
        offset = local.replace(tzinfo=ZoneInfo(zone), fold=fold).utcoffset()
        return local.replace(tzinfo=timezone(offset or timedelta()))


def is_time_name(name: str) -> bool:
    return bool(TIME_NAME.fullmatch(name)) or is_name_for("arrival", name)


def is_end_name(name: str) -> bool:
    return is_name_for("due", re.sub("^(valid|delivery|period|interval|hour)", "", name).replace("ending", "end"))


def start_of(text: str) -> str:
    """Return the start of a range such as 22:00-06:00, 13 - 14 or two dates and times. Other text is unchanged."""
    if len(text) > 200 or looks_like_date(text) or not (match := RANGE.fullmatch(text)):
        return text
    return f"{match[1]}:00" if match[1].isdigit() else match[1]


def end_of(text: str) -> str:
    """Return the end of a range such as 22:00-06:00, or "" if the text is no range."""
    return "" if start_of(text) == text or not (match := RANGE.fullmatch(text)) else match[2]


def ends_by_row(table: Table, starts: Column) -> dict[int, str]:
    """Return each row's end as text, or "", by row number. `table` must not yet have its ranges cut to their starts."""
    places = [place for place, name in enumerate(table.header[:MOST_NAMES]) if is_end_name(plain(name))]
    own = starts.place if starts.clock_place is None else starts.clock_place
    others = [place for place in places if place not in (starts.place, own)]
    return {row.number: end_of(cell(row, own)) or " ".join(cell(row, place) for place in others) for row in table.rows}


def check_days_are_alike(table: Table) -> None:
    """Refuse a table that tells weekdays or seasons apart, since times of day without dates hold on every day."""
    rows = table.rows[:SAMPLE_ROWS]
    for place, name in enumerate(table.header[:MOST_NAMES]):
        if 2 * sum(bool(KIND_OF_DAY.search(cell(row, place)[:100])) for row in rows) > len(rows):
            raise unreadable(
                f"tells days apart in {name[:40]!r}, but times of day hold on every day: "
                "give dates, or keep the rows of one kind of day and remove that column"
            )


def with_time_column(table: Table) -> tuple[Table, Column]:
    """Return the table, with ranges cut to their starts and without remarks or totals, and its column of times."""
    table = table._replace(rows=[row._replace(cells=[*map(start_of, row.cells)]) for row in table.rows])
    columns = sorted(all_columns(table), key=lambda column: is_end_name(plain(column.name)))  # ends come last
    for column in columns:
        if re.fullmatch(HOUR, plain(column.name)) and mostly(table, column, str.isdigit):
            write_as_times(table, column)
    dates = next((column for column in columns if mostly(table, column, looks_like_date)), None)
    clock = next((column for column in columns if mostly(table, column, CLOCK.fullmatch)), None)
    found = dates or clock or next((column for column in columns if is_time_name(plain(column.name))), None)
    if found is None:
        raise unreadable(f"has no column of times among {', '.join(repr(name[:40]) for name in table.header[:20])}")
    if dates and all(bare_day(text) or not looks_like_date(text) for text in map(dates.text, table.rows)):
        if clock:
            found = Column(f"{dates.name}+{clock.name}", dates.place, clock.place)
        else:
            for row in table.rows:
                if (day := bare_day(dates.text(row))) and lacks_zone(dates.text(row)):
                    row.cells[dates.place] = f"{day} 00:00"
    if table.rows and not re.search(r"\d", "".join(table.rows[0].cells)):
        table = table._replace(units=table.rows[0].cells)  # whatever they are: a currency, say
    rows = [row for row in table.rows if not non_stay_kind(row, table, {"arrival": found})]
    return table._replace(rows=rows), with_zone(table, found, "arrival")


def write_as_times(table: Table, hours: Column) -> None:
    rows = [row for row in table.rows if cell(row, hours.place).isdigit()]
    if not any(hours.text(row).strip("0") == "" for row in rows):
        raise unreadable(f"has no hour 0 in {hours.name!r}, so its hours could be starts or ends: write them as 13:00")
    for row in rows:
        row.cells[hours.place] += ":00"


def with_own_date_order(options: ReadOptions, texts: list[str]) -> ReadOptions:
    """Return the options with the date order that `texts` prove, if any: the given one may be for the cars' file."""
    with suppress(InvalidInputError):
        return options.model_copy(update={"date_order": order_of(texts) or options.date_order})
    return options
