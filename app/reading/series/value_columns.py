"""Which columns, and which rows, of a table hold the series that is asked for."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from chargeplan.app.reading.questions import option_error, unreadable
from chargeplan.app.reading.series import words
from chargeplan.app.reading.series.kinds import BASE_LOAD, SOLAR, TARIFF, Asked, Kind
from chargeplan.app.reading.series.layout import is_number
from chargeplan.app.reading.series.time_column import Timed, is_time_name
from chargeplan.app.reading.series.units import KW_IN, power_unit_in
from chargeplan.app.reading.tables.columns import Column, all_columns, column_named, label_of, mostly
from chargeplan.app.reading.tables.names import is_name_for, plain
from chargeplan.app.reading.tables.table import Table, listed
from chargeplan.app.reading.times.dates import CLOCK, looks_like_date

LINE = re.compile(rf" (?:(?:{words.LINE}) ?([123])|(?:phase|fase) ([abc])|([abc])(?= \w)) ")
PER_UNIT = re.compile(r"[/€$£¢]")
ROUGH_NUMBER = re.compile(r"\d{1,12}([.,]\d{1,12})?")
KW_OF_THREE_PHASE_AMP = 0.69
MUCH_MORE = 1.5
MOST_REGISTERS = 12
SAMPLE_ROWS = 2_000

Lines = list[list[Column]]  # for each line, or for all of them, the columns that are added up


def value_columns(found: Timed, asked: Asked, lines: int) -> Lines:
    """Return the columns that were chosen, or else the only ones that can be meant."""
    table, kind = found.table, asked.kind
    if asked.columns:
        chosen = [columns_named(table, name) for name in asked.columns]
        if len(chosen) == 1 or (kind is BASE_LOAD and len(chosen) == lines):
            return chosen
        raise ask_for_column(kind, [columns[0] for columns in chosen])
    numeric = [
        column
        for column in all_columns(table)
        if column.place not in (found.column.place, found.column.clock_place, found.column.zone_place)
        and not is_time_name(column.name)
        and mostly(table, column, is_number)
    ]
    if not numeric:
        raise unreadable(f"has no column of numbers beside the times in {found.column.name!r}")
    possible = [column for column in numeric if not is_something_else(label_of(table, column), kind)]
    if not possible:
        message = (
            f"{listed([column.name[:60] for column in numeric])} is no {kind.label}: if it is, give {kind.field}=NAME"
        )
        raise option_error("column", message)
    if kind is BASE_LOAD and (of_lines := columns_of_lines(table, possible, lines)):
        return checked_to_be_whole(table, of_lines, possible)
    best = max(ranks := [rank(table, column, kind) for column in possible])
    likely = [column for column, own in zip(possible, ranks, strict=True) if own == best]
    if len(likely) > 1 and not (kind is BASE_LOAD and are_tariff_registers([column.name for column in likely])):
        raise ask_for_column(kind, likely)
    if kind is TARIFF and is_name_for("energy_kwh", plain(name := likely[0].name)) and not PER_UNIT.search(name):
        raise option_error(
            "column", f"{name[:60]!r} looks like energy, and not like prices: if it is those, give price=NAME"
        )
    return checked_to_be_whole(table, [likely], possible) if kind is BASE_LOAD else [likely]


def checked_to_be_whole(table: Table, chosen: Lines, possible: list[Column]) -> Lines:
    """Return the chosen columns, or ask if another shows much more, since they may then be those of a sub-meter."""
    own = [column for added in chosen for column in added]
    size = sum(rough_size(table, column, len(chosen)) for column in own)
    is_energy = {(power_unit_in(label_of(table, column)) or "").endswith("h") for column in own}
    for other in possible:
        name = label_of(table, other)
        is_alike = {(power_unit_in(name) or "").endswith("h")} == is_energy and not words.has(name, words.EXTREME)
        if other not in own and is_alike and rough_size(table, other, len(chosen)) > MUCH_MORE * size > 0:
            raise ask_for_column(BASE_LOAD, [other, *own])
    return chosen


def rough_size(table: Table, column: Column, columns: int) -> float:
    """Return about the sum of a column's first kW or kWh, or 0 if it has no unit or may be a running total."""
    unit = power_unit_in(label_of(table, column))
    found = (ROUGH_NUMBER.match(column.text(row)) for row in table.rows[:SAMPLE_ROWS])
    numbers = [float(match[0].replace(",", ".")) for match in found if match]
    if unit is None or (unit.endswith("h") and numbers == sorted(numbers)):
        return 0
    return sum(numbers) * (KW_IN[unit] if unit != "A" else KW_OF_THREE_PHASE_AMP / columns)


def columns_named(table: Table, name: str) -> list[Column]:
    """Return the column of a name, or for A+B the columns that are to be added."""
    is_one = plain(name) in map(plain, table.header) or "+" not in name
    return [column_named(table, part.strip()) for part in ([name] if is_one else name.split("+"))]


def ask_for_column(kind: Kind, found: list[Column]) -> Exception:
    names = " or ".join(repr(column.name[:60]) for column in found[:20])
    adding = f", or {kind.field}=NAME+NAME to add them" * (kind is not TARIFF)
    return option_error(
        "column", f"the {kind.field.replace('_', ' ')} could be in {names}: give {kind.field}=NAME{adding}"
    )


