"""What a building draws, from a table of currents, of powers, or of a meter's energy in each interval."""

import re
from itertools import pairwise

from chargeplan.app.reading.options import JobOptions
from chargeplan.app.reading.questions import option_error, unreadable
from chargeplan.app.reading.series.ends import usual_minutes
from chargeplan.app.reading.series.steps import Step
from chargeplan.app.reading.series.table import Rows, SeriesTable
from chargeplan.app.reading.tables.columns import Column
from chargeplan.app.reading.tables.names import plain
from chargeplan.app.reading.tables.numbers import words_of
from chargeplan.solver.inputs.errors import counted
from chargeplan.solver.site.model.series import place_in_order
from chargeplan.solver.site.model.wiring import Site

BASE_LOAD = "base_load"
NAME = re.compile(
    r"amp|current|strom|stroom|courant|load|last|power|leistung|puissance|vermogen|effekt|kw|demand|consum|verbrauch"
    r"|verbruik|forbruk|energ|(l|i|phase|line|fase)[123]"
)
LINE = re.compile(r"(?<![a-z])(?:l|i|phase|line|fase)[ _]?([123])(?!\d)", re.IGNORECASE)
REGISTER = re.compile(r"reading|register|counter|cumul|kumul|index|stand|stilling")
RISES_OF_A_TOTAL = 12  # no building takes more in each step than in the one before, so many times in a row
UNITS = {"kWh": "kwh", "Wh": "wh", "kW": "kw|kva", "W": "w|watts?", "A": "a|amps?|amperes?|current"}


def read_base_load(content: bytes, site: Site, options: JobOptions) -> tuple[list[Step], list[str]]:
    """Return the building's load in a file as steps of amps, and notes on how it was read."""
    table = SeriesTable(content, BASE_LOAD, NAME, options)
    columns = columns_of(table, site)
    rows, names = table.rows(columns), ", ".join(repr(column.name) for column in columns)
    if not (unit := options.base_load_unit or load_unit_in(table.unit_hints(columns[0]))):
        raise option_error(
            "base_load_unit", f"{names} names no unit: give A, W, kW, or kWh for the energy of each step"
        )
    rows, timing = as_powers(table, rows, unit, names)
    # A power in one column is that of all the lines together, and a current is that on each.
    is_total = unit != "A" and len(columns) == 1
    factor = amps_per_unit(unit, site.volts) / (site.lines if is_total else 1)
    steps = []
    for since, values in rows:
        amps = [round(max(0, value) * factor, 3) for value in values]
        steps.append(Step(since, {"amps": amps if len(amps) > 1 else amps[0]}))
    spread = f", taken as {'spread evenly over' if is_total else 'the same on'} {site.lines} lines" * (
        len(columns) < site.lines
    )
    notes = [f"Read {counted(len(steps), 'step')} of base load in {unit} from {names}, {timing}{spread}.", *table.notes]
    if feeding := sum(min(values) < 0 for _, values in rows):
        notes.append(f"In {counted(feeding, 'step')} the building feeds the grid, which counts as no load.")
    return steps, notes


def as_powers(table: SeriesTable, rows: Rows, unit: str, names: str) -> tuple[Rows, str]:
    """Return the rows by their starts, with energies turned into those of an hour, and a phrase on their timing."""
    if unit.endswith("h") and is_running_total(rows, names):
        return mean_powers(rows), "each as the rise of a running total"
    rows = table.steps(rows)
    per_hour = 60 / usual_minutes([since for since, _ in rows], "has one energy") if unit.endswith("h") else 1
    return [(since, [value * per_hour for value in values]) for since, values in rows], table.timing()


def columns_of(table: SeriesTable, site: Site) -> list[Column]:
    """Return the load's columns: one for each line in the lines' order, or a single one for all lines."""
    found = table.value_columns()
    of_lines = sorted(
        ((match[1], column) for column in found if (match := LINE.search(column.name))), key=lambda one: one[0]
    )
    currents = [(line, column) for line, column in of_lines if load_unit_in(column.name) == "A"]
    for each in (currents, of_lines):
        if not table.chosen and [int(line) for line, _ in each] == [*site.line_numbers]:
            return [column for _, column in each]
    if len(found) == 1 or (table.chosen and len(found) == site.lines):
        return found
    raise table.ask_for_column(found)


def load_unit_in(words: str) -> str | None:
    spaced = f"{words_of(words)} {re.sub('[^a-z]+', ' ', words.lower())}"
    return next((unit for unit, spellings in UNITS.items() if re.search(rf"\b({spellings})\b", spaced)), None)


def is_running_total(rows: Rows, names: str) -> bool:
    """Return whether the energies are cumulative: they never fall, and the name says so or they keep rising."""
    rises = [sum(later) - sum(earlier) for (_, earlier), (_, later) in pairwise(rows)]
    enough = 1 if REGISTER.search(plain(names)) else RISES_OF_A_TOTAL
    return sum(rise > 0 for rise in rises) >= enough and min(rises) >= 0


def mean_powers(totals: Rows) -> Rows:
    powers = []
    for (since, earlier), (until, later) in pairwise(totals):
        if hours := (place_in_order(until, None) - place_in_order(since, None)) / 60:
            powers.append((since, [(last - first) / hours for first, last in zip(earlier, later, strict=True)]))
    if not powers:
        raise unreadable("has readings of one time alone: it takes two to show a load")
    return powers


def amps_per_unit(unit: str, volts: float) -> float:
    """Return the amps that one `unit` stands for. An energy is taken as that of one hour."""
    return 1 if unit == "A" else (1000 if unit.startswith("k") else 1) / volts
