"""From one file to the steps of a tariff, a base load or solar, with notes on how it was read."""

import math
import re
from collections import Counter
from collections.abc import Callable
from datetime import datetime, time
from itertools import pairwise
from statistics import fmean, median
from typing import Any, NamedTuple

import numpy as np

from chargeplan.app.reading.options import JobOptions, PriceUnit
from chargeplan.app.reading.series import words
from chargeplan.app.reading.series.doubts import doubts_about, gap_warning
from chargeplan.app.reading.series.intervals import Interval, in_order, intervals_of, later, timing_of, with_gaps_filled
from chargeplan.app.reading.series.kinds import BASE_LOAD, SOLAR, TARIFF, Asked, Kind
from chargeplan.app.reading.series.layout import is_number
from chargeplan.app.reading.series.ranges import SLACK_MINUTES, Since
from chargeplan.app.reading.series.table import Entry, Factor, SeriesTable, has_value
from chargeplan.app.reading.series.totals import is_running_total, rises_of
from chargeplan.app.reading.series.units import KW_IN, power_unit_in, stated_power_unit, stated_price_unit, unit_column
from chargeplan.app.reading.tables.columns import Column
from chargeplan.app.reading.tables.sheets import Row
from chargeplan.solver.inputs.errors import InvalidInputError, counted
from chargeplan.solver.site.model.series import place_in_order, show_step_time
from chargeplan.solver.site.model.wiring import MAX_AMPS, Site, on_line

DIVISORS: dict[PriceUnit, int] = {"kWh": 1, "cents": 100, "MWh": 1000}
PRICE_WORDS: dict[PriceUnit, str] = {"kWh": "for a kWh", "cents": "in hundredths for a kWh", "MWh": "for a MWh"}
MOST_USUAL_PRICE = 8  # for a kWh, in the currencies whose prices are often given in other ways
CREDIBLE_FUSES, MOST_USUAL_KW = 3, 1500  # no step is so high. The latter counts where the fuse is not known
SUFFIX = re.compile(r"[^\d.,\s]\D*$")
# What fills a gap, from the values before and after it, and how a note says so.
FILLS: dict[Kind, tuple[Callable[[float, float], float], str]] = {
    TARIFF: (lambda before, _: before, "The one before holds there"),
    BASE_LOAD: (max, "The higher neighbour holds there, which is safe for the fuse"),
    SOLAR: (min, "The lower neighbour holds there"),
}


class Step(NamedTuple):
    since: Since
    fields: dict[str, Any]  # its price, amps or kW


class Series(NamedTuple):
    steps: list[Step]
    until: Since  # the end of the last step
    notes: list[str]


class Converted(NamedTuple):
    intervals: list[Interval]  # in prices for a kWh, amps on each line, or kW
    how: str  # the unit and the timing, for a note
    notes: list[str]


def read_series(content: bytes, kind: Kind, site: Site, options: JobOptions) -> Series:
    asked = Asked.of(kind, options)
    try:
        table = SeriesTable(content, asked, site.lines)
        intervals, how, notes = prices_in(table) if kind is TARIFF else powers_in(table, site)
    except InvalidInputError as error:
        for fault in error.faults:  # the cars' file may need other answers
            if fault.field in ("decimal", "date_order") or (fault.field == "timezone" and options.timezone):
                fault.field = kind.option(fault.field)
        raise
    pick, filling = FILLS[kind]
    notes = [*table.notes, *notes, *gap_warning(intervals, filling)]
    given = {one.since for one in intervals if has_value(one.values)}
    filled = with_gaps_filled(intervals, pick)
    steps = [Step(one.since, fields_of(kind, one)) for one in filled if kind is not TARIFF or one.since in given]
    until = later(filled[-1].since, filled[-1].minutes)
    summary = (
        f"Read {counted(len(given), 'step')} of {kind.label} from {table.names}, {how}. {extent(kind, filled, until)}"
    )
    return Series(steps, until, [summary, *notes, *doubts_about(kind, filled, site)])


