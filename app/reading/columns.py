"""Finding the header of a table, and which of its columns holds what."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import NamedTuple

from app.reading.dates import CLOCK, bare_day, lacks_zone, looks_like_date
from app.reading.options import ReadOptions, unreadable, unsettled
from app.reading.sheets import Row, Sheet

HEADER_WITHIN_ROWS = 50
SAMPLE_ROWS = 200

# Names are matched in lower case, without accents, spaces or punctuation.
OF = r"(utc|local|gmt)?(session|transaction|charge|charging|ev|actual|planned|requested)?"
WHEN = r"(at|on|date|time|timestamp|and|utc|gmt|local|iso|min|mins|minute|minutes|datum|zeit|zeitpunkt|tid|tijd|dato)*"
BEFORE = r"(date|time|heure|de|d|of)*"
UNIT = r"(in)?(h+mm(ss)?|mmss|h|hr|hrs|hours?|min|mins|minutes?|s|sec|secs|seconds?)?"


def moments(*words: str) -> list[str]:
    return [f"{OF}{BEFORE}({word}){WHEN}" for word in words]


# For each field, its usual names, the surest first.
NAMES = {
    "id": [
        r"id",
        r"(charging|charge)?(session|transaction|stay|event)(id|no|nr|number|uuid)?",
        r"objectid|recordid",
        r"(ev|car|vehicle)(id|name)?|(licen[cs]e|number)?plate|kennzeichen",
    ],
    "arrival": moments(
        "arrival|arrives?|arrived|ankunft|ankomst|arrivee|aankomst",
        "(start)?plug(ged)?in(start)?|tilkoblet|connect|connected|connection|connectionstart",
        "start|started|begin|beginn|debut|inicio",
        "created|from",
    ),
    "due": moments(
        "due|deadline",
        "departure|departs?|departed|leaves?|abfahrt|avreise|vertrek",
        "(end)?plug(ged)?out(end)?|unplug(ged)?|disconnect(ed|ion)?|frakoblet|connectionend",
        "end|ended|stop|stopped|finish|finished|ende|slutt|fin|eind|einde|until|to",
    ),
    "charging_minutes": [rf"(active)?(charging|charge|lade)(time|duration|zeit|dauer)?{UNIT}", r"minutes"],
    "energy_kwh": [
        r"(energy|kwh)(kwh)?",
        r"(total|session|delivered|charged|el)*(energy|energi|energie|energia|kwh|consum|consumption|verbrauch|forbruk)"
        r"(total|session|delivered|charged|consumed|used|supplied|added|in)*([km]?wh)?",
        r"(energy|kwh)(requested|needed|required)([km]?wh)?|(charged|volume|usage|amount)[km]?wh",
    ],
    "stay": [
        rf"(total|session|plugin|connection|connected|parking)?(duration|stay|dauer|varighet){UNIT}",
        rf"(connection|connected|parking|dwell)time{UNIT}",
    ],
    "line": [r"line(no|nr|number)?"],
    "weight": [r"weight"],
}
SHARED_DATE = -2  # the rank of a time whose date stands in a column that serves both arrival and due
VEHICLE_RANK = len(NAMES["id"]) - 1


class Column(NamedTuple):
    name: str
    place: int
    clock_place: int | None = None  # where dates and times of day have a column each
    rank: int = -1  # of its name in NAMES; -1 if the user chose it
    zone_place: int | None = None  # where a column beside it has the zone, such as PDT

    def text(self, row: Row) -> str:
        if not (text := cell(row, self.place)):
            return text
        if self.clock_place is not None:
            text = f"{bare_day(text) or text} {cell(row, self.clock_place) or '?'}"
        if self.zone_place is None:
            return text
        zone = cell(row, self.zone_place)
        return f"{text} {zone}" if re.fullmatch("[A-Z]{2,5}", zone) and lacks_zone(text) else text


class Table(NamedTuple):
    header: list[str]
    rows: list[Row]
    sheet: Sheet


def cell(row: Row, place: int) -> str:
    return row.cells[place] if place < len(row.cells) else ""


def plain(name: str) -> str:
    return "".join(letter for letter in unicodedata.normalize("NFKD", name[:200].casefold()) if letter.isalnum())


def chosen_names(options: ReadOptions) -> dict[str, str]:
    chosen = {}
    for choice in options.column:
        field, equals, name = (part.strip() for part in choice.partition("="))
        if not equals or field not in NAMES:
            raise unsettled("column", f"{choice!r} must be FIELD=NAME, where FIELD is one of {', '.join(NAMES)}")
        chosen[field] = name
    return chosen


def find_table(sheets: list[Sheet], options: ReadOptions) -> Table:
    """The header is the row, near the top of any sheet, that has the most known names."""
    wanted = {plain(part) for name in chosen_names(options).values() for part in (name, *name.split("+"))}
    any_name = re.compile("|".join(chain(*NAMES.values())))
    heads = [list(islice(sheet.rows, HEADER_WITHIN_ROWS)) for sheet in sheets]

    def fitness(place: tuple[int, int]) -> tuple[int, int]:
        names = [plain(name) for name in heads[place[0]][place[1]].cells[:500]]
        known = sum(bool(name) and (name in wanted or bool(any_name.fullmatch(name))) for name in names)
        return known if len(names) > 1 else 0, len(names)

    places = [(which, index) for which, head in enumerate(heads) for index in range(len(head))]
    if not places:
        raise unreadable("is empty")
    which, index = max(places, key=fitness)
    header = heads[which][index].cells
    return Table(
        header,
        [row for row in chain(heads[which][index + 1 :], sheets[which].rows) if row.cells != header],
        sheets[which],
    )


def find_columns(table: Table, options: ReadOptions) -> dict[str, Column]:
    """The columns to read: the two times, one need, and the id, line and weight where there are such."""
    chosen = chosen_names(options)
    columns = {field: column_named(table, name) for field, name in chosen.items() if name}
    for field in NAMES:
        taken = {place for column in columns.values() for place in (column.place, column.clock_place)}
        found = [column for column in candidates(table, field) if column.place not in taken]
        if field not in chosen and found:
            columns[field] = dated(table, found) if field in ("arrival", "due") else found[0]

    columns |= {field: with_zone(table, columns[field], field) for field in ("arrival", "due") if field in columns}

    has_power, by_choice = (
        options.charger_kw is not None,
        [field for field in ("charging_minutes", "energy_kwh") if chosen.get(field)],
    )
    if "charging_minutes" in columns and "energy_kwh" in columns:
        keeps_energy = by_choice == ["energy_kwh"] or (has_power and not by_choice)
        del columns["charging_minutes" if keeps_energy else "energy_kwh"]
    if "due" in columns and not chosen.get("stay"):
        stay = columns.pop("stay", None)
        if stay and re.fullmatch(f"duration{UNIT}", plain(stay.name)) and "energy_kwh" not in columns:
            columns.setdefault("charging_minutes", stay)
    elif "stay" in columns:
        columns.pop("due", None)

    for needed in (("arrival",), ("due", "stay"), ("energy_kwh", "charging_minutes")):
        if not columns.keys() & needed:
            names = ", ".join(repr(name[:40]) for name in table.header[:40])
            mend = " or ".join(f"{field}=NAME" for field in needed)
            raise unsettled("column", f"no column for {needed[0]} is recognised among {names}: give {mend}")
    for column in columns.values():
        if table.header.count(column.name) > 1:
            raise unreadable(f"has two columns named {column.name!r}: rename one")
    return columns


def candidates(table: Table, field: str) -> Iterator[Column]:
    for rank, pattern in enumerate(NAMES[field]):
        for place, name in enumerate(table.header):
            if re.fullmatch(pattern, plain(name)):
                yield Column(name, place, rank=rank)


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
            day for place, name in enumerate(table.header) if mostly(table, day := Column(name, place), looks_like_date)
        ]
        if len(days) > 1:
            names = " or ".join(repr(day.name) for day in days)
            raise unsettled("column", f"the date for {clocks[0].name!r} could be in {names}: give FIELD=DATE+TIME")
        dates = days[0]._replace(rank=SHARED_DATE) if days else None
    if dates is None:
        return found[0]
    if clocks and (dates.rank == SHARED_DATE or mostly(table, dates, bare_day)):
        return Column(f"{dates.name}+{clocks[0].name}", dates.place, clocks[0].place, dates.rank)
    return dates


def with_zone(table: Table, column: Column, field: str) -> Column:
    for place, name in enumerate(map(plain, table.header)):
        owner = name.removesuffix("timezone")
        if owner != name and (not owner or any(re.fullmatch(pattern, owner) for pattern in NAMES[field])):
            return column._replace(zone_place=place)
    return column
