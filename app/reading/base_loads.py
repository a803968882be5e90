"""What a building draws, from a table of currents, of powers, or of a meter's energy in each interval."""

import re
from itertools import pairwise
from statistics import median

from app.reading.columns import Column
from app.reading.numbers import words_of
from app.reading.options import JobOptions
from app.reading.questions import unreadable, unsettled
from app.reading.series import Step
from app.reading.series_tables import SeriesTable
from app.reading.series_times import Since
from solver.site.model import Site
from solver.site.series import place_in_order

BASE_LOAD = "base_load"
NAME = re.compile(
    r"amp|current|strom|stroom|courant|load|last|power|leistung|puissance|vermogen|effekt|kw|demand|consum|verbrauch"
    r"|verbruik|forbruk|energ|(l|i|phase|line|fase)[123]"
)
LINE = re.compile(r"(?<![a-z])(?:l|i|phase|line|fase)[ _]?([123])(?!\d)", re.IGNORECASE)
UNITS = {"kWh": "kwh", "Wh": "wh", "kW": "kw|kva", "W": "w|watts?", "A": "a|amps?|amperes?|current"}


def read_base_load(content: bytes, site: Site, options: JobOptions) -> tuple[list[Step], list[str]]:
    table = SeriesTable(content, BASE_LOAD, NAME, options)
    columns = columns_of(table, site)
    rows, names = table.steps(columns), ", ".join(repr(column.name) for column in columns)
    if not (unit := options.base_load_unit or unit_in(table.words_on_unit(columns[0]))):
        raise unsettled("base_load_unit", f"{names} names no unit: give A, W, kW, or kWh for the energy of each step")
    # A power in one column is that of all the lines together, and a current is that on each.
    is_total = unit != "A" and len(columns) == 1
    factor = amps_for_one(unit, [since for since, _ in rows], site.volts) / (site.lines if is_total else 1)
    steps = []
    for since, values in rows:
        amps = [round(max(0, value) * factor, 3) for value in values]
        steps.append(Step(since, {"amps": amps if len(amps) > 1 else amps[0]}))
    spread = f", taken as {'spread evenly over' if is_total else 'the same on'} {site.lines} lines" * (
        len(columns) < site.lines
    )
    notes = [f"Read {len(steps):,} steps of base load in {unit} from {names}{spread}.", *table.notes]
    if feeding := sum(min(values) < 0 for _, values in rows):
        notes.append(f"In {feeding:,} steps the building feeds the grid, which counts as no load.")
    return steps, notes


def columns_of(table: SeriesTable, site: Site) -> list[Column]:
    """One for each line, in their order, or one for all."""
    found = table.value_columns()
    of_lines = sorted(
        ((match[1], column) for column in found if (match := LINE.search(column.name))), key=lambda one: one[0]
    )
    currents = [(line, column) for line, column in of_lines if unit_in(column.name) == "A"]
    for each in (currents, of_lines):
        if not table.chosen and [int(line) for line, _ in each] == [*site.line_numbers]:
            return [column for _, column in each]
    if len(found) == 1 or (table.chosen and len(found) == site.lines):
        return found
    raise table.ask_for_column(found)


def unit_in(words: str) -> str | None:
    spaced = f"{words_of(words)} {re.sub('[^a-z]+', ' ', words.lower())}"
    return next((unit for unit, spellings in UNITS.items() if re.search(rf"\b({spellings})\b", spaced)), None)


def amps_for_one(unit: str, times: list[Since], volts: float) -> float:
    if unit == "A":
        return 1
    watts: float = 1000 if unit.startswith("k") else 1
    if unit.endswith("h"):
        places = sorted({place_in_order(since, None) for since in times})
        if len(places) < 2:
            raise unreadable("has one energy, and no second row to show how long it took")
        watts *= 60 / median(later - earlier for earlier, later in pairwise(places))
    return watts / volts
