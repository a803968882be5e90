"""The `from` and `until` that keep a part of a file."""

import math
from typing import NamedTuple

from app.reading.dates import order_of, parse_date
from app.reading.options import ReadOptions, unsettled
from solver.inputs.errors import InvalidInputError
from solver.inputs.times import Moment, minute_down


class Period(NamedTuple):
    since: float
    until: float
    zone: str | None

    def holds(self, arrival: Moment) -> bool:
        return self.since <= minute_down(arrival, self.zone) < self.until


def period_of(options: ReadOptions, is_dated: bool, zone: str | None) -> Period:
    def minute(option: str, text: str) -> float:
        try:
            return minute_down(parse_date(text, order_of([text]), zone), None) if is_dated else float(text)
        except ValueError as error:
            if isinstance(error, InvalidInputError) and error.faults[0].field == "timezone":
                raise
            kind = "a date such as 2027-03-01 or 2027-03-01T18:00" if is_dated else "a number of minutes"
            raise unsettled(option, f"must be {kind}, like the file's own times") from None

    since = minute("from", options.since) if options.since else -math.inf
    return Period(since, minute("until", options.until) if options.until else math.inf, zone)
