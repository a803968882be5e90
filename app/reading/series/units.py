"""The unit of a series, wherever its file writes it."""

import re
from functools import lru_cache
from typing import TypeVar

from chargeplan.app.reading.options import PriceUnit
from chargeplan.app.reading.series import words
from chargeplan.app.reading.tables.columns import Column, all_columns, label_of
from chargeplan.app.reading.tables.table import Table

KW_IN = {"W": 1e-3, "kW": 1, "MW": 1e3, "Wh": 1e-3, "kWh": 1, "MWh": 1e3}  # an energy as that of one hour
WATTS = re.compile(r" (?:(k|kilo|m|mega) ?)?(?:w|watts?|va)( ?h| hours?)?( h)?(?= )|(k)w(h)?(?= )|(wh)(?= )")
# A lone A is also a phase, and a word. As a unit it stands in brackets, or last.
AMPS = re.compile(r"[(\[]\s*A\s*[)\]]|(?<!phase)(?<!fase)(?:^|[\s_/\d])A$", re.IGNORECASE)
CENTS = re.compile(words.CENTS, re.IGNORECASE)
PER_ENERGY = re.compile(r"\S{0,12}\s?(?:/|per |pro )\s?[km]wh", re.IGNORECASE)
MOST_TITLES = 50

Unit = TypeVar("Unit")


@lru_cache(256)
def power_unit_in(text: str) -> str | None:
    """Return the unit of power, energy or current that a text names, or None. An energy goes before a power."""
    units = []
    for match in WATTS.finditer(words.spaced(text)):
        prefix = {"k": "k", "m": "M", "": ""}[(match[1] or match[4] or "")[:1]]
        is_energy = bool(match[2] or match[5] or match[6]) and not match[3]  # a kWh/h is a kW
        units.append(f"{prefix}W{'h' * is_energy}")
    if units:
        return max(units, key=lambda unit: (unit.endswith("h"), len(unit)))
    return "A" if AMPS.search(text.strip()) or words.has(text, words.AMPS) else None


def price_unit_in(text: str) -> PriceUnit | None:
    if "mwh" in text.lower():
        return "MWh"
    return "cents" if CENTS.search(text) else "kWh" if "kwh" in text.lower() else None


def unit_column(table: Table, column: Column) -> Column | None:
    """Return the column that has a column's unit: the nearest one to its right, or else the last to its left."""
    found = [other for other in all_columns(table) if words.has(other.name, words.UNIT) and other != column]
    return next((other for other in found if other.place > column.place), found[-1] if found else None)


def titles_of(table: Table) -> list[str]:
    """Return the cells above and beside a table, and its sheet's name."""
    return [table.sheet.name, *(text for stray in table.strays[:MOST_TITLES] for text in stray.row.cells[:50])]


def stated_power_unit(table: Table, column: Column, of_document: str) -> str | None:
    """Return the unit in a column's name, or else the only one that its document or the titles name."""
    in_titles = {unit for text in titles_of(table) if (unit := power_unit_in(text)) and (unit != "A" or text == "A")}
    return power_unit_in(label_of(table, column)) or power_unit_in(of_document) or only(in_titles)


def stated_price_unit(table: Table, column: Column, of_document: str) -> PriceUnit | None:
    beside = (column, unit_column(table, column))
    firsts = (next(filter(None, map(one.text, table.rows)), "") for one in beside if one)
    phrases = (found for text in titles_of(table) for found in PER_ENERGY.findall(text[:300]))
    in_titles = {unit for phrase in phrases if (unit := price_unit_in(phrase))}
    return price_unit_in(" ".join([label_of(table, column), *firsts, of_document])) or only(in_titles)


def only(units: set[Unit]) -> Unit | None:
    return next(iter(units)) if len(units) == 1 else None
