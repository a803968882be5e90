"""The units of energies and durations, where a name or another column has them."""

import re

from chargeplan.app.reading.tables.columns import MINUS, SAMPLE_ROWS, Column, cell
from chargeplan.app.reading.tables.names import is_name_for, plain
from chargeplan.app.reading.tables.numbers import UNIT_WORDS, duration_unit_in, words_of
from chargeplan.app.reading.tables.table import MOST_NAMES, Table

UNIT_COLUMN = re.compile(r"(.*?)(?:units?(?:ofmeasure(?:ment)?)?|uom|einheit|unite|eenheid|unidad|enhet|enhed)")
TIME_UNITS = re.compile("|".join(UNIT_WORDS.values()), re.IGNORECASE)
UNITS = {"energy_kwh": re.compile("[km]?(wh|j)", re.IGNORECASE), "stay": TIME_UNITS, "charging_minutes": TIME_UNITS}


def with_unit_column(table: Table, column: Column, field: str) -> Column:
    """Return the column linked to its unit column, if any: one named after it, or a shared one with fitting units."""
    own_name = plain(column.name.partition(MINUS)[0])
    own_names = {own_name, re.sub("(value|amount|quantity)$", "", own_name)} - {""}
    owners = {
        place: match[1]
        for place, name in enumerate(table.header[:MOST_NAMES])
        if (match := UNIT_COLUMN.fullmatch(plain(name))) and place != column.place
    }
    own = [place for place, owner in owners.items() if owner in own_names]
    shared = [
        place
        for place, owner in owners.items()
        if (owner in ("", "meter", "time") or is_name_for(field, owner))
        and not names_its_unit(column, field)
        and any(UNITS[field].fullmatch(cell(row, place)) for row in table.rows[:SAMPLE_ROWS])
    ]
    return column._replace(unit_place=next(iter(own + shared), None))


def names_its_unit(column: Column, field: str) -> bool:
    """Return whether the column's name has a unit. If so, a bare Unit column beside it may be that of a price."""
    return bool(energy_unit_in(column.name) if field == "energy_kwh" else duration_unit_in(column.name))


def energy_unit_in(name: str) -> str | None:
    """Return the name's unit as wh, kwh or mwh, or None. The last letter of consum or verbruik is no prefix."""
    if not (match := re.search(r"([a-z]*?)(k ?|m ?|)wh\b", words_of(name[:300]))):
        return None
    stem, prefix = match[1], match[2].strip()
    ends_a_word = stem and is_name_for("energy_kwh", stem + prefix) and not is_name_for("energy_kwh", stem)
    is_apart = stem and match[2].endswith(" ")
    return "wh" if ends_a_word or is_apart else f"{prefix}wh"
