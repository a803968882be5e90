"""The file argument and the options that `solve`, `replay` and `size` share."""

import sys
from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from app.cli.terminal import err
from app.drawing.text import visible
from app.reading.documents import validated
from app.reading.options import JobOptions, ReadOptions
from app.reading.reader import read_request
from solver.inputs.errors import InvalidInputError
from solver.station.model import Station
from worker.records.jobs import JobRequest

FILE = Argument(metavar="FILE", help="A JSON request, or cars as CSV, TSV, xlsx or JSON; - for standard input.")
SHORT_NAMES = {"time_limit_seconds": "time_limit", "since": "from"}
METAVARS = {"column": "FIELD=NAME", "energy_unit": "<Wh|kWh|MWh>"}
# Where Typer cannot take the model's own type. The model still checks the value.
TYPES = {"column": list[str] | None, "energy_unit": str | None, "encoding": str | None, "timezone": str | None}


def flag(name: str) -> str:
    return f"--{SHORT_NAMES.get(name, name).replace('_', '-')}"


def panel(name: str) -> str:
    if name in ReadOptions.model_fields:
        return "Reading a table"
    return "Station" if name in Station.model_fields else "Solver"


def parameter(name: str) -> Parameter:
    """A field of JobOptions as an option of a command."""
    field = JobOptions.model_fields[name]
    kind: Any = TYPES.get(name, field.annotation)
    option = Option(flag(name), help=field.description, metavar=METAVARS.get(name), rich_help_panel=panel(name))
    default = False if kind is bool else None
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option])


def load(file: Path, given: dict[str, Any], stand_ins: dict[str, Any]) -> JobRequest:
    content = sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes()
    try:
        request, notes = read_request(content, validated(JobOptions, given), stand_ins)
    except InvalidInputError as error:
        for fault in error.faults:
            name = fault.field.removeprefix("station.").removeprefix("solver.")
            if name in ("file", "body"):
                fault.field = str(file)
            elif name in given or fault.field in (*JobOptions.model_fields, "from"):
                fault.field = flag(name)
        raise
    for note in notes:
        err.print(visible(note), style="yellow" if note.startswith("Warning") else "dim")
    return request


def takes_request(**stand_ins: Any) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command a file and its options, in place of its first parameter, which gets the request.

    `stand_ins` are station fields for a table, where the command can do without the user's.
    """
    names = sorted(JobOptions.model_fields, key=lambda name: name in ReadOptions.model_fields)

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def run(file: Path, **flags: Any) -> None:
            given = {name: value for name in names if (value := flags.pop(name)) is not None}
            command(load(file, given, stand_ins), **flags)

        own = [each.replace(kind=Parameter.KEYWORD_ONLY) for each in signature(command).parameters.values()][1:]
        file = Parameter("file", Parameter.KEYWORD_ONLY, annotation=Annotated[Path, FILE])
        parameters = [file, *map(parameter, names), *own]
        run.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        return run

    return decorate
