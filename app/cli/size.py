"""`chargeplan size`."""

import json as jsonlib
import math
from itertools import count
from typing import Annotated

from typer import Option

from chargeplan.app.cli.inputs import takes_request
from chargeplan.app.cli.size_site import size_site
from chargeplan.app.cli.terminal import err, out, print_table, progress_bar
from chargeplan.solver.inputs.errors import Fault, InvalidInputError
from chargeplan.solver.inputs.fields import MAX_ACTIVE
from chargeplan.solver.site.model.wiring import MAX_AMPS
from chargeplan.worker.records.jobs.models import AnyRequest, JobRequest, SiteJobRequest

IMBALANCES = (0.2, 0.4, 0.6, 0.8)
ROWS = 6
SECONDS_PER_EV = 0.001


@takes_request(max_active=MAX_ACTIVE, max_imbalance=1, max_amps=MAX_AMPS)
def size(
    request: AnyRequest,
    actives: Annotated[
        list[int] | None, Option("--try-active", min=1, max=MAX_ACTIVE, help="An N for the table. May be repeated.")
    ] = None,
    imbalances: Annotated[
        list[float] | None, Option("--try-imbalance", min=0.001, max=1, help="A Δ for the table. May be repeated.")
    ] = None,
    fuses: Annotated[
        list[float] | None, Option("--try-amps", min=1, max=MAX_AMPS, help="A fuse for the table. May be repeated.")
    ] = None,
    json: Annotated[bool, Option("--json", help="Print the answer as JSON, and nothing else.")] = False,
) -> None:
    """Find how large a station or a site must be: the smallest N, or main fuse, at which no car suffers avoidably.

    Here --time-limit is for each of some dozens of searches, and follows the number of cars unless given.
    """
    options, is_site = request.solver, isinstance(request, SiteJobRequest)
    options.time_limit_seconds = options.time_limit_seconds or min(5, 0.2 + SECONDS_PER_EV * len(request.evs))
    if is_site and (actives or imbalances):
        flag = "--try-active" if actives else "--try-imbalance"
        raise InvalidInputError(Fault(field=flag, message="is for a station: give a site --try-amps"))
    if fuses and not is_site:
        raise InvalidInputError(Fault(field="--try-amps", message="is for a site: give --max-amps as well"))
    if isinstance(request, SiteJobRequest):
        size_site(request, fuses, json)
    else:
        size_station(request, actives, imbalances, json)


def size_station(request: JobRequest, actives: list[int] | None, imbalances: list[float] | None, json: bool) -> None:
    from chargeplan.solver.station.sizing import Sizing
    from chargeplan.solver.warm_up import warm_up

    station, options = request.station, request.solver
    warm_up(err.print, [options.algorithm])
    imbalances = sorted(set(imbalances or (*IMBALANCES, station.max_imbalance or 1)))
    with progress_bar("Sizing", None) as show:
        solved = count(1)
        sizing = Sizing(request, options, lambda: show(0, f"{next(solved)} searches"))
        smallest = {imbalance: sizing.smallest(imbalance) for imbalance in imbalances}
        if not actives:
            step = math.ceil(max(found.max_active or ROWS for found in smallest.values()) / ROWS)
            actives = [*range(step, ROWS * step + 1, step), *{station.max_active} - {MAX_ACTIVE}]
        table = {
            active: [sizing.schedule(active, imbalance) for imbalance in imbalances] for active in sorted(set(actives))
        }
    first = list(sizing.schedules.values())[:1]
    unavoidable = sum(slot.unavoidable_tardiness_minutes for one in first for slot in one.evs)

    if json:
        cells = [
            {"max_active": active, "max_imbalance": imbalance, "total_tardiness_minutes": one.total_tardiness_minutes}
            for active, row in table.items()
            for imbalance, one in zip(imbalances, row, strict=True)
            if one
        ]
        answers = [{"max_imbalance": imbalance, **found._asdict()} for imbalance, found in smallest.items()]
        print(jsonlib.dumps({"unavoidable_tardiness_minutes": unavoidable, "smallest": answers, "table": cells}))
        return
    out.print("The smallest N at which no car is avoidably late:\n")
    remarks = {True: "one less is proven too few", False: "one less might do, with a longer --time-limit"}
    smallest_rows = (
        (f"{imbalance:g}", found.max_active, remarks[found.is_proven])
        if found.max_active
        else (f"{imbalance:g}", "none", "other limits hold cars up")
        for imbalance, found in smallest.items()
    )
    print_table(("Δ", "N", ""), smallest_rows, left=(0, 2))
    out.print(f"\nTotal tardiness in minutes, of which {unavoidable:,} are unavoidable (–: Δ·N is below 1):\n")
    rows = (
        (active, *(f"{one.total_tardiness_minutes:,}" if one else "–" for one in row)) for active, row in table.items()
    )
    print_table(("N", *(f"Δ = {imbalance:g}" for imbalance in imbalances)), rows, left=())
