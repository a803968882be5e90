"""`chargeplan solve`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from app.cli.terminal import err, print_slots, print_summary
from app.documents import parse
from worker.jobs import JobRequest


def solve(file: Annotated[Path, Argument()], json: Annotated[bool, Option("--json")] = False) -> None:
    """Schedule the cars in a file, with no server."""
    from solver import solving
    from solver.warmth import load_kernels

    request = parse(JobRequest, file.read_bytes())
    load_kernels(err.print, [request.solver.algorithm])
    schedule = solving.solve(request, request.solver)
    if json:
        print(schedule.model_dump_json())
    else:
        print_summary(schedule)
        print_slots(schedule.evs)
