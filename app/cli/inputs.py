"""The file argument and the options that `solve`, `replay` and `size` share."""

import inspect
import sys
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from app.cli.terminal import err
from app.drawing.text import visible
from app.reading.documents import validated
from app.reading.options import DateOrder, DecimalMark, DurationUnit, ReadOptions
from app.reading.reader import is_json, read_request
from solver.inputs.errors import InvalidInputError
from solver.inputs.options import Algorithm
from worker.records.jobs import JobRequest


def option(panel: str, text: str, *names: str, **more: Any) -> Any:
    return Option(*names, help=text, rich_help_panel=panel, **more)


def reading(name: str, *names: str, **more: Any) -> Any:
    return option("Reading a table", ReadOptions.model_fields[name].description or "", *names, **more)


def load(
    stand_ins: dict[str, Any],
    file: Annotated[
        Path, Argument(metavar="FILE", help="A JSON request, or cars as CSV, TSV or xlsx; - for standard input.")
    ],
    lines: Annotated[int | None, option("Station", "L, the number of lines.", show_default="3")] = None,
    max_active: Annotated[int | None, option("Station", "N, the most cars charging at once on a line.")] = None,
    max_imbalance: Annotated[float | None, option("Station", "Δ: loads differ by at most Δ·N cars.")] = None,
    points_per_line: Annotated[int | None, option("Station", "The most cars that a line is given.")] = None,
    algorithm: Annotated[Algorithm | None, option("Solver", "How to search.", show_default="hybrid")] = None,
    time_limit: Annotated[float | None, option("Solver", "Seconds for each search.")] = None,
    seed: Annotated[int | None, option("Solver", "For the random choices.", show_default="1")] = None,
    max_iterations: Annotated[int | None, option("Solver", "Stop by work done, for a result that repeats.")] = None,
    threads: Annotated[int | None, option("Solver", "Cores to use.", show_default="1")] = None,
    timezone: Annotated[str | None, reading("timezone")] = None,
    charger_kw: Annotated[float | None, reading("charger_kw")] = None,
    column: Annotated[list[str] | None, reading("column", metavar="FIELD=NAME")] = None,
    since: Annotated[str | None, reading("since", "--from")] = None,
    until: Annotated[str | None, reading("until")] = None,
    skip_bad_rows: Annotated[bool, reading("skip_bad_rows", "--skip-bad-rows")] = False,
    date_order: Annotated[DateOrder | None, reading("date_order")] = None,
    decimal: Annotated[DecimalMark | None, reading("decimal")] = None,
    duration_unit: Annotated[DurationUnit | None, reading("duration_unit")] = None,
    encoding: Annotated[str | None, reading("encoding")] = None,
) -> JobRequest:
    """`stand_ins` are station fields for a table, where the command can do without the user's."""
    given = {name: value for name, value in locals().items() if value is not None}
    station: dict[str, Any] = {
        name: given[name] for name in ("lines", "max_active", "max_imbalance", "points_per_line") if name in given
    }
    solver: dict[str, Any] = {
        name: given[name] for name in ("algorithm", "seed", "max_iterations", "threads") if name in given
    }
    solver |= {} if time_limit is None else {"time_limit_seconds": time_limit}
    content = sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes()
    try:
        options = validated(ReadOptions, {name: given[name] for name in ReadOptions.model_fields if name in given})
        request, notes = read_request(content, options, station if is_json(content) else stand_ins | station, solver)
    except InvalidInputError as error:
        for fault in error.faults:
            name = fault.field.removeprefix("station.").removeprefix("solver.").removesuffix("_seconds")
            if name in ("file", "body"):
                fault.field = str(file)
            elif name in given or (name == fault.field and name in (*inspect.signature(load).parameters, "from")):
                fault.field = f"--{name.replace('_', '-')}"
        raise
    for note in notes:
        err.print(visible(note), style="dim")
    return request


def takes_request(**stand_ins: Any) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the options of `load`, in place of its first parameter, which gets the request."""
    shared = dict(list(inspect.signature(load).parameters.items())[1:])

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def run(**flags: Any) -> None:
            request = load(stand_ins, **{name: flags.pop(name) for name in shared})
            command(request, **flags)

        parameters = [*shared.values(), *list(inspect.signature(command).parameters.values())[1:]]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate
