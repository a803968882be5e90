"""Exporting a schedule or a plan as JSON, CSV, SVG or PNG."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Literal

from chargeplan.app.drawing.site_job import site_job_timeline
from chargeplan.app.drawing.site_timeline import SiteBar, SiteTimeline
from chargeplan.app.drawing.text import as_cell
from chargeplan.app.drawing.timeline import job_timeline
from chargeplan.solver.site.model.plan import EvPlan, SitePlan
from chargeplan.solver.site.model.problem import SiteProblem
from chargeplan.solver.station.problem import Problem
from chargeplan.solver.station.schedule import Schedule, Slot

Form = Literal["json", "csv", "svg", "png"]
MEDIA_TYPES: dict[Form, str] = {
    "json": "application/json",
    "csv": "text/csv",
    "svg": "image/svg+xml",
    "png": "image/png",
}
PERIOD_COLUMNS = ["id", "lines", "start", "end", "amps"]
PLAN_COLUMNS = [*PERIOD_COLUMNS, "delivered_kwh", "shortfall_kwh", "cost", "shortfall_reason"]
TIMELINE_COLUMNS = [*PERIOD_COLUMNS, "expected_kwh", "shortfall_kwh", "shortfall_reason"]


def export(asked: Callable[[], Problem | SiteProblem], result: Schedule | SitePlan, form: Form) -> bytes:
    """Return the result as a file. Only pictures call `asked`, since reading the problem can take seconds."""
    if form == "json":
        return result.model_dump_json().encode()
    if form == "csv":
        return as_csv(result)
    problem = asked()
    if isinstance(problem, SiteProblem) and isinstance(result, SitePlan):
        return export_timeline(site_job_timeline(problem, result), form)
    from chargeplan.app.drawing.picture import picture  # Matplotlib takes half a second to load

    assert isinstance(problem, Problem) and isinstance(result, Schedule)
    late, minutes = result.late_evs, result.total_tardiness_minutes
    title = f"{late:,} of {len(result.evs):,} cars late, by {minutes:,} minutes in all"
    return picture(job_timeline(problem, result), title, form)


def export_timeline(timeline: SiteTimeline, form: Form) -> bytes:
    if form == "json":
        return timeline.model_dump_json().encode()
    if form == "csv":
        return table(TIMELINE_COLUMNS, period_rows(timeline.evs, TIMELINE_COLUMNS))
    from chargeplan.app.drawing.site_picture import site_picture

    return site_picture(timeline, form)


def as_csv(result: Schedule | SitePlan) -> bytes:
    if isinstance(result, Schedule):
        return table(list(Slot.model_fields), (slot.model_dump(mode="json") for slot in result.evs))
    return table(PLAN_COLUMNS, period_rows(result.evs, PLAN_COLUMNS))


def table(columns: list[str], rows: Iterable[dict[str, Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, columns)
    writer.writeheader()
    writer.writerows(row | {"id": as_cell(row["id"])} for row in rows)
    # Excel reads UTF-8 only after a byte-order mark, which other programs are better off without.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def period_rows(evs: Iterable[EvPlan | SiteBar], columns: list[str]) -> Iterator[dict[str, Any]]:
    """Yield a row for each period, at least one a car. Only a car's first row has its totals, so columns add up."""
    for ev in evs:
        totals = ev.model_dump(include=set(columns) - set(PERIOD_COLUMNS))
        totals["shortfall_reason"] = ev.shortfall_reason and ev.shortfall_reason.message
        for period in [period.model_dump(mode="json") for period in ev.periods] or [{}]:
            yield {"id": ev.id, "lines": " ".join(f"L{line}" for line in ev.lines), **period, **totals}
            totals = {}
