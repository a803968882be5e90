"""A site: its fuses, points, limits and building, and the series that follow from them and from its bill."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from chargeplan.solver.inputs.errors import Fault, Input, refuse
from chargeplan.solver.inputs.fields import Numeric, one_message
from chargeplan.solver.inputs.times import NEVER, Moment, Time, ZoneName, minute_down, minute_up, time_fault
from chargeplan.solver.site.model.billing import Billing
from chargeplan.solver.site.model.hours import WallClock, possible_changes
from chargeplan.solver.site.model.series import (
    MAX_STEPS,
    Horizon,
    SeriesStep,
    Steps,
    dated_times,
    is_daily,
    place_in_order,
    series_faults,
    timing_of,
)

MAX_POINTS = 2_000
MAX_CIRCUITS = 200
MAX_LIMITS = 10_000
MAX_AMPS = 10_000  # loads are 16-bit numbers, and a limit in kW counts all three lines
MAX_CAR_AMPS = 1_000
FULL_KWH = 1e-7  # a car that lacks less than this is full
OCPP_PHASES = "RST"


def read_rotation(value: object) -> object:
    if not isinstance(value, str):
        return value
    if not 1 <= len(value) <= 3 or not set(value.upper()) <= set(OCPP_PHASES):
        raise ValueError('must be a list of lines such as [2, 3, 1], or the letters R, S and T, such as "STR"')
    return [OCPP_PHASES.index(letter) + 1 for letter in value.upper()]


Name = Annotated[str, Field(min_length=1, max_length=200)]
SiteLine = Annotated[int, Field(ge=1, le=3), Numeric]
Amps = Annotated[float, Field(ge=0, le=MAX_AMPS), Numeric]
CarAmps = Annotated[float, Field(gt=0, le=MAX_CAR_AMPS), Numeric]
LineAmps = Annotated[
    Amps | Annotated[list[Amps], Field(max_length=3)],
    one_message(f"must be a number from 0 to {MAX_AMPS:,}, or a list with one for each line"),
]
LineList = Annotated[list[SiteLine], Field(min_length=1, max_length=3)]
Rotation = Annotated[LineList, BeforeValidator(read_rotation, json_schema_input_type=LineList | str)]


def on_line(amps: float | list[float], line: int) -> float:
    return amps[line - 1] if isinstance(amps, list) else amps


class Circuit(Input):
    """A fuse below the main one."""

    id: Name
    parent: Name | None = Field(default=None, description="Leave it out for a circuit right under the main fuse.")
    max_amps: LineAmps


class Point(Input):
    """A socket, which takes one car at a time."""

    id: Name
    lines: Rotation = Field(description="The grid's lines in the order of the point's phases: [2, 3, 1], or \"STR\".")
    max_amps: CarAmps
    circuit: Name | None = None
    line_to_line: bool = Field(default=False, description="A car has one phase, between the point's two lines.")
    charge_point_id: Name | None = None
    connector_id: Annotated[int, Field(ge=1, lt=2**31), Numeric] | None = None


class SiteLimit(Input):
    """A limit on the chargers alone, always or for a time."""

    max_amps: Amps | None = None
    max_kw: Annotated[float, Field(ge=0, le=10**6), Numeric] | None = None
    circuit: Name | None = None
    line: SiteLine | None = Field(default=None, description="With `max_amps` only. Left out, it is each line.")
    since: Time | None = Field(default=None, alias="from")
    until: Time | None = None

    @model_validator(mode="after")
    def states_one_limit(self) -> Self:
        if (self.max_amps is None) == (self.max_kw is None):
            refuse([Fault(field="max_amps", message="give exactly one of max_amps and max_kw")])
        if self.line is not None and self.max_kw is not None:
            refuse([Fault(field="line", message="goes only with max_amps: max_kw counts all lines together")])
        return self

    def minutes(self, zone: str | None) -> tuple[int, int]:
        """Return the start and end of the limit, widened to whole minutes. An open end is -NEVER or NEVER."""
        since = -NEVER if self.since is None else minute_down(self.since, zone)
        return since, NEVER if self.until is None else minute_up(self.until, zone)


class BaseLoadStep(SeriesStep):
    amps: LineAmps


class Fuses(Input):
    """The fields of a site that say how much current may flow."""

    lines: SiteLine = 3
    volts: Annotated[float, Field(ge=1, le=1_000), Numeric] = Field(default=230, description="On one phase of a car.")
    timezone: ZoneName | None = Field(default=None, description="For times of day, and timestamps with no offset.")
    max_amps: LineAmps = Field(description="The main fuse.")
    max_imbalance_amps: Amps | None = Field(
        default=None, description="The most by which the chargers' loads on two lines may differ."
    )
    circuits: list[Circuit] | None = Field(default=None, max_length=MAX_CIRCUITS, fail_fast=True)
    points: list[Point] | None = Field(default=None, max_length=MAX_POINTS, fail_fast=True)
    limits: list[SiteLimit] | None = Field(default=None, max_length=MAX_LIMITS, fail_fast=True)
    base_load: list[BaseLoadStep] | None = Field(
        default=None, max_length=MAX_STEPS, fail_fast=True, description="The building without the chargers."
    )


class Site(Billing, Fuses):
    @model_validator(mode="after")
    def is_consistent(self) -> Self:
        refuse([*circuit_faults(self), *point_faults(self), *per_line_faults(self), *time_faults(self)])
        refuse(limit_faults(self))
        return self

    @property
    def line_numbers(self) -> range:
        return range(1, self.lines + 1)

    def series(self) -> dict[str, Sequence[SeriesStep]]:
        return {
            "base_load": self.base_load or [],
            "tariff": self.tariff or [],
            "solar": self.solar or [],
            "export_price": self.export_price if isinstance(self.export_price, list) else [],
        }

    def times(self) -> Iterator[tuple[str, Moment]]:
        """Yield (field, time) for the times of limits and known peaks, and for the first step of each dated series."""
        for index, limit in enumerate(self.limits or []):
            for name, time in (("from", limit.since), ("until", limit.until)):
                if time is not None:
                    yield f"limits[{index}].{name}", time
        for index, charge in enumerate(self.peak_charges or []):
            for place, peak in enumerate(charge.peaks_so_far or []):
                yield f"peak_charges[{index}].peaks_so_far[{place}].at", peak.at
        for name, series in self.series().items():
            for time in dated_times(series[:1]):
                yield f"{name}[0].from", time

    def kwh_per_amp_minute(self, phases: int = 1) -> float:
        return phases * self.volts / 60_000

    def fuses_above(self) -> dict[str | None, list[str | None]]:
        """Return each circuit's path to the main fuse: itself, its parent and so on, and last None."""
        parents = {circuit.id: circuit.parent for circuit in self.circuits or []}
        paths: dict[str | None, list[str | None]] = {None: [None]}
        for name in parents:
            path = paths[name] = [name]
            while (last := path[-1]) is not None:
                path.append(parents[last])
        return paths

    def prices(self, horizon: Horizon) -> Steps:
        """Return what a kWh from the grid costs in each minute: the tariff, if any, and the fees that apply."""
        tariff = self.in_minutes(self.tariff or [], [step.price for step in self.tariff or []], horizon)
        if not self.fees:
            return tariff
        since = possible_changes(self.fees, horizon, self.timezone)
        clock = WallClock.at(since, horizon, self.timezone)
        return tariff.plus(Steps(since, np.sum([fee.price * clock.is_in(fee) for fee in self.fees], axis=0)))

    def export_prices(self, horizon: Horizon) -> Steps:
        if not isinstance(self.export_price, list):
            return Steps.constant(self.export_price or 0)
        return self.in_minutes(self.export_price, [step.price for step in self.export_price], horizon)

    def solar_kw(self, horizon: Horizon) -> Steps:
        return self.in_minutes(self.solar or [], [step.kw for step in self.solar or []], horizon)

    def building_kw(self, horizon: Horizon) -> Steps:
        """Return the power of the building alone in each minute."""
        steps = self.base_load or []
        amps = [sum(on_line(step.amps, line) for line in self.line_numbers) for step in steps]
        return self.in_minutes(steps, np.multiply(amps, self.building_kw_per_amp).tolist(), horizon)

    def net_kw(self, horizon: Horizon) -> Steps:
        """Return the building's power less the solar in each minute. It is below 0 while the site feeds in."""
        return self.building_kw(horizon).plus(self.solar_kw(horizon), -1)

    @property
    def building_kw_per_amp(self) -> float:
        """Return the power of one amp on one line. Where points are line to line, `volts` is between two lines."""
        is_between_lines = any(point.line_to_line for point in self.points or [])
        return self.volts / 1000 / (math.sqrt(3) if is_between_lines else 1)

    def in_minutes(self, series: Sequence[SeriesStep], values: Sequence[float], horizon: Horizon) -> Steps:
        """Return a series' values by the minute, or 0 with no steps. One that begins in a minute covers all of it."""
        return timing_of(series, horizon, self.timezone).latest(values) if series else Steps.constant(0)

    def base_loads(self, horizon: Horizon) -> list[Steps]:
        """Return for each line the most that the building draws in each minute."""
        if not self.base_load:
            return [Steps.constant(0)] * self.lines
        timing = timing_of(self.base_load, horizon, self.timezone)
        return [timing.highest([on_line(step.amps, line) for step in self.base_load]) for line in self.line_numbers]

    def building_peak(self, line: int) -> float:
        return max((on_line(step.amps, line) for step in self.base_load or []), default=0)

    def clock_faults(self, sample_time: Moment) -> Iterator[Fault]:
        """Yield a fault for each of the site's times that does not suit cars with times like `sample_time`."""
        for field, time in self.times():
            if fault := time_fault(time, sample_time, self.timezone, "site"):
                yield Fault(field=field, message=fault)
        yield from self.calendar_faults(is_dated=not isinstance(sample_time, int | float))

    def calendar_faults(self, is_dated: bool) -> Iterator[Fault]:
        """Yield a fault for what cannot be placed in time: dates among plain minutes, or times of day with no zone."""
        if not is_dated:
            for field in self.fields_with_dates():
                yield Fault(field=field, message="goes by the calendar: give all times as timestamps, not as minutes")
        elif self.timezone is None:
            daily = [name for name, series in self.series().items() if is_daily(series)]
            for name in daily + ["fees"] * any(fee.since or fee.until for fee in self.fees or []):
                yield Fault(field="timezone", message=f"is required, to say when the times of day in {name} are")


