"""`chargeplan solve`."""

from pathlib import Path
from typing import Annotated, get_args

from typer import Option

from chargeplan.app.cli.inputs import takes_request
from chargeplan.app.cli.site_summary import print_comparison, print_ev_plans
from chargeplan.app.cli.terminal import err, out, print_slots, print_summary, progress_bar
from chargeplan.app.drawing.export import Form, export
from chargeplan.solver.inputs.errors import Fault, InvalidInputError
from chargeplan.solver.inputs.options import Options
from chargeplan.solver.site.model.plan import SitePlan
from chargeplan.solver.station.schedule import Schedule
from chargeplan.worker.records.jobs.models import AnyRequest, JobRequest, Result, SiteJobRequest

MOST_ROWS = 200
LATEST_ROWS = 20


@takes_request()
def solve(
    request: AnyRequest,
    json: Annotated[bool, Option("--json", help="Print the schedule or plan as JSON, and nothing else.")] = False,
    files: Annotated[
        list[Path] | None, Option("--out", help="Write it as .csv, .json, .svg or .png. May be repeated.")
    ] = None,
) -> None:
    """Plan the cars in a file, with no server.

    For a station: chargeplan solve stays.csv --max-active 10 --max-imbalance 0.3 --out plan.png

    For a site: chargeplan solve stays.csv --max-amps 63 --tariff prices.csv
    """
    forms = {path: form_of(path) for path in files or []}
    result = search(request)
    for path, form in forms.items():
        path.write_bytes(export(lambda: request, result, form))
    if json:
        print(result.model_dump_json())
        return
    print_answer(request, result)
    if forms:
        out.print(f"\nWrote {', '.join(map(str, forms))}", soft_wrap=True)
    elif isinstance(result, Schedule):
        print_cars(result)
    else:
        print_ev_plans(result)


def search(request: AnyRequest) -> Result:
    from chargeplan.solver import solving
    from chargeplan.solver.warm_up import warm_up, warm_up_sites

    if isinstance(request, SiteJobRequest):
        warm_up_sites(err.print, [request.solver.algorithm, "equal"])
    else:
        warm_up(err.print, [request.solver.algorithm, "fcfs"])
    with progress_bar("Solving", request.solver.seconds) as show:
        return solving.solve(
            request, request.solver, lambda progress: show(progress.seconds, f"objective {progress.objective:,.0f}")
        )


def print_answer(request: AnyRequest, result: Result) -> None:
    from chargeplan.solver import solving
    from chargeplan.solver.site.comparing import compare

    if isinstance(request, JobRequest) and isinstance(result, Schedule):
        print_summary(result, solving.solve(request, Options(algorithm="fcfs")))
    elif isinstance(request, SiteJobRequest) and isinstance(result, SitePlan):
        print_comparison(request.site, result, compare(request, result))


def form_of(path: Path) -> Form:
    """Return an output file's format, or refuse its path. Call it before the search, so that no result is lost."""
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
    if late := [slot for slot in schedule.evs if slot.tardiness_minutes]:
        print_slots(sorted(late, key=lambda slot: -slot.tardiness_minutes)[:LATEST_ROWS])
    out.print(f"\n{'Those are the latest cars. ' * bool(late)}For all {len(schedule.evs):,}, use --out plan.csv.")
