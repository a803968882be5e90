"""What the commands print."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from rich import box
from rich.console import Console
from rich.table import Table

from solver.schedule import Schedule, Slot
from solver.times import Moment

# Users' ids are text, never markup.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def visible(text: str) -> str:
    """Text that cannot steer the terminal."""
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


def complain(*messages: str) -> None:
    for message in messages:
        err.print(f"Error: {visible(message)}", style="red")


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]], left: Sequence[int] = (0,)) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, column in enumerate(columns):
        table.add_column(column, justify="left" if index in left else "right", overflow="fold")
    for row in rows:
        table.add_row(*(visible(str(cell)) for cell in row))
    # In a file or a pipe there is no edge to fold at.
    (out if out.is_terminal else Console(markup=False, highlight=False, emoji=False, width=1000)).print(table)


def clock(time: Moment) -> str:
    return time.strftime("%Y-%m-%d %H:%M") if isinstance(time, datetime) else str(time)


def print_summary(schedule: Schedule) -> None:
    lines = {
        "Late cars": f"{schedule.late_evs:,} of {len(schedule.evs):,}",
        "Total tardiness": f"{schedule.total_tardiness_minutes:,} minutes",
        "Solved by": f"{schedule.algorithm} in {schedule.solve_seconds:.2f} s ({schedule.stop_reason})",
    }
    for name, value in lines.items():
        out.print(f"{name:<16} {value}", soft_wrap=True)


def print_slots(slots: Iterable[Slot]) -> None:
    rows = ((slot.id, slot.line, clock(slot.start), clock(slot.end), slot.tardiness_minutes) for slot in slots)
    print_table(("car", "line", "start", "end", "minutes late"), rows)
