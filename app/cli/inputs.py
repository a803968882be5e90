"""The file argument and the options that `solve`, `replay` and `size` share."""

import sys
from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from chargeplan.app.cli.terminal import err
from chargeplan.app.drawing.text import visible
from chargeplan.app.reading.documents import validated
from chargeplan.app.reading.options import AnyAlgorithm, EachSeriesOptions, JobOptions, ReadOptions, SiteFileOptions
from chargeplan.app.reading.reader import read_request
from chargeplan.app.reading.site_reader import SiteFiles
from chargeplan.solver.inputs.errors import Fault, InvalidInputError
from chargeplan.solver.station.model import Station
from chargeplan.worker.records.jobs.models import AnyRequest

FILE = Argument(metavar="FILE", help="A JSON request, or cars as CSV, TSV, xlsx or JSON; - for standard input.")
SHORT_NAMES = {"time_limit_seconds": "time_limit", "since": "from"}
METAVARS = {
    "column": "FIELD=NAME",
    "energy_unit": "<Wh|kWh|MWh>",
    "price_unit": "<kWh|MWh|cents>",
    "base_load_unit": "<A|W|kW|MW|Wh|kWh|MWh>",
    "solar_unit": "<W|kW|MW|Wh|kWh|MWh>",
}
# Where Typer cannot take the model's own type. The model still checks the value.
TYPES = {
    "column": list[str] | None,
    "algorithm": AnyAlgorithm | None,
    **dict.fromkeys(("energy_unit", "price_unit", "base_load_unit", "solar_unit", "encoding", "timezone"), str | None),
    **dict.fromkeys(("tariff_timezone", "base_load_timezone", "solar_timezone"), str | None),
}
SITE_FILES = {
    "site": (Path | None, "The wiring and the bill: a site as JSON."),
    "tariff": (list[Path] | None, "Prices over time, as a table or JSON. May be repeated."),
    "base_load": (list[Path] | None, "What the building draws over time, as a table or JSON. May be repeated."),
    "solar": (list[Path] | None, "What the panels generate over time, as a table or JSON. May be repeated."),
}
PANELS = ("Station", "Site", "Solver", "Reading a table", "Reading a series")


def flag(name: str) -> str:
    """Return the command-line flag of an option, such as `--time-limit`."""
    return f"--{SHORT_NAMES.get(name, name).replace('_', '-')}"


def panel(name: str) -> str:
    """Return the heading under which `--help` lists an option."""
    if name in ReadOptions.model_fields:
        return "Reading a table"
    if name in EachSeriesOptions.model_fields or name in ("price_unit", "base_load_unit", "solar_unit"):
        return "Reading a series"
    if name in SiteFileOptions.model_fields or name in SITE_FILES:
        return "Site"
    return "Station" if name in Station.model_fields else "Solver"


def parameter(name: str) -> Parameter:
    """Return the command-line option for a field of JobOptions or of SiteFiles."""
    field = JobOptions.model_fields.get(name)
    kind: Any
    kind, words = (TYPES.get(name, field.annotation), field.description) if field else SITE_FILES[name]
    option = Option(flag(name), help=words, metavar=METAVARS.get(name), rich_help_panel=panel(name))
    default = False if kind is bool else None
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option])


def content_of(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InvalidInputError(Fault(field=str(path), message=error.strerror or "cannot be read")) from None


def load(file: Path, given: dict[str, Any], stand_ins: dict[str, Any], with_drivers: bool = False) -> AnyRequest:
    """Return the request that a file and its options make. Print the reader's notes, and name faults by their flags."""
    content = sys.stdin.buffer.read() if str(file) == "-" else content_of(file)
    wiring, *series_paths = (given.pop(name, None) for name in SITE_FILES)
    series = ([content_of(path) for path in paths or []] for paths in series_paths)
    files = SiteFiles(content_of(wiring) if wiring else None, *series)
    try:
        request, notes = read_request(content, validated(JobOptions, given), stand_ins, files, with_drivers)
    except InvalidInputError as error:
        for fault in error.faults:
            name = fault.field.removeprefix("station.").removeprefix("site.").removeprefix("solver.")
            name = "peak_price" if name == "peak_charges" and "peak_price" in given else name
            if name in ("file", "body"):
                fault.field = str(file)
            elif name in given or fault.field in (*JobOptions.model_fields, *files.given(), "from"):
                fault.field = flag(name)
        raise
    for note in notes:
        err.print(visible(note), style="yellow" if note.startswith("Warning") else "dim")
    return request


def paths_in(flags: dict[str, Any]) -> list[Path]:
    values = (each for value in flags.values() for each in (value if isinstance(value, list) else [value]))
    return [value for value in values if isinstance(value, Path)]


def refuse_overwriting(inputs: list[Path], outputs: list[Path]) -> None:
    for output in filter(Path.exists, outputs):
        if any(path.exists() and path.samefile(output) for path in inputs):
            raise InvalidInputError(Fault(field="--out", message=f"{output} is a file that is read: give another name"))


def takes_request(with_drivers: bool = False, **stand_ins: Any) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Return a decorator that gives a command a file and its options, and passes it the request as first argument.

    `stand_ins` are default fields of the station or site, for a command that can read a table without the user's.
    """
    names = sorted([*JobOptions.model_fields, *SITE_FILES], key=lambda name: PANELS.index(panel(name)))

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def run(file: Path, **flags: Any) -> None:
            given = {name: value for name in names if (value := flags.pop(name)) is not None}
            refuse_overwriting([file, *paths_in(given)], paths_in(flags))
            command(load(file, given, stand_ins, with_drivers), **flags)

        own = [each.replace(kind=Parameter.KEYWORD_ONLY) for each in signature(command).parameters.values()][1:]
        file = Parameter("file", Parameter.KEYWORD_ONLY, annotation=Annotated[Path, FILE])
        parameters = [file, *map(parameter, names), *own]
        run.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        return run

    return decorate