def is_something_else(name: str, kind: Kind) -> bool:
    """Return whether a name shows that its column or its rows hold another quantity than this kind of series."""
    if kind is BASE_LOAD:
        return words.has(name, words.FEED_IN, words.GENERATION, words.NO_LOAD)
    is_no_sun = words.has(name, words.CONSUMPTION, words.IMPORT, words.FEED_IN) and not words.has(
        name, words.GENERATION
    )
    return kind is SOLAR and (is_no_sun or words.has(words.without(name, words.GENERATION), words.NO_LOAD))


def rank(table: Table, column: Column, kind: Kind) -> tuple[bool, ...]:
    """Return how likely a column is to be meant. What a building consumes is more than it imports, and so is safer."""
    name = label_of(table, column)
    if kind is TARIFF:
        return (words.has(name, words.PRICE) or plain(name) == "total",)
    has_unit, is_power = power_unit_in(name) is not None, words.has(name, words.POWER_OR_ENERGY)
    if kind is SOLAR:
        return words.has(name, words.GENERATION), has_unit, is_power
    is_load = words.has(name, words.CONSUMPTION, words.IMPORT)
    return has_unit and is_load, has_unit, words.has(name, words.CONSUMPTION), is_load, is_power


def columns_of_lines(table: Table, columns: list[Column], lines: int) -> Lines:
    """Return a column for each line, in their order, if just one such set is there. Currents go before the rest."""
    sets = defaultdict[str, dict[int, Column]](dict)
    for column in columns:
        if line := line_in(column.name):
            sets[LINE.sub(" ", words.spaced(column.name), 1)][line] = column
    whole = [[one[line] for line in sorted(one)] for one in sets.values() if sorted(one) == [*range(1, lines + 1)]]
    currents = [one for one in whole if power_unit_in(label_of(table, one[0])) == "A"]
    found = next((each[0] for each in (currents, whole) if len(each) == 1), [])
    return [[column] for column in found]


def line_in(name: str) -> int | None:
    match = LINE.search(words.spaced(name))
    return "123abc".index(next(filter(None, match.groups()))) % 3 + 1 if match else None


def are_lines(names: Iterable[str], lines: int) -> bool:
    return lines > 1 and sorted(line_in(name) or 0 for name in names) == [*range(1, lines + 1)]


def are_tariff_registers(names: list[str]) -> bool:
    """Return whether these names differ only in the tariff that they count, so that their sum is the whole."""
    are_named = len(set(names)) == len(names) and all(words.has(name, words.TARIFF_REGISTER) for name in names)
    return are_named and len({words.without(name, words.TARIFF_REGISTER) for name in names}) == 1


class Registers(NamedTuple):
    of_rows: list[str | None]  # what each row counts: "" if all count the same, and None for one that is left out
    left_out: list[str]


def registers_of(found: Timed, asked: Asked, lines: int) -> Registers:
    """Return what each row counts, in a table that has a row for each of a meter's registers or of a market's areas."""
    table, kind, wanted = found.table, asked.kind, asked.own.rows
    column = register_column(found, asked)
    if column is None:
        if wanted:
            raise kind.ask("rows", f"no row has {wanted!r}")
        return Registers([""] * len(table.rows), [])
    names = [*dict.fromkeys(texts := [column.text(row) for row in table.rows])]
    kept = [name for name in names if not is_something_else(name, kind)]
    belong_together = (kind is not TARIFF and are_tariff_registers(kept)) or (
        kind is BASE_LOAD and are_lines(kept, lines)
    )
    if wanted:
        kept = [name for name in names if name.casefold() == wanted.casefold()]
        kept = kept or [name for name in names if wanted.casefold() in name.casefold()]
    elif not kept or (len(kept) > 1 and not belong_together):
        if not kept or words.has(column.name, words.SOURCE) or has_same_times(found, [text in kept for text in texts]):
            raise kind.ask("rows", f"{column.name!r} tells its rows apart as {listed(names)}: give the one to read")
        return Registers(["" if text in kept else None for text in texts], [one for one in names if one not in kept])
    return Registers([text if text in kept else None for text in texts], [name for name in names if name not in kept])


def register_column(found: Timed, asked: Asked) -> Column | None:
    """Return the column of words that tells apart rows of the same time, or that names what is not to be read."""
    rows, wanted, telling = found.table.rows[:SAMPLE_ROWS], (asked.own.rows or "").casefold(), []
    times = [found.column.text(row) for row in rows]
    for column in all_columns(found.table):
        texts = [column.text(row) for row in rows]
        names = [name for name in set(texts) if name]
        if not names or len(names) > MOST_REGISTERS or column.place in (found.column.place, found.column.clock_place):
            continue
        if wanted and any(wanted in name.casefold() for name in names):
            return column
        if not wanted and not any(is_number(name) or looks_like_date(name) or CLOCK.fullmatch(name) for name in names):
            is_other = words.has(column.name, words.SOURCE) or (
                any(is_something_else(name, asked.kind) for name in names)
                and any(words.has(name, words.FEED_IN, words.IMPORT, words.CONSUMPTION) for name in names)
            )
            more_times = len(set(zip(times, texts, strict=True))) - len(set(times))
            if column.place != found.column.zone_place and (
                4 * more_times > len(rows) or (is_other and len(names) > 1)
            ):
                telling.append(((more_times, is_other, len(names)), column))
    return max(telling, key=lambda one: one[0])[1] if telling else None


def has_same_times(found: Timed, is_kept: list[bool]) -> bool:
    times = Counter(found.column.text(row) for row, keeps in zip(found.table.rows, is_kept, strict=True) if keeps)
    return 4 * (times.total() - len(times)) > times.total()
