"""Noticing a file in which a spreadsheet has swapped day and month wherever it could: up to the 12th."""

from datetime import datetime, timedelta

LONGEST_USUAL_STAY = timedelta(days=7)


class SwappedDates:
    """A detector of swapped days and months, from overnight stays that last for weeks or end before they begin."""

    def __init__(self) -> None:
        self.telling = 0
        self.suspect_rows: list[int] = []

    def record_stay(self, row_number: int, arrival: datetime, due: datetime) -> None:
        if (arrival.day > 12 and due.day > 12) or arrival.date() == due.date():
            return
        self.telling += 1
        if not is_usual(due - arrival) and is_usual(swapped(due) - swapped(arrival)):
            self.suspect_rows.append(row_number)

    def warning(self) -> str | None:
        """Return a warning if enough stays look swapped, and otherwise None."""
        if len(self.suspect_rows) < max(2, self.telling / 10):
            return None
        return (
            f"day and month look swapped in dates up to the 12th. {len(self.suspect_rows):,} stays, the first in row "
            f"{self.suspect_rows[0]}, last for weeks or end before they begin, and would be short the other way "
            "round. Others may be on the wrong day. The dates are taken as written: check them at their source"
        )


def is_usual(stay: timedelta) -> bool:
    return timedelta() <= stay <= LONGEST_USUAL_STAY


def swapped(time: datetime) -> datetime:
    return time.replace(month=time.day, day=time.month) if time.day <= 12 else time
