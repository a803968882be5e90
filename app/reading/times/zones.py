"""The zone that a table states for its times: in a column, a column's name, the row of units or a title."""

import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from chargeplan.app.reading.questions import option_error
from chargeplan.app.reading.tables.columns import Column, cell, label_of
from chargeplan.app.reading.tables.names import is_name_for, plain
from chargeplan.app.reading.tables.table import MOST_NAMES, Table
from chargeplan.app.reading.times.dates import lacks_zone
from chargeplan.app.reading.times.zone_names import OFFSET, REGION, region, zone_suffix

ZONE = "time ?zone|zeitzone|fuseau ?horaire|tijdzone|zona ?horaria|tidssone|tidszone?|aikavyohyke"
ZONE_COLUMN = re.compile(rf"(.*?)(?:{ZONE}|tz|(?:utc|gmt|tz|timezone)offset)(?:id|name)?")
OWNERS = ("", "site", "station", "location", "charger", "chargepoint", "local", "iana", "session")
TITLE = re.compile(rf"(?:{ZONE}|times(?:tamps)? (?:are )?(?:given |shown )?in)\W+(.{{2,50}})", re.IGNORECASE)
UTC = re.compile(r"(?<!o)utc|utc(?![a-z])|(?<!\bm)gmt", re.IGNORECASE)  # but not PlugOutCET or Mgmt
SHORT_NAME = re.compile(r"(?:[CE]ES?T|(?<![A-Z])(?:[ECMP][SD]T|BST))(?=\W*$)")
# A label that names both seasons says all there is to know.
WITH_SUMMER_TIME = {
    re.compile(r"CET ?/ ?CEST|MEZ ?/ ?MESZ"): "Europe/Berlin",
    re.compile(r"EET ?/ ?EEST"): "Europe/Helsinki",
    re.compile(r"WET ?/ ?WEST"): "Europe/Lisbon",
}
SEASONS = (datetime(2025, 1, 1), datetime(2025, 7, 1))


def with_zone(table: Table, column: Column, field: str) -> Column:
    """Return the column linked to its zone column, if any. Its own is preferred to one for the whole table."""
    found = {}
    for place, name in enumerate(map(plain, table.header[:MOST_NAMES])):
        if match := ZONE_COLUMN.fullmatch(name):
            found[match[1]] = place
        elif name == "zone" and any(is_surely_zone(cell(row, place)) for row in table.rows[:20]):
            found.setdefault("", place)
    owners = [owner for owner in found if is_name_for(field, owner)]
    if not UTC.search(label_of(table, column)):  # beside Start (UTC), a column for all says where the charger stands
        owners += [owner for owner in OWNERS if owner in found]
    return column._replace(zone_place=found[owners[0]]) if owners else column


def is_surely_zone(text: str) -> bool:
    """Return whether a cell clearly names a time zone. A column called Zone may also hold parts of a car park."""
    return bool(region(text) or SHORT_NAME.fullmatch(text)) or text.upper().startswith(("UTC", "GMT"))


def unknown_zone(table: Table, column: Column) -> str | None:
    """Return the first unknown name in the zone column whose time needs a zone, or None if there is none."""
    if (place := column.zone_place) is None:
        return None
    names = {cell(row, place)[:100]: row for row in table.rows}
    unknown = (name for name, row in names.items() if name and not zone_suffix(name) and lacks_zone(column.text(row)))
    return next(unknown, None)


def zone_of(table: Table, column: Column, given: str | None) -> str | None:
    """Return the zone for the column's times that name none: the one that the table states, or else `given`."""
    labels = [label_of(table, column)]
    if column.clock_place is not None:
        labels.insert(0, label_of(table, Column(table.header[column.clock_place], column.clock_place)))
    titles = [table.sheet.title, *(" ".join(stray.row.cells) for stray in table.strays[:50])]
    labels += [match[1] for title in titles if (match := TITLE.search(title[:500]))]
    return next(filter(None, (zone_in(label[:300], given) for label in labels)), given)


def zone_in(label: str, given: str | None) -> str | None:
    """Return a label's zone, or None. UTC+1 or CET may or may not follow summer time, so `given` must match it."""
    if named := next(filter(None, map(region, re.findall(REGION, label))), None):
        return named
    utc = UTC.search(label)
    offset = OFFSET.match(label, utc.end()) if utc else None
    if utc and not offset:
        return "UTC"
    both = next((zone for names, zone in WITH_SUMMER_TIME.items() if names.search(label)), None)
    if given is None:
        return both
    seasons = [day.replace(tzinfo=ZoneInfo(given)) for day in SEASONS]
    if offset:
        stated = int(f"{offset[1]}1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        if stated in {day.utcoffset() for day in seasons}:
            return given
        if not stated:
            return "UTC"
    elif both:
        return both
    elif not (short := SHORT_NAME.search(label)):
        return None
    elif short[0] in {day.tzname() for day in seasons}:
        return given
    raise option_error("timezone", f"{label[:60]!r} names a zone that {given} is never in: give the file's own")
