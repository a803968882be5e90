"""What the commands print."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

from chargeplan.app.drawing.text import visible
from chargeplan.solver.inputs.times import Moment
from chargeplan.solver.station.schedule import Schedule, Slot

# Users' ids are text, never markup.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def complain(*messages: str) -> None:
    for index, message in enumerate(messages):
        err.print(f"{'      ' if index else 'Error:'} {visible(message)}", style="red")


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]], left: Sequence[int] = (0,)) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, column in enumerate(columns):
        table.add_column(column, justify="left" if index in left else "right", overflow="fold")
    for row in rows:
        table.add_row(*(visible(str(cell)) for cell in row))
    # In a file or a pipe there is no edge to fold at.
    (out if out.is_terminal else Console(markup=False, highlight=False, emoji=False, width=1000)).print(table)


def clock(time: Moment | str) -> str:
    """Return a time as tables show it: a timestamp to the minute, or a plain number."""
    return time.strftime("%Y-%m-%d %H:%M") if isinstance(time, datetime) else str(time)


@contextmanager
def progress_bar(name: str, total: float | None) -> Iterator[Callable[..., None]]:
    """Yield a function that takes how much is done, and perhaps a remark. Only a terminal shows the bar."""
    columns = TextColumn(name, markup=False), BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    with Progress(*columns, console=err, transient=True, disable=not err.is_terminal) as progress:
        task = progress.add_task("", total=total)
        yield lambda done, remark="": progress.update(task, completed=done, description=remark)


def print_summary(schedule: Schedule, first_come: Schedule) -> None:
    unavoidable = sum(slot.unavoidable_tardiness_minutes for slot in schedule.evs)
    lines = {
        "Late cars": f"{schedule.late_evs:,} of {len(schedule.evs):,}",
        "Total tardiness": f"{schedule.total_tardiness_minutes:,} minutes"
        + (f", of which {unavoidable:,} no schedule could avoid" if unavoidable else ""),
    }
    if schedule.objective != schedule.total_tardiness_minutes:
        lines["Weighted"] = f"{schedule.objective:,}"
    if schedule.gap is not None:
        lines["Gap"] = f"{schedule.gap:.1%}: no schedule can be below {schedule.lower_bound:,}"
    if first_come.objective:
        gain = 1 - schedule.objective / first_come.objective
        lines["Gain"] = f"{gain:.1%} over first come, first served ({first_come.objective:,})"
    lines["Solved by"] = f"{schedule.algorithm} in {schedule.solve_seconds:.2f} s ({words(schedule.stop_reason)})"
    for name, value in lines.items():
        out.print(f"{name:<16} {value}", soft_wrap=True)


def words(code: str | None) -> str:
    """Return a code such as `time_limit` with spaces for its underscores."""
    return (code or "").replace("_", " ")


def print_slots(slots: Iterable[Slot]) -> None:
    rows = (
        (slot.id, slot.line, clock(slot.start), clock(slot.end), slot.tardiness_minutes or "", words(slot.wait_reason))
        for slot in slots
    )
    print_table(("car", "line", "start", "end", "late", "why it waits"), rows, left=(0, 5))
