"""The `from` and `until` that keep a part of a file."""

import math
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple, TypeVar

from chargeplan.app.reading.options import DateOrder, ReadOptions
from chargeplan.app.reading.questions import Questions
from chargeplan.app.reading.times.dates import order_of, parse_date
from chargeplan.solver.inputs.errors import InvalidInputError
from chargeplan.solver.inputs.times import Moment, minute_down
from chargeplan.solver.site.model.problem import SiteEv
from chargeplan.solver.station.problem import Ev

Car = TypeVar("Car", Ev, SiteEv)


class Period(NamedTuple):
    """The range of arrival minutes to keep, from `since` up to but not including `until`."""

    since: float
    until: float
    zone: str | None

    @property
    def is_bounded(self) -> bool:
        return self.since > -math.inf or self.until < math.inf

    def holds(self, arrival: Moment) -> bool:
        return not self.is_bounded or self.since <= minute_down(arrival, self.zone) < self.until


def period_of(
    options: ReadOptions, is_dated: bool, zone: str | None, questions: Questions, file_order: DateOrder | None = None
) -> Period:
    def date(text: str, zone: str | None) -> datetime:
        """Return the date, read in the given order, or else in the order that it proves, or else in the file's."""
        if options.date_order:
            with suppress(ValueError):
                return parse_date(text, options.date_order, zone)
        try:
            order = order_of([text])
        except InvalidInputError as error:
            if not (order := options.date_order or file_order):
                questions.ask_once(error)
        return parse_date(text, order, zone)

    def minute(option: str, text: str | None, no_bound: float, zone: str | None = zone) -> float:
        if not text:
            return no_bound
        try:
            return minute_down(date(text, zone), None) if is_dated else float(text)
        except ValueError as error:
            if isinstance(error, InvalidInputError) and error.faults[0].field == "timezone":
                questions.ask_once(error)
                return minute(option, text, no_bound, "UTC")
            kind = "a date such as 2027-03-01 or 2027-03-01T18:00" if is_dated else "a number of minutes"
            questions.ask(option, f"must be {kind}, like the file's own times")
            return no_bound

    return Period(minute("from", options.since, -math.inf), minute("until", options.until, math.inf), zone)


def arriving_in_period(evs: list[Car], options: ReadOptions, zone: str | None) -> list[Car]:
    """Return the cars that arrive between the options `from` and `until`."""
    if not evs:
        return evs
    period = period_of(options, isinstance(evs[0].arrival, datetime), zone, questions := Questions())
    questions.refuse_if_any()
    return [ev for ev in evs if period.holds(ev.arrival)]