def repeated_ids(name: str, ids: Sequence[str]) -> Iterator[Fault]:
    first_with: dict[str, int] = {}
    for index, one in enumerate(ids):
        if first_with.setdefault(one, index) != index:
            message = f"duplicate of {name}[{first_with[one]}].id: ids must be unique"
            yield Fault(field=f"{name}[{index}].id", ev=one if name == "evs" else None, message=message)


def circuit_faults(site: Site) -> Iterator[Fault]:
    circuits = site.circuits or []
    yield from repeated_ids("circuits", [circuit.id for circuit in circuits])
    parents = {circuit.id: circuit.parent for circuit in circuits}
    references = [(f"circuits[{index}].parent", circuit.parent) for index, circuit in enumerate(circuits)]
    references += [(f"points[{index}].circuit", point.circuit) for index, point in enumerate(site.points or [])]
    references += [(f"limits[{index}].circuit", limit.circuit) for index, limit in enumerate(site.limits or [])]
    for field, name in references:
        if name is not None and name not in parents:
            yield Fault(field=field, message=f"there is no circuit {name!r} in circuits")
    for index, circuit in enumerate(circuits):
        above = circuit.parent
        for _ in circuits:
            if above is None or above == circuit.id:
                break
            above = parents.get(above)
        if above == circuit.id:
            message = f"makes a loop: circuit {circuit.id!r} would be under itself"
            yield Fault(field=f"circuits[{index}].parent", message=message)


