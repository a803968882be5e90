"""`chargeplan solve`."""

from pathlib import Path
from typing import Annotated, get_args

from typer import Option

from app.cli.inputs import takes_request
from app.cli.terminal import err, out, print_slots, print_summary, progress_bar
from app.drawing.export import Form, export
from solver.inputs.errors import Fault, InvalidInputError
from solver.inputs.options import Options
from solver.station.schedule import Schedule
from worker.records.jobs import JobRequest

MOST_ROWS = 200
LATEST_ROWS = 20


@takes_request()
def solve(
    request: JobRequest,
    json: Annotated[bool, Option("--json", help="Print the schedule as JSON, and nothing else.")] = False,
    files: Annotated[
        list[Path] | None, Option("--out", help="Write the schedule as .csv, .json, .svg or .png. May be repeated.")
    ] = None,
) -> None:
    """Schedule the cars in a file, with no server.

    For example: chargeplan solve stays.csv --max-active 10 --max-imbalance 0.3 --out plan.png
    """
    from solver.station import solving
    from solver.warm_up import warm_up

    forms = {path: form_of(path) for path in files or []}
    warm_up(err.print, [request.solver.algorithm, "fcfs"])
    with progress_bar("Solving", request.solver.seconds) as show:
        schedule = solving.solve(
            request, request.solver, lambda progress: show(progress.seconds, f"objective {progress.objective:,}")
        )
    for path, form in forms.items():
        path.write_bytes(export(lambda: request, schedule, form))
    if json:
        print(schedule.model_dump_json())
        return
    print_summary(schedule, solving.solve(request, Options(algorithm="fcfs")))
    if forms:
        out.print(f"\nWrote {', '.join(map(str, forms))}", soft_wrap=True)
    else:
        print_cars(schedule)


def form_of(path: Path) -> Form:
    """Checked before the search, whose result would otherwise be lost."""
    form: Form = path.suffix.lower().removeprefix(".")  # type: ignore[assignment]
    if form not in get_args(Form):
        raise InvalidInputError(Fault(field="--out", message=f"{path} must end in .csv, .json, .svg or .png"))
    if not path.parent.is_dir():
        raise InvalidInputError(Fault(field="--out", message=f"there is no folder {path.parent}"))
    return form


def print_cars(schedule: Schedule) -> None:
    out.print()
    if len(schedule.evs) <= MOST_ROWS:
        print_slots(sorted(schedule.evs, key=lambda slot: slot.start))
        return
    if late := sorted(
        (slot for slot in schedule.evs if slot.tardiness_minutes), key=lambda slot: -slot.tardiness_minutes
    ):
        print_slots(late[:LATEST_ROWS])
    out.print(f"\n{'Those are the latest cars. ' * bool(late)}For all {len(schedule.evs):,}, use --out plan.csv.")
