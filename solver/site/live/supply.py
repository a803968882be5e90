"""What a site's set-up allows, worked out once a day, so that an event pays nothing for long series."""

import math
from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from chargeplan.solver.inputs.times import DAY
from chargeplan.solver.site.live.bill.series import BillSeries
from chargeplan.solver.site.model.problem import Connection
from chargeplan.solver.site.model.series import Horizon, Steps
from chargeplan.solver.site.model.wiring import Point, Site, on_line
from chargeplan.solver.site.planner.grid import Grid, whole
from chargeplan.solver.site.planner.instance import UNLIMITED

HORIZON_MINUTES = 7 * DAY  # nothing is planned further ahead

# How a car's offer counts toward the imbalance: in full, only where it adds, or on some of its lines alone.
Counted = Literal["offered", "adding"] | tuple[int, ...]


class Supply:
    """The rows, their capacities and the prices, from the start of one day on."""

    def __init__(self, site: Site, day: int, is_dated: bool, unknown_phases: bool) -> None:
        self.site, self.horizon = site, Horizon(day * DAY, 2 * DAY + HORIZON_MINUTES, is_dated)
        self.base_loads, self.prices = site.base_loads(self.horizon), site.prices(self.horizon)
        self.grid = Grid(site, self.horizon, self.base_loads, unknown_phases)
        self.is_imbalance = np.array([row.kind == "imbalance" for row in self.grid.rows])
        self.known: dict[tuple[Connection, bool, Counted], NDArray[np.int8]] = {}

    def coefficients(self, connection: Connection, phases_are_known: bool, counted: Counted) -> NDArray[np.int8]:
        if (key := (connection, phases_are_known, counted)) not in self.known:
            found = self.grid.coefficients(connection, phases_are_known)
            if isinstance(counted, tuple):
                found = found * ~self.is_imbalance + self.imbalance_of(Connection(None, counted, len(counted)))
            elif counted == "adding":
                found[self.is_imbalance & (found < 0)] = 0
            self.known[key] = found
        return self.known[key]

    def imbalance_of(self, connection: Connection) -> NDArray[np.int8]:
        return np.asarray(self.coefficients(connection, True, "offered") * self.is_imbalance, np.int8)

    def reserve(self, points: Sequence[Point]) -> NDArray[np.int64]:
        """Return what these points take of each fuse and limit, if each gives its most on all its lines."""
        reserve = np.zeros(len(self.grid.rows), np.int64)
        for point in points:
            connection = Connection(point.circuit, tuple(point.lines), 1 if point.line_to_line else len(point.lines))
            reserve += self.coefficients(connection, True, "offered").astype(np.int64) * math.ceil(point.max_amps)
        return np.where([row.kind in ("fuse", "limit") for row in self.grid.rows], reserve, 0)

    def price(self, origin: int) -> Steps:
        return self.prices.from_minute(origin - self.horizon.origin)

    def capacity(self, origin: int, building: Sequence[Steps] = ()) -> list[Steps]:
        """Return each row's capacity with `origin` as minute 0. `building` replaces the set-up's base load."""
        capacity = [steps.from_minute(origin - self.horizon.origin) for steps in self.grid.capacity]
        for index, load in enumerate(building):  # the main fuse has the first rows
            capacity[index] = whole(Steps(load.since, on_line(self.site.max_amps, index + 1) - load.values))
        return capacity

    def usual_capacity(self, horizon: Horizon) -> list[Steps]:
        """Return each row's capacity over a longer horizon: the main fuse's by its series, and no limits."""
        grid = Grid(self.site.model_copy(update={"limits": None}), horizon)
        found = dict(zip(grid.rows, grid.capacity, strict=True))
        usual = Steps.constant(UNLIMITED)
        return [found.get(row, usual) for row in self.grid.rows]


class Wiring:
    def __init__(self, site: Site) -> None:
        self.points: dict[str | None, Point] = {point.id: point for point in site.points or []}
        self.cars: dict[Hashable, Any] = {}  # what `SiteState.car` has worked out
        self.supply = lru_cache(maxsize=4)(lambda *arguments: Supply(site, *arguments))
        self.series_over = lru_cache(maxsize=4)(lambda horizon: BillSeries.of(site, horizon))

    def bill_series(self, horizon: Horizon) -> BillSeries:
        """Return the bill's series over a horizon. Those that begin on the same day are worked out once."""
        start = horizon.origin // DAY * DAY
        minutes = max(2 * DAY + HORIZON_MINUTES, horizon.origin + horizon.minutes - start)
        return self.series_over(Horizon(start, minutes, horizon.is_dated)).from_minute(horizon.origin - start)
