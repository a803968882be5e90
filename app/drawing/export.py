"""A schedule in each form that it can be had in."""

import csv
import io
from typing import Literal

from app.drawing.text import as_cell
from app.drawing.timeline import job_timeline
from solver.station.problem import Problem
from solver.station.schedule import Schedule, Slot

Form = Literal["json", "csv", "svg", "png"]
MEDIA_TYPES: dict[Form, str] = {
    "json": "application/json",
    "csv": "text/csv",
    "svg": "image/svg+xml",
    "png": "image/png",
}


def export(problem: Problem, schedule: Schedule, form: Form) -> bytes:
    if form == "json":
        return schedule.model_dump_json().encode()
    if form == "csv":
        return as_csv(schedule)
    from app.drawing.picture import picture  # Matplotlib takes half a second to load

    late, minutes = schedule.late_evs, schedule.total_tardiness_minutes
    title = f"{late:,} of {len(schedule.evs):,} cars late, by {minutes:,} minutes in all"
    return picture(job_timeline(problem, schedule), title, form)


def as_csv(schedule: Schedule) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(Slot.model_fields))
    writer.writeheader()
    writer.writerows(slot.model_dump(mode="json") | {"id": as_cell(slot.id)} for slot in schedule.evs)
    # Excel reads UTF-8 only after a byte-order mark, which other programs are better off without.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")
