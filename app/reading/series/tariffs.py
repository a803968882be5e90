"""A tariff from a table or a price feed."""

import re
from statistics import fmean

from chargeplan.app.reading.options import JobOptions, PriceUnit
from chargeplan.app.reading.questions import option_error
from chargeplan.app.reading.series.steps import Step
from chargeplan.app.reading.series.table import SeriesTable
from chargeplan.app.reading.tables.names import is_name_for, plain
from chargeplan.solver.inputs.errors import counted
from chargeplan.solver.site.model.wiring import Site

PRICE = "price"
NAME = re.compile(r"price|preis|prix|prijs|precio|prezzo|pris|hinta|tarif|^rate|cost|[km]wh|^total$")
CENTS = re.compile(r"(?<![a-zø])(c|ct|cts|cents?|snt|p|pence|[øö]re|rp|rappen)(?![a-z])|¢", re.IGNORECASE)
PER_UNIT = re.compile(r"[/€$£¢]")
DIVISORS: dict[PriceUnit, int] = {"kWh": 1, "cents": 100, "MWh": 1000}
UNIT_WORDS: dict[PriceUnit, str] = {"kWh": "for a kWh", "cents": "in hundredths for a kWh", "MWh": "for a MWh"}
MOST_USUAL_PRICE = 8  # for a kWh, in the currencies whose prices are often given in other ways


def read_tariff(content: bytes, site: Site, options: JobOptions) -> tuple[list[Step], list[str]]:
    """Return the prices in a file as steps of the price of a kWh, and notes on how they were read."""
    table = SeriesTable(content, PRICE, NAME, options)
    if len(columns := table.value_columns()) != 1:
        raise table.ask_for_column(columns)
    name = columns[0].name
    if not table.chosen and is_name_for("energy_kwh", plain(name)) and not PER_UNIT.search(name):
        raise option_error(
            "column", f"{name[:60]!r} looks like energy, and not like prices: if it is those, give price=NAME"
        )
    rows = table.steps(table.rows(columns))
    unit = options.price_unit or price_unit_in(table.unit_hints(columns[0]))
    if unit is None and (usual := fmean(abs(price) for _, (price,) in rows)) > MOST_USUAL_PRICE:
        raise option_error(
            "price_unit", f"prices such as {usual:,.0f} in {name!r} name no unit: give kWh, MWh or cents"
        )
    unit = unit or "kWh"
    steps = [Step(since, {"price": round(price / DIVISORS[unit], 9)}) for since, (price,) in rows]
    return steps, [
        f"Read {counted(len(steps), 'price')} {UNIT_WORDS[unit]} from {name!r}, {table.timing()}.",
        *table.notes,
    ]


def price_unit_in(words: str) -> PriceUnit | None:
    if "mwh" in words.lower():
        return "MWh"
    return "cents" if CENTS.search(words) else "kWh" if "kwh" in words.lower() else None
