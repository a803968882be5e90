"""A schedule or a plan in each form that it can be had in."""

import csv
import io
from collections.abc import Callable, Iterator
from typing import Any, Literal

from app.drawing.text import as_cell
from app.drawing.timeline import job_timeline
from solver.inputs.errors import Fault, InvalidInputError
from solver.site.plan import EvPlan, SitePlan
from solver.site.problem import SiteProblem
from solver.station.problem import Problem
from solver.station.schedule import Schedule, Slot

Form = Literal["json", "csv", "svg", "png"]
MEDIA_TYPES: dict[Form, str] = {
    "json": "application/json",
    "csv": "text/csv",
    "svg": "image/svg+xml",
    "png": "image/png",
}
PLAN_COLUMNS = ["id", "lines", "start", "end", "amps", "delivered_kwh", "shortfall_kwh", "cost", "shortfall_reason"]


def export(asked: Callable[[], Problem | SiteProblem], result: Schedule | SitePlan, form: Form) -> bytes:
    """Only pictures need what was `asked`, which can take seconds to read."""
    if form == "json":
        return result.model_dump_json().encode()
    if form == "csv":
        return as_csv(result)
    from app.drawing.picture import picture  # Matplotlib takes half a second to load

    problem = asked()
    if not isinstance(problem, Problem) or not isinstance(result, Schedule):
        raise InvalidInputError(Fault(field="format", message="a site's plan comes as json or csv"))
    late, minutes = result.late_evs, result.total_tardiness_minutes
    title = f"{late:,} of {len(result.evs):,} cars late, by {minutes:,} minutes in all"
    return picture(job_timeline(problem, result), title, form)


def as_csv(result: Schedule | SitePlan) -> bytes:
    text = io.StringIO()
    if isinstance(result, Schedule):
        columns, rows = list(Slot.model_fields), (slot.model_dump(mode="json") for slot in result.evs)
    else:
        columns, rows = PLAN_COLUMNS, (row for ev in result.evs for row in period_rows(ev))
    writer = csv.DictWriter(text, columns)
    writer.writeheader()
    writer.writerows(row | {"id": as_cell(row["id"])} for row in rows)
    # Excel reads UTF-8 only after a byte-order mark, which other programs are better off without.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def period_rows(ev: EvPlan) -> Iterator[dict[str, Any]]:
    """A row for each period, or one if there is none. A car's totals stand in its first, so that columns add up."""
    totals = ev.model_dump(include={"delivered_kwh", "shortfall_kwh", "cost"})
    totals["shortfall_reason"] = ev.shortfall_reason and ev.shortfall_reason.message
    for period in [period.model_dump(mode="json") for period in ev.periods] or [{}]:
        yield {"id": ev.id, "lines": " ".join(f"L{line}" for line in ev.lines), **period, **totals}
        totals = {}