def with_gaps_between_files_filled(kind: Kind, files: list[Series]) -> list[Series]:
    """Return the files, each with a step and a warning for the gap between it and the next, if there is one."""
    if len({type(one.until) is datetime for one in files}) > 1 or any(isinstance(one.until, time) for one in files):
        return files
    (pick, filling), filled = FILLS[kind], list[Series]()
    for one in sorted(files, key=lambda one: place_in_order(one.steps[0].since, None)):
        last = max(filled, key=lambda other: place_in_order(other.until, None), default=one)
        start, end, following = (
            place_in_order(each, None) for each in (last.steps[-1].since, last.until, one.steps[0].since)
        )
        if start < end < following - SLACK_MINUTES:
            ((name, before),), (after,) = last.steps[-1].fields.items(), one.steps[0].fields.values()
            value = np.vectorize(pick, otypes=[float])(before, after).tolist()  # for each line, if there are several
            warning = f"Warning: there is a gap between the files of the {kind.label}. {filling}."
            one = Series([Step(last.until, {name: value}), *one.steps], one.until, [*one.notes, warning])
        filled.append(one)
    return filled


def fields_of(kind: Kind, one: Interval) -> dict[str, Any]:
    values = [value or 0 for value in one.values]
    if kind is TARIFF:
        return {"price": round(values[0], 9)}
    if kind is SOLAR:
        return {"kw": round(max(0, values[0]), 4)}
    amps = [round(max(0, value), 3) for value in values]
    return {"amps": amps if len(amps) > 1 else amps[0]}


def extent(kind: Kind, intervals: list[Interval], until: Since) -> str:
    """Return a sentence on a series' steps, its span, and its lowest, mean and highest value."""
    lengths = Counter(round(one.minutes) for one in intervals if one.minutes)
    usual = " and ".join(f"{minutes:,}" for minutes in sorted(minutes for minutes, _ in lengths.most_common(2)))
    steps = "Uneven steps" if len(lengths) > 3 else f"Steps of {usual} minutes" if lengths else "One value"
    first, last = (
        one.isoformat(" ", "minutes") if isinstance(one, datetime) else show_step_time(one)
        for one in (intervals[0].since, until)
    )
    span = "each day" if isinstance(until, time) else f"from {first} to {last}"
    values = [max(value or 0 for value in one.values) for one in intervals]
    mean = fmean(values, [one.minutes or 1 for one in intervals])
    unit = {TARIFF: "for a kWh", BASE_LOAD: "A on the busiest line", SOLAR: "kW"}[kind]
    return f"{steps}, {span}: lowest {min(values):.4g}, mean {mean:.4g}, highest {max(values):.4g} {unit}."


def timed_steps(table: SeriesTable, entries: list[Entry], is_energy: bool = False) -> Converted:
    kind, (are_ends, reason, is_certain) = table.asked.kind, timing_of(table, entries)
    intervals = intervals_of(entries, are_ends, table.asked.own.step, is_energy)
    how = f"each {'until' if are_ends else 'from'} its {table.time.name!r}" + f", {reason}" * are_ends
    guess = (
        f"Warning: nothing shows whether the times of the {kind.label} are the starts or the ends of their steps, and "
        f"they were read as starts. Many meters give ends: if this one does, give {kind.flag('times')} end."
    )
    if are_ends:
        guess = f"The times of the {kind.label} were read as ends. If they are not, give {kind.flag('times')} start."
    return Converted(intervals, how, [] if is_certain else [guess])


def prices_in(table: SeriesTable) -> Converted:
    entries = in_order(table.entries())
    unit: Any = table.asked.unit or stated_price_unit(table.table, table.columns[0][0], table.unit_of_document)
    if (
        unit is None
        and (usual := fmean(abs(one.values[0]) for one in entries if one.values[0] is not None)) > MOST_USUAL_PRICE
    ):
        raise TARIFF.ask("unit", f"prices such as {usual:,.0f} in {table.names} name no unit: give kWh, MWh or cents")
    intervals, how, notes = timed_steps(table, entries)
    prices = [scaled(one, 1 / DIVISORS[unit or "kWh"]) for one in intervals]
    return Converted(prices, f"{PRICE_WORDS[unit or 'kWh']}{', as it names no unit' * (unit is None)}, {how}", notes)


