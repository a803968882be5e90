"""What a site's panels generate, from a table of powers or of a meter's energy."""

import re

from chargeplan.app.reading.options import JobOptions
from chargeplan.app.reading.questions import option_error
from chargeplan.app.reading.series.base_loads import amps_per_unit, as_powers, load_unit_in
from chargeplan.app.reading.series.steps import Step
from chargeplan.app.reading.series.table import SeriesTable
from chargeplan.solver.inputs.errors import counted
from chargeplan.solver.site.model.wiring import Site

SOLAR = "solar"
NAME = re.compile(r"solar|pv|generat|produ[ck]|erzeug|yield|opwek|^kw$")


def read_solar(content: bytes, site: Site, options: JobOptions) -> tuple[list[Step], list[str]]:
    """Return the generation in a file as steps of kW, and notes on how it was read."""
    table = SeriesTable(content, SOLAR, NAME, options)
    if len(columns := table.value_columns()) != 1:
        raise table.ask_for_column(columns)
    name = repr(columns[0].name)
    if (unit := options.solar_unit or load_unit_in(table.unit_hints(columns[0]))) in (None, "A"):
        raise option_error("solar_unit", f"{name} names no unit of power: give W, kW, or kWh for each step's energy")
    assert unit is not None
    rows, timing = as_powers(table, table.rows(columns), unit, name)
    kw_per_unit = amps_per_unit(unit, volts=1000)
    steps = [Step(since, {"kw": round(max(0, value) * kw_per_unit, 4)}) for since, (value,) in rows]
    return steps, [f"Read {counted(len(steps), 'step')} of solar in {unit} from {name}, {timing}.", *table.notes]
