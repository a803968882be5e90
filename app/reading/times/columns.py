"""Choosing the columns of the arrival and the due time, and those of their dates."""

import re

from chargeplan.app.reading.questions import option_error
from chargeplan.app.reading.tables.columns import SAMPLE_ROWS, SHARED_DATE, Column, candidates, mostly
from chargeplan.app.reading.tables.names import DUE_RANK, UNPLUGGING_RANK, is_name_for, plain
from chargeplan.app.reading.tables.table import MOST_NAMES, Table
from chargeplan.app.reading.times.dates import CLOCK, bare_day, looks_like_date
from chargeplan.solver.inputs.times import DAY

ROUNDING_MINUTES = 2
UNIX_TIME = re.compile(r"\d{10}")


def time_column(table: Table, field: str, found: list[Column]) -> Column:
    """Return the best of `found`: the first with dates, joined to one with times of day if it has none itself."""
    found = without_durations(table, found) if field == "arrival" else without_payment_dates(table, found)
    clocks = [column for column in found if mostly(table, column, CLOCK.fullmatch)]
    dated = [column for column in found if mostly(table, column, looks_like_date)]
    if not clocks:
        return next((column for column in dated if not has_days_alone(table, column)), (dated or found)[0])
    dates = dated[0] if dated else shared_date(table, clocks[0])
    if dates is None:
        return clocks[0]
    if dates.rank != SHARED_DATE and not mostly(table, dates, bare_day):
        return dates
    # Start Time belongs to Start Date, though Plug-in Time is the surer name.
    clock = next((column for column in clocks if column.rank == dates.rank), clocks[0])
    return Column(f"{dates.name}+{clock.name}", dates.place, clock.place, dates.rank)


def with_date(table: Table, chosen: Column) -> Column:
    """Return the chosen column, joined to the table's date column if it holds only times of day."""
    if chosen.clock_place is None and mostly(table, chosen, CLOCK.fullmatch) and (day := shared_date(table, chosen)):
        return Column(f"{day.name}+{chosen.name}", day.place, chosen.place, SHARED_DATE)
    return chosen


def shared_date(table: Table, clock: Column) -> Column | None:
    """Return the table's one column of dates, or None if it has none. Refuse a table with several."""
    columns = (Column(name, place, rank=SHARED_DATE) for place, name in enumerate(table.header[:MOST_NAMES]))
    payments = {column.place for column in payment_dates(table, candidates(table, "due"))}
    days = [column for column in columns if column.place not in payments and mostly(table, column, looks_like_date)]
    if len(days) > 1:
        names = " or ".join(repr(day.name) for day in days)
        raise option_error("column", f"the date for {clock.name!r} could be in {names}: give FIELD=DATE+TIME")
    return days[0] if days else None


def without_payment_dates(table: Table, found: list[Column]) -> list[Column]:
    payments = payment_dates(table, found)
    return [column for column in found if column not in payments]


def payment_dates(table: Table, ends: list[Column]) -> list[Column]:
    """Return the columns that are payment dates: a Due Date with no Due Time, beside a column of session ends."""
    dues = [column for column in ends if column.rank == DUE_RANK]
    has_end = any(column.rank >= UNPLUGGING_RANK and has_times(table, column) for column in ends)
    if not has_end or any(mostly(table, column, CLOCK.fullmatch) for column in dues):
        return []
    return [column for column in dues if plain(column.name) == "duedate" or has_days_alone(table, column)]


def has_days_alone(table: Table, column: Column) -> bool:
    dates = list(filter(looks_like_date, map(column.text, table.rows[:SAMPLE_ROWS])))
    return bool(dates) and all(map(bare_day, dates))


def has_times(table: Table, column: Column) -> bool:
    return mostly(table, column, lambda text: CLOCK.fullmatch(text) or looks_like_date(text))


def may_be_duration(table: Table, column: Column) -> bool:
    """Return whether a column may hold durations. Connection Time is an arrival or a duration, by the export."""
    return is_name_for("stay", plain(column.name)) and not mostly(table, column, is_timestamp)


def is_timestamp(text: str) -> bool:
    return looks_like_date(text) or bool(UNIX_TIME.match(text))


def without_durations(table: Table, found: list[Column]) -> list[Column]:
    doubtful = next((column for column in found if may_be_duration(table, column)), None)
    if doubtful is None:
        return found
    others = [column for column in found if column != doubtful]
    starts = [column for column in others if not has_days_alone(table, column)]
    ends = [column for column in candidates(table, "due") if not has_days_alone(table, column)]
    if any(adds_up(table, start, doubtful, end) for start in starts for end in ends):
        return others
    if any(is_counterpart(table, doubtful, end) for end in ends):
        return found
    if starts:
        return others
    if any(column.place != doubtful.place for column in candidates(table, "stay")):
        return found
    mend = "arrival=NAME or arrival=DATE+TIME"
    raise option_error("column", f"{doubtful.name!r} could be when a car came, or how long it stayed: give {mend}")


def is_counterpart(table: Table, connection: Column, end: Column) -> bool:
    """Return whether `end` is a Disconnect Time that is written in the same way as `connection`."""
    return (
        end.rank == UNPLUGGING_RANK
        and not mostly(table, end, is_timestamp)
        and mostly(table, end, CLOCK.fullmatch) == mostly(table, connection, CLOCK.fullmatch)
    )


def adds_up(table: Table, start: Column, duration: Column, end: Column) -> bool:
    """Return whether the start plus the duration equals the end in most rows."""
    fits = []
    for row in table.rows[:SAMPLE_ROWS]:
        minutes = [found for column in (start, duration, end) if (found := minutes_in(column.text(row))) is not None]
        if len(minutes) == 3:
            miss = (minutes[0] + minutes[1] - minutes[2]) % DAY
            fits.append(min(miss, DAY - miss) <= ROUNDING_MINUTES)
    return sum(fits) > len(fits) / 2


def minutes_in(text: str) -> int | None:
    if match := CLOCK.fullmatch(text):
        hour = int(match["hour"])
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"].lower() == "p")
        return hour * 60 + int(match["minute"] or 0)
    return int(text) if text.isdecimal() and len(text) < 10 else None