def powers_in(table: SeriesTable, site: Site) -> Converted:
    """Return a base load in amps on each line, or solar in kW."""
    kind, own = table.asked.kind, table.asked.own
    unit, factor = unit_and_factor(table)
    entries = in_order(table.entries(factor))
    lines, is_energy = len(entries[0].values), unit.endswith("h")
    if own.values == "total" and not is_energy:
        raise kind.ask("unit", f"a running total is an energy, and not in {unit}: give Wh, kWh or MWh")
    notes: list[str]
    if is_energy and (own.values == "total" or (not own.values and seems_a_total(table, entries, unit, site))):
        intervals, how, notes = rises_of(entries), "as the rises of a running total", []
        if not own.values and not words.has(table.names, words.RUNNING_TOTAL):
            remedy = f"If each is the energy of one step, give {kind.flag('values')} step."
            notes.append(f"Warning: the {kind.label} only rises, and was read as a running total. {remedy}")
    else:
        intervals, how, notes = timed_steps(table, entries, is_energy)
    if is_energy and not all(one.minutes for one in intervals):
        raise kind.ask("step", "there is one energy, and no second row to show how long it took: give the minutes")
    # A power in one column is that of all the lines together, and a current is that on each.
    scale = 1.0 if unit == "A" else KW_IN[unit]
    if kind is BASE_LOAD and unit != "A":
        scale /= site.building_kw_per_amp * (site.lines if lines == 1 else 1)
    scale *= sign_of(table, intervals, notes)
    intervals = [scaled(one, scale * (60 / one.minutes if is_energy else 1)) for one in intervals]
    if kind is BASE_LOAD and lines < site.lines:
        how += f", taken as {'the same on' if unit == 'A' else 'spread evenly over'} {site.lines} lines"
    if kind is BASE_LOAD and (feeding := sum(any(value and value < 0 for value in one.values) for one in intervals)):
        notes.append(f"In {counted(feeding, 'step')} the building feeds the grid, which counts as no load.")
    return Converted(intervals, f"in {unit}, {how}", notes)


def scaled(one: Interval, factor: float) -> Interval:
    return Interval(one.since, one.minutes, [value and value * factor for value in one.values])


def unit_and_factor(table: SeriesTable) -> tuple[str, Factor]:
    """Return the series' unit, and a function that gives the factor for a cell whose own unit is another."""
    kind, columns = table.asked.kind, [column for added in table.columns for column in added]
    stated = {column: stated_power_unit(table.table, column, table.unit_of_document) for column in columns}
    named = {column: power_unit_in(column.name) for column in columns}
    beside = {column: None if named[column] else unit_column(table.table, column) for column in columns}

    def unit_at(column: Column, row: Row) -> str | None:
        text, other = column.text(row), beside[column]
        suffix = SUFFIX.search(text[:100]) if text[-1:].isalpha() and is_number(text) else None
        return (suffix and power_unit_in(suffix[0])) or (other and power_unit_in(other.text(row))) or stated[column]

    units = (unit_at(columns[0], row) for row in table.table.rows if columns[0].text(row))
    unit = table.asked.unit or next(filter(None, units), None)
    if unit is None or (kind is SOLAR and unit == "A"):
        choices = f"{'A, ' * (kind is BASE_LOAD)}W, kW, or Wh or kWh for an energy"
        raise kind.ask("unit", f"{table.names} names no unit: give {choices}")

    def factor(column: Column, row: Row) -> float:
        if table.asked.unit or (own := unit_at(column, row) or unit) == unit:
            return 1
        if "A" in (own, unit) or own.endswith("h") != unit.endswith("h"):
            raise ValueError(f"{column.name[:40]} is in {own}, where the series is in {unit}")
        return KW_IN[own] / KW_IN[unit]

    return unit, factor


def seems_a_total(table: SeriesTable, entries: list[Entry], unit: str, site: Site) -> bool:
    places = [place_in_order(entry.time, None) for entry in entries[:200]]
    if len(places) < 2:
        return False
    hours = median(after - before for before, after in pairwise(places)) / 60
    fuses_kw = sum(on_line(site.max_amps, line) for line in site.line_numbers) * site.building_kw_per_amp
    most_kw = MOST_USUAL_KW if site.max_amps == MAX_AMPS else CREDIBLE_FUSES * fuses_kw
    is_named_so = words.has(table.names, words.RUNNING_TOTAL)
    return is_running_total(entries, is_named_so, most_kw * hours / KW_IN[unit])


def sign_of(table: SeriesTable, intervals: list[Interval], notes: list[str]) -> float:
    """Return -1 for a file that writes what is consumed, or what is generated, as negative, and else 1."""
    kind, total = table.asked.kind, sum(value for one in intervals for value in one.values if value)
    if sign := table.asked.own.sign:
        return -1 if sign == "negative" else 1
    highest = max((value for one in intervals for value in one.values if value), default=0)
    if kind is BASE_LOAD and total < 0 and highest <= 0:
        raise kind.ask(
            "sign", f"{table.names} is never above 0: give negative if that is how it writes a load, or else positive"
        )
    if kind is BASE_LOAD and total < 0:
        notes.append(
            f"Warning: the base load is mostly below 0. If that means load, give {kind.flag('sign')} negative."
        )
    return math.copysign(1, total) if kind is SOLAR else 1
