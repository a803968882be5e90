"""A site's plan, of a job or live, laid out for drawing. The dashboard and the pictures both start from this."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from chargeplan.app.drawing.grid_power import GridLoading
from chargeplan.solver.inputs.times import Moment, PlannedTime
from chargeplan.solver.site.live.views import SiteConflict
from chargeplan.solver.site.model.plan import Period, ShortfallReason
from chargeplan.solver.site.model.series import Steps
from chargeplan.solver.site.model.wiring import Site, on_line
from chargeplan.solver.site.planner.grid import Row
from chargeplan.solver.site.planner.instance import UNLIMITED


class SiteBar(BaseModel):
    id: str
    point: str | None
    row: int = Field(description="Cars that are there at the same time have different rows; up to 40, all have.")
    lines: list[int]
    arrival: PlannedTime
    due: PlannedTime
    periods: list[Period]
    energy_kwh: float
    expected_kwh: float = Field(description="What it leaves with, by this plan.")
    shortfall_kwh: float
    shortfall_reason: ShortfallReason | None
    is_fixed: bool = False


class Curve(BaseModel):
    """Each value holds from its time until the next. The last time is the timeline's end."""

    times: list[PlannedTime]
    values: list[float | None]


class LineLoad(BaseModel):
    """The load on one line over time, in amps."""

    line: int
    max_amps: float
    building: Curve
    total: Curve = Field(description="The building and the chargers.")
    limit: Curve | None = Field(description="The total that limits on the chargers allow. Null where none holds.")


class CircuitLoad(BaseModel):
    id: str
    max_amps: float | list[float]
    headroom: Curve = Field(description="The amps that its fuse and its limits leave on its fullest line.")
    least_headroom_amps: float


class GridPower(BaseModel):
    """The whole site at its meter, in kW."""

    total: Curve = Field(description="The building and the chargers, less the solar. It is below 0 while feeding in.")
    without_chargers: Curve
    solar: Curve | None
    peak: Curve | None = Field(
        description="The mean power at which a window reaches the billed peak, or a live site's aim. Null with neither."
    )


class SiteTimeline(BaseModel):
    start: PlannedTime
    end: PlannedTime
    evs: list[SiteBar]
    lines: list[LineLoad]
    circuits: list[CircuitLoad] = Field(description="The one with the least headroom first.")
    power_kw: Curve | None = Field(description="Of the chargers. Only where the site has a limit in kW.")
    max_kw: Curve | None
    imbalance_amps: Curve | None = Field(description="Null with one line.")
    max_imbalance_amps: float | None
    price: Curve | None = Field(description="Of a kWh from the grid. Null with no tariff and no fees.")
    grid: GridPower | None = Field(default=None, description="Null with no solar and no peak charges.")
    now: PlannedTime | None = None
    conflicts: list[SiteConflict] = []


class Loading(NamedTuple):
    """A site's capacities, prices and drawn currents, from minute 0 until `minutes`."""

    minutes: int
    rows: list[Row]
    capacity: list[Steps]
    building: Sequence[Steps]
    price: Steps
    coefficients: NDArray[np.int8]  # [wiring, row]
    draws: Sequence[tuple[int, int, int, int]]  # as (wiring, start, end, amps)
    grid: GridLoading | None

    def loads(self) -> list[Steps]:
        """Return the chargers' load over time on each of `rows`."""
        wiring, start, end, amps = np.array(self.draws, np.int64).reshape(-1, 4).T
        edges, loads = np.stack([start, end]).clip(0), []
        for of_row in self.coefficients.T:
            counted = np.flatnonzero(of_row[wiring])
            added = of_row[wiring[counted]] * amps[counted]
            since, index = np.unique(np.append(edges[:, counted], 0), return_inverse=True)
            loads.append(Steps(since, np.bincount(index, np.concatenate([added, -added, [0]])).cumsum()))
        return loads


