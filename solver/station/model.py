"""A station: its lines, and the limits on them."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from chargeplan.solver.inputs.errors import Fault, Input, refuse
from chargeplan.solver.inputs.fields import MAX_ACTIVE, MAX_POINTS, Count, Line, Numeric, Points, Positive
from chargeplan.solver.inputs.times import NEVER, Moment, Time, ZoneName, exact, minute_down, minute_up, time_fault

MAX_LINE_LIMITS = 10_000


class LineLimit(Input):
    """Lowers `max_active` on one line or all, always or for a time."""

    max_active: Count
    line: Line | None = None
    since: Time | None = Field(default=None, alias="from")
    until: Time | None = None


class Cap(NamedTuple):
    """A line limit in whole minutes."""

    since: int
    until: int
    line: int | None
    max_active: int


class Station(Input):
    lines: Line = Field(default=3, description="L, the number of lines.")
    max_active: Annotated[int, Field(ge=1, le=MAX_ACTIVE), Numeric] = Field(
        description="N, the most cars that charge at once on one line."
    )
    max_imbalance: Annotated[float, Field(ge=0, le=1), Numeric] = Field(
        description="Δ: the loads of any two lines differ by at most K = floor(Δ·N)."
    )
    points_per_line: Points | None = Field(default=None, description="The most cars on a line, for all or for each.")
    line_limits: list[LineLimit] | None = Field(default=None, max_length=MAX_LINE_LIMITS, fail_fast=True)
    charger_kw: Positive | None = Field(default=None, description="Turns `energy_kwh` into minutes.")
    timezone: ZoneName | None = Field(default=None, description="The IANA zone of timestamps without an offset.")

    @property
    def imbalance_cap(self) -> int:
        """Return K, the most by which two lines' loads may differ. With one line it is N, and never binds."""
        return self.max_active if self.lines == 1 else math.floor(exact(self.max_imbalance) * self.max_active)

    @property
    def spread(self) -> int:
        """Return `imbalance_cap`. This is the name that the library was released with."""
        return self.imbalance_cap

    def points(self) -> list[int]:
        if isinstance(self.points_per_line, list):
            return self.points_per_line
        return [MAX_POINTS if self.points_per_line is None else self.points_per_line] * self.lines

    def caps(self) -> list[Cap]:
        """Return the line limits, each widened to whole minutes."""
        return [
            Cap(
                -NEVER if limit.since is None else minute_down(limit.since, self.timezone),
                NEVER if limit.until is None else minute_up(limit.until, self.timezone),
                limit.line,
                limit.max_active,
            )
            for limit in self.line_limits or []
        ]

    def closed_lines(self) -> set[int]:
        """Return the lines that a limit of 0 closes for good."""
        closing = [limit.line for limit in self.line_limits or [] if limit.max_active == 0 and limit.until is None]
        return {line for line in range(1, self.lines + 1) if line in closing or None in closing}

    def times(self) -> Iterator[tuple[str, Moment]]:
        for index, limit in enumerate(self.line_limits or []):
            for name, time in (("from", limit.since), ("until", limit.until)):
                if time is not None:
                    yield f"line_limits[{index}].{name}", time

    @model_validator(mode="after")
    def is_consistent(self) -> Self:
        refuse(station_faults(self))
        return self


def station_faults(station: Station) -> Iterator[Fault]:
    if station.imbalance_cap == 0:
        smallest = math.ceil(Fraction(10**6, station.max_active)) / 10**6
        yield Fault(
            field="max_imbalance",
            message=f"floor({station.max_imbalance:g} × {station.max_active}) is 0, so no single car could start; "
            f"the smallest max_imbalance that works is {smallest:g}",
        )
    if len(station.points()) != station.lines:
        yield Fault(field="points_per_line", message=f"give one number, or one for each of the {station.lines} lines")
    times = list(station.times())
    refuse(
        Fault(field=field, message=fault)
        for field, time in times
        if (fault := time_fault(time, times[0][1], station.timezone))
    )
    for index, cap in enumerate(station.caps()):
        if (cap.line or 0) > station.lines:
            yield Fault(field=f"line_limits[{index}].line", message=f"the station has lines 1 to {station.lines}")
        if cap.until <= cap.since:
            yield Fault(field=f"line_limits[{index}].until", message="must be after from")
