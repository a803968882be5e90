"""Which column of a table holds what."""

import re
from collections.abc import Collection

from chargeplan.app.reading.options import ReadOptions
from chargeplan.app.reading.questions import Questions
from chargeplan.app.reading.tables.columns import MINUS, Column, candidates, cell, column_named, mostly
from chargeplan.app.reading.tables.names import METER_START, METER_STOP, NEEDED, UNIT, plain
from chargeplan.app.reading.tables.table import MOST_NAMES, Table
from chargeplan.app.reading.tables.units import UNITS, with_unit_column
from chargeplan.app.reading.times.columns import time_column, with_date
from chargeplan.app.reading.times.dates import looks_like_date
from chargeplan.app.reading.times.zones import with_zone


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
    """Return the columns to read, by field: the two times, the energy or charging time, and any other `fields`."""
    columns: dict[str, Column] = {}
    sought = {field for field, name in chosen.items() if name}  # each gets a column, or a question of its own
    for field, name in chosen.items():
        if name:
            with questions.gathering():
                named = column_named(table, name)
                columns[field] = with_date(table, named) if field in ("arrival", "due") else named
    for field in fields:
        taken = {place for column in columns.values() for place in (column.place, column.clock_place)}
        found = [column for column in candidates(table, field) if column.place not in taken]
        filled = [column for column in found if any(cell(row, column.place) for row in table.rows)]
        found = filled if filled or field == "id" else found
        if field not in chosen and found:
            sought.add(field)
            with questions.gathering():
                columns[field] = time_column(table, field, found) if field in ("arrival", "due") else found[0]
    columns |= {field: with_zone(table, columns[field], field) for field in ("arrival", "due") if field in columns}
    keep_one_need(columns, chosen, prefers_energy)
    keep_one_end(table, columns, chosen)
    if not columns.keys() & NEEDED[-1] and "energy_kwh" not in chosen and (meter := meter_readings(table)):
        columns["energy_kwh"] = meter
    columns |= {field: with_unit_column(table, columns[field], field) for field in UNITS if field in columns}

    among = f"among {', '.join(repr(name[:40]) for name in table.header[:40] if name)}"
    for needed in NEEDED:
        if not (columns.keys() | sought) & set(needed):
            mend = " or ".join(f"{field}=NAME" for field in needed)
            questions.ask("column", f"no column for {needed[0]} is recognised {among}: give {mend}")
            among = "either"
    for field, column in list(columns.items()):
        if has_conflicting_duplicate(table, column):
            questions.ask("file", f"has two columns named {column.name!r}: rename one")
            del columns[field]
    return columns


def keep_one_need(columns: dict[str, Column], chosen: dict[str, str], prefers_energy: bool) -> None:
    if "charging_minutes" in columns and "energy_kwh" in columns:
        by_choice = [field for field in ("charging_minutes", "energy_kwh") if chosen.get(field)]
        keeps_energy = by_choice == ["energy_kwh"] or (prefers_energy and not by_choice)
        del columns["charging_minutes" if keeps_energy else "energy_kwh"]


def keep_one_end(table: Table, columns: dict[str, Column], chosen: dict[str, str]) -> None:
    """Keep only one of the due time and the stay's length. A spare Duration column may become the charging time."""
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
    """Return a column of the meter's last reading minus its first, or None if the table lacks either."""
    names = [plain(name) for name in table.header[:MOST_NAMES]]
    start, stop = (
        next((place for place, name in enumerate(names) if re.fullmatch(pattern, name)), None)
        for pattern in (METER_START, METER_STOP)
    )
    if start is None or stop is None:
        return None
    return Column(f"{table.header[stop]}{MINUS}{table.header[start]}", stop, start_place=start)


def has_conflicting_duplicate(table: Table, column: Column) -> bool:
    """Return whether another column has the same name but other values. Merged cells make harmless equal copies."""
    others = [place for place, name in enumerate(table.header) if name == column.name and place != column.place]
    return any(cell(row, place) != cell(row, column.place) for place in others for row in table.rows)