def combined(parts: Iterable[Steps], combine: Callable[..., NDArray[np.float64]]) -> Steps:
    """Return the parts merged into one step function by `combine`, a reduction such as `np.sum`."""
    parts = list(parts)
    since = np.unique(np.concatenate([part.since for part in parts]))
    return Steps(since, combine([part.at(since) for part in parts], axis=0))


def scaled(steps: Steps, factor: float) -> Steps:
    return Steps(steps.since, steps.values * factor)


def lay_out(site: Site, bars: list[SiteBar], loading: Loading, show: Callable[[int], Moment]) -> SiteTimeline:
    """Return the timeline with these bars and the loading's curves. `show` turns a loading's minute into a time."""

    def curve(steps: Steps) -> Curve:
        since, values = Steps(steps.since, steps.values.round(6) + 0.0).without_repeats()
        values = values[: since.searchsorted(loading.minutes)]
        times = [*map(show, since[: len(values)].tolist()), show(loading.minutes)]
        numbers = [value if value < np.inf else None for value in values.tolist()]
        return Curve.model_construct(times=times, values=[*numbers, numbers[-1]])

    loads = dict(zip(loading.rows, loading.loads(), strict=True))
    allowed = {
        row: Steps(since, np.where(values < UNLIMITED, values, np.inf))
        for row, (since, values) in zip(loading.rows, loading.capacity, strict=True)
    }
    on_lines = [loads[Row("fuse", None, line)] for line in site.line_numbers]
    lines = []
    for line, building, chargers in zip(site.line_numbers, loading.building, on_lines, strict=True):
        limit = allowed.get(Row("limit", None, line))
        lines.append(
            LineLoad(
                line=line,
                max_amps=on_line(site.max_amps, line),
                building=curve(building),
                total=curve(combined([building, chargers], np.sum)),
                limit=limit and curve(combined([building, limit], np.sum)),
            )
        )

    left: defaultdict[str | None, list[Steps]] = defaultdict(list)
    for row in loading.rows:
        if row.circuit is not None:
            room = combined([allowed[row], scaled(loads[row], -1)], np.sum)
            left[row.circuit].append(room if row.line else scaled(room, 1 / site.lines))  # kW count every line
    circuits = []
    for circuit in site.circuits or []:
        headroom = curve(combined(left[circuit.id], np.min))
        least = min(amps for amps in headroom.values if amps is not None)
        circuits.append(
            CircuitLoad(id=circuit.id, max_amps=circuit.max_amps, headroom=headroom, least_headroom_amps=least)
        )

    # Under a cap, show the imbalance that the cap applies to. At a live site it allows for unknown phases and readings.
    capped = [load for row, load in loads.items() if row.kind == "imbalance"]
    imbalance = combined(capped, np.max) if capped else combined(on_lines, np.ptp)
    power, kw_per_amp = Row("limit", None, None), site.volts / 1000
    grid = None
    if loading.grid:
        net_kw, solar_kw, peak_kw = loading.grid
        grid = GridPower(
            total=curve(net_kw.plus(loads[Row("meter", None, None)], kw_per_amp)),
            without_chargers=curve(net_kw),
            solar=curve(solar_kw) if site.solar else None,
            peak=curve(peak_kw) if np.isfinite(peak_kw.values).any() else None,
        )
    return SiteTimeline(
        start=show(0),
        end=show(loading.minutes),
        evs=bars,
        lines=lines,
        circuits=sorted(circuits, key=lambda circuit: circuit.least_headroom_amps),
        power_kw=curve(scaled(loads[power], kw_per_amp)) if power in loads else None,
        max_kw=curve(scaled(allowed[power], kw_per_amp)) if power in loads else None,
        imbalance_amps=curve(imbalance) if site.lines > 1 else None,
        max_imbalance_amps=site.max_imbalance_amps,
        price=curve(loading.price) if site.tariff or site.fees else None,
        grid=grid,
    )
