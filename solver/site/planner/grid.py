"""From a site's fuses, limits and imbalance cap to linear rows, and from a problem to an instance."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from chargeplan.solver.site.model.problem import Connection, RoundedEv, SiteProblem
from chargeplan.solver.site.model.series import Horizon, Steps
from chargeplan.solver.site.model.wiring import Site, on_line
from chargeplan.solver.site.planner.instance import UNLIMITED, Fleet, Instance
from chargeplan.solver.site.planner.meter import meter_of

ROUNDING = 1e-9  # 16.1 - 0.1 amps are 16


class Row(NamedTuple):
    kind: Literal["fuse", "limit", "imbalance", "meter"]
    circuit: str | None  # None for the whole site
    line: int | None  # None for the meter and for a limit in kW, which count amps × phases
    lighter_line: int | None = None  # an imbalance is the load on `line` less the load on this one
    first_lines_only: bool = False  # an imbalance as it would be if cars of unknown phases had only one


class Grid:
    """A site's rows over a horizon.

    `base_loads`, one for each line, stand in for the site's series. With `unknown_phases`, each imbalance has a
    second row, for the case that the cars of unknown phases all draw on their first line alone.
    """

    def __init__(
        self, site: Site, horizon: Horizon, base_loads: Sequence[Steps] | None = None, unknown_phases: bool = False
    ) -> None:
        found = [
            *fuse_rows(site, base_loads or site.base_loads(horizon)),
            *limit_rows(site, horizon),
            *imbalance_rows(site, unknown_phases),
        ]
        if site.has_more_than_a_tariff:
            found.append((Row("meter", None, None), Steps.constant(UNLIMITED)))
        self.rows = [row for row, _ in found]
        self.capacity = [whole(steps) for _, steps in found]
        self.fuses_above = site.fuses_above()
        self.rows_of: defaultdict[str | None, list[int]] = defaultdict(list)
        for index, row in enumerate(self.rows):
            self.rows_of[row.circuit].append(index)

    def coefficients(self, connection: Connection, phases_are_known: bool = True) -> NDArray[np.int8]:
        """Return what one amp of a car adds to each row. For unknown phases, pass a connection with all lines."""
        found = np.zeros(len(self.rows), np.int8)
        has_one_phase = phases_are_known or connection.phases == 1
        fewest_lines = connection.lines if has_one_phase else connection.lines[:1]
        for circuit in self.fuses_above[connection.circuit]:
            for index in self.rows_of[circuit]:
                row = self.rows[index]
                lines = fewest_lines if row.first_lines_only else connection.lines
                on_lines = (row.line in lines) - (row.lighter_line in lines)
                found[index] = connection.phases if row.line is None else on_lines
        return found


def whole(steps: Steps) -> Steps:
    """Return capacities rounded down to whole amps, from 0 to `UNLIMITED`."""
    return Steps(steps.since, np.floor(steps.values + ROUNDING).clip(0, UNLIMITED)).without_repeats()


def fuse_rows(site: Site, base_loads: Sequence[Steps]) -> Iterator[tuple[Row, Steps]]:
    """Yield the row of each fuse on each line, with the amps that it leaves the cars."""
    for line, base in zip(site.line_numbers, base_loads, strict=True):
        yield Row("fuse", None, line), Steps(base.since, on_line(site.max_amps, line) - base.values)
    for circuit in site.circuits or []:
        for line in site.line_numbers:
            yield Row("fuse", circuit.id, line), Steps.constant(on_line(circuit.max_amps, line))


def limit_rows(site: Site, horizon: Horizon) -> Iterator[tuple[Row, Steps]]:
    cuts: defaultdict[Row, list[tuple[float, int, int]]] = defaultdict(list)
    for limit in site.limits or []:
        since, until = (
            min(max(minute - horizon.origin, 0), horizon.minutes) for minute in limit.minutes(site.timezone)
        )
        if since == until:
            continue
        if limit.max_amps is None:
            cuts[Row("limit", limit.circuit, None)].append(((limit.max_kw or 0) * 1000 / site.volts, since, until))
        else:
            for line in [limit.line] if limit.line else site.line_numbers:
                cuts[Row("limit", limit.circuit, line)].append((limit.max_amps, since, until))
    for row, of_row in cuts.items():
        edges = np.unique([0, *(minute for _, *minutes in of_row for minute in minutes)])
        values = np.full(len(edges), float(UNLIMITED))
        for most, since, until in sorted(of_row, reverse=True):
            values[edges.searchsorted(since) : edges.searchsorted(until)] = most
        yield row, Steps(edges, values)


def imbalance_rows(site: Site, unknown_phases: bool) -> Iterator[tuple[Row, Steps]]:
    if site.max_imbalance_amps is None:
        return
    for first_lines_only in (False, True) if unknown_phases else (False,):
        for line, lighter_line in permutations(site.line_numbers, 2):
            yield Row("imbalance", None, line, lighter_line, first_lines_only), Steps.constant(site.max_imbalance_amps)


class Translation(NamedTuple):
    """A problem's instance, with what it takes to put a plan back into the problem's terms."""

    instance: Instance
    horizon: Horizon
    rows: list[Row]
    stays: list[RoundedEv]


def translate(problem: SiteProblem) -> Translation:
    site, stays = problem.site, problem.stays()
    horizon = problem.horizon(stays)
    grid = Grid(site, horizon)
    wirings: dict[tuple[Connection, ...], tuple[int, int]] = {}
    coefficients: list[NDArray[np.int8]] = []
    for stay in stays:
        if stay.connections not in wirings:
            # A car that draws on every line has nothing to choose.
            distinct = stay.connections[:1] if len(stay.connections[0].lines) == site.lines else stay.connections
            wirings[stay.connections] = len(coefficients), len(distinct)
            coefficients += map(grid.coefficients, distinct)
    numbers = np.array([(*stay[:4], *wirings[stay.connections]) for stay in stays], np.int64).reshape(-1, 6)
    arrival, due, min_amps, max_amps, wiring, choices = numbers.T.copy()
    fleet = Fleet(
        arrival=arrival - horizon.origin,
        due=due - horizon.origin,
        energy_kwh=np.array([ev.energy_kwh for ev in problem.evs], np.float64),
        kwh_per_amp_minute=np.array([site.kwh_per_amp_minute(stay.connections[0].phases) for stay in stays]),
        min_amps=min_amps,
        max_amps=max_amps,
        can_pause=np.array([ev.can_pause for ev in problem.evs], np.bool_),
        weight=np.array([ev.weight for ev in problem.evs], np.float64),
        wiring=wiring,
        choices=choices,
        amps_now=np.zeros(len(stays), np.int64),
    )
    table = np.array(coefficients, np.int8).reshape(-1, len(grid.rows))
    instance = Instance(fleet, table, grid.capacity, site.prices(horizon), meter_of(site, horizon))
    return Translation(instance, horizon, grid.rows, stays)