def point_faults(site: Site) -> Iterator[Fault]:
    points = site.points or []
    yield from repeated_ids("points", [point.id for point in points])
    first_with: dict[tuple[str, int], int] = {}
    for index, point in enumerate(points):
        field = f"points[{index}].lines"
        if max(point.lines) > site.lines:
            yield Fault(field=field, message=no_such_line(max(point.lines), site))
        elif len(set(point.lines)) < len(point.lines):
            yield Fault(field=field, message="must not name a line twice")
        elif point.line_to_line and len(point.lines) != 2:
            yield Fault(field=field, message="must be two lines, since the point is line_to_line")
        if point.charge_point_id is not None:
            first = first_with.setdefault((point.charge_point_id, point.connector_id or 1), index)
            if first != index:
                message = f"points[{first}] is already this connector of charge point {point.charge_point_id!r}"
                yield Fault(field=f"points[{index}].connector_id", message=message)


def no_such_line(line: int, site: Site) -> str:
    return f"there is no line {line}: the site has {'only line 1' if site.lines == 1 else f'lines 1 to {site.lines}'}"


def per_line_faults(site: Site) -> Iterator[Fault]:
    lists = (
        ("max_amps", [site.max_amps]),
        ("circuits[{}].max_amps", [circuit.max_amps for circuit in site.circuits or []]),
        ("base_load[{}].amps", [step.amps for step in site.base_load or []]),
    )
    for field, values in lists:
        for index, amps in enumerate(values):
            if isinstance(amps, list) and len(amps) != site.lines:
                message = f"give one number, or one for each of the {site.lines} lines"
                yield Fault(field=field.format(index), message=message)
                break


def time_faults(site: Site) -> Iterator[Fault]:
    if site.timezone is None and (dated := next(site.fields_with_dates(), None)):
        yield Fault(field="timezone", message=f"is required, since {dated} goes by the calendar")
    for name, series in site.series().items():
        yield from series_faults(name, series, site.timezone)
    times = list(site.times())
    for field, time in times:
        if fault := time_fault(time, times[0][1], site.timezone, "site"):
            yield Fault(field=field, message=fault)
            return


def limit_faults(site: Site) -> Iterator[Fault]:
    for index, limit in enumerate(site.limits or []):
        if limit.line is not None and limit.line > site.lines:
            yield Fault(field=f"limits[{index}].line", message=no_such_line(limit.line, site))
        if limit.since is None or limit.until is None:
            continue
        if place_in_order(limit.until, site.timezone) <= place_in_order(limit.since, site.timezone):
            yield Fault(field=f"limits[{index}].until", message="must be after from")
