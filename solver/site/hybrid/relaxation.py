"""The linear relaxation, whose prices guide the annealing and bound both missing energy and cost.

Time is cut into cells, in which a car may take any current up to its most. The relaxation is solved by the
primal-dual hybrid gradient method (Chambolle and Pock, with their diagonal steps). However far that has come, `bound`
is exact for the tolls that it has reached, and so valid.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chargeplan.solver.compiled.arrays import Floats, Ints, Singles
from chargeplan.solver.compiled.kernel import at, inlined, kernel, subroutine
from chargeplan.solver.site.hybrid.goals import Tolls
from chargeplan.solver.site.model.series import Steps
from chargeplan.solver.site.planner.draft import Record, Records
from chargeplan.solver.site.planner.instance import Instance
from chargeplan.solver.site.planner.planner import Planner

CELLS_A_CAR = 60
LEAST_VARIABLES = 4_000  # a small site gets a cell for every stretch between two events
MOST_TOLLS = 2_000_000
STEP_RATIO = 12.0  # the step size of the amps against that of the tolls
BISECTIONS = 48

# A car on one of its wirings. Its variables lie one after the other, for the cells from `first_cell` on.
COLUMN = np.dtype(
    [
        ("ev", np.int64),
        ("first_cell", np.uint64),
        ("cells", np.uint64),
        ("first_variable", np.uint64),
        ("first_entry", np.uint64),
        ("end_entry", np.uint64),
        ("share", np.float64),  # of the car, which is spread over its wirings
        ("need", np.float64),  # amp-minutes
        ("last_minute", np.float64),  # the amps that it may be offered and not take
        ("minutes", np.float64),
        ("step", np.float64),
        ("value", np.float64),  # of an amp-minute
        ("rate", np.float64),  # turns a price into the cost of an amp-minute
        ("rent", np.float64),  # the price of its need: what an amp-minute gains it at the margin
        ("gain", np.float64),  # the most that it can gain under the tolls
    ]
)
ENTRY = np.dtype([("first_toll", np.uint64), ("coefficient", np.float32)], True)


class Program(NamedTuple):
    columns: Records
    entries: Records
    most: Singles  # of each variable: mean amps over its cell
    amps: Singles
    minutes: Floats  # of each cell
    price: Floats  # the lowest in each cell
    capacity: Singles  # [row × cell], as are the next three
    toll: Singles
    toll_step: Singles
    load: Singles
    scratch: Floats  # one for each cell


class Rows(NamedTuple):
    coefficients: NDArray[np.int8]  # [wiring, row]
    capacity: list[Steps]


def binding_rows(planner: Planner) -> Rows:
    rows = np.unique(planner.draft.terms["row"]).astype(np.int64)
    return Rows(planner.instance.coefficients[:, rows], [planner.instance.capacity[row] for row in rows])


def cell_edges(instance: Instance, rows: Rows, changes: Sequence[Ints], main_changes: Sequence[int]) -> Ints:
    """Return the minutes at which anything changes, thinned until the program is small enough.

    Stays are thinned first, then prices, capacities and each list of `changes`, and the `main_changes` last.
    """
    fleet = instance.fleet
    stays = np.unique([fleet.arrival, fleet.due])
    series = np.unique(np.concatenate([instance.price.since, *(steps.since for steps in rows.capacity)]))
    thinning, width = 1, max(len(rows.capacity), len(instance.coefficients))
    while True:
        kept = [stays[::thinning], *(minutes[:: max(1, thinning // 16)] for minutes in (series, *changes))]
        edges = np.unique(np.concatenate([[0, instance.minutes, *main_changes[:: max(1, thinning // 1024)]], *kept]))
        edges = edges[edges <= instance.minutes]
        cells = (edges.searchsorted(fleet.due) - edges.searchsorted(fleet.arrival)).sum()
        if cells <= max(LEAST_VARIABLES, CELLS_A_CAR * instance.size) and len(edges) * width <= MOST_TOLLS:
            return np.asarray(edges)
        thinning *= 2


def build_program(planner: Planner, rows: Rows, edges: Ints) -> Program:
    instance, fleet = planner.instance, planner.instance.fleet
    minutes, cells = np.diff(edges).astype(np.float64), len(edges) - 1

    choices = fleet.choices * (planner.reach > 0)
    ev = np.repeat(np.arange(instance.size), choices)
    columns = np.zeros(len(ev), COLUMN)
    first = edges.searchsorted(fleet.arrival[ev], side="right") - 1
    counts = edges.searchsorted(fleet.due[ev]) - first
    columns["ev"], columns["first_cell"], columns["cells"] = ev, first, counts
    columns["first_variable"] = starts = np.cumsum(counts) - counts
    columns["share"], columns["minutes"] = 1 / choices[ev], edges[first + counts] - edges[first]
    columns["need"] = np.minimum(planner.reach, fleet.energy_kwh / fleet.kwh_per_amp_minute)[ev]
    columns["last_minute"] = (fleet.max_amps * (planner.reach >= fleet.amp_minutes()))[ev]

    choice = np.arange(len(ev)) - (np.cumsum(choices) - choices)[ev]
    table = rows.coefficients[fleet.wiring[ev] + choice]
    column, row = np.nonzero(table)
    entries = np.zeros(len(column), ENTRY)
    entries["first_toll"], entries["coefficient"] = row * cells + first[column], table[column, row]
    bounds = np.searchsorted(column, np.arange(len(ev) + 1))
    columns["first_entry"], columns["end_entry"] = bounds[:-1], bounds[1:]
    size = np.abs(entries["coefficient"])
    columns["step"] = STEP_RATIO / (1 + np.bincount(column, size, len(ev)))
    all_cells = len(rows.capacity) * cells
    rises, falls = (np.bincount(row * cells + edge[column], size, all_cells + 1) for edge in (first, first + counts))
    toll_step = 1 / (STEP_RATIO * np.maximum(1, np.cumsum(rises - falls)[:-1]))

    owner = np.repeat(ev, counts)
    cell = np.arange(len(owner)) + np.repeat(first - starts, counts)
    there = np.minimum(edges[cell + 1], fleet.due[owner]) - np.maximum(edges[cell], fleet.arrival[owner])
    most = rounded_up(fleet.max_amps[owner] * there / minutes[cell])
    usable = [steps.at_least(0) for steps in rows.capacity]
    capacity = rounded_up(np.array([np.diff(steps.sum_before(edges)) / minutes for steps in usable]).ravel())
    price = lowest_in_cells(instance.price, edges)
    tolls = np.zeros_like(capacity), toll_step.astype(np.float32), np.zeros_like(capacity)
    return Program(columns, entries, most, np.zeros_like(most), minutes, price, capacity, *tolls, np.zeros(cells))


def lowest_in_cells(steps: Steps, edges: Ints) -> Floats:
    return np.minimum.reduceat(steps.at(np.arange(edges[-1])), edges[:-1])


def rounded_up(numbers: Floats) -> Singles:
    singles = numbers.astype(np.float32)
    return np.asarray(np.where(singles < numbers, np.nextafter(singles, np.float32(np.inf)), singles), np.float32)


class Relaxation:
    """A linear program that maximises the value of the energy less its cost."""

    def __init__(
        self, planner: Planner, rows: Rows | None = None, changes: Sequence[Ints] = (), main_changes: Sequence[int] = ()
    ) -> None:
        rows = rows or binding_rows(planner)
        self.edges, self.coefficients = cell_edges(planner.instance, rows, changes, main_changes), rows.coefficients
        self.program, self.fleet = build_program(planner, rows, self.edges), planner.instance.fleet
        self.scale = 1.0  # makes the value of a usual amp-minute 1
        self.spreads = 0

    def aim_at(self, value: Floats, price_factor: float) -> None:
        """Set what a kWh is worth to each car, and what the prices count for. The tolls so far are the start."""
        self.set_values(value, price_factor, self.usual_worth(value))

    def usual_worth(self, value: Floats) -> float:
        """Return what a usual amp-minute is worth, if a kWh is worth so much to each car."""
        ev = self.program.columns["ev"]
        return float(self.fleet.kwh_per_amp_minute[ev].min() * np.exp(np.log(value[ev]).mean()))

    def set_values(self, value: Floats, price_factor: float, scale: float) -> None:
        columns, self.scale = self.program.columns, scale
        kwh = self.fleet.kwh_per_amp_minute[columns["ev"]]
        columns["value"], columns["rate"] = kwh * value[columns["ev"]] / scale, kwh * price_factor / scale

    def improve(self, iterations: int) -> None:
        iterate(self.program, iterations)

    def bound(self) -> float:
        """Return an upper bound on any plan's gain, and move some of each car's share to its best wiring."""
        program, columns = self.program, self.program.columns
        find_gains(program)
        best = np.full(len(self.fleet.arrival), 0.0)
        np.maximum.at(best, columns["ev"], columns["gain"])
        is_best = columns["gain"] >= best[columns["ev"]] * (1 - 1e-3)
        self.spreads += 1
        target = is_best / np.bincount(columns["ev"], is_best)[columns["ev"]]
        columns["share"] += (target - columns["share"]) / (self.spreads + 2)
        paid = (program.toll.astype(np.float64) * program.capacity).reshape(-1, len(program.minutes))
        return float((best.sum() + (paid * program.minutes).sum()) * self.scale)

    def row_tolls(self) -> Floats:
        return self.program.toll.reshape(-1, len(self.edges) - 1).astype(np.float64)

    def tolls(self) -> Tolls:
        minutes, of_wiring = np.diff(self.edges), self.coefficients @ self.row_tolls() * self.scale
        return Tolls(np.repeat(np.arange(len(minutes)), minutes), np.ascontiguousarray(of_wiring))

    def marginal_values(self, value: Floats) -> Floats:
        """Return what the last kWh costs each car, in price and tolls."""
        columns = self.program.columns
        rent = np.bincount(columns["ev"], columns["rent"] * columns["share"], len(value))
        return np.asarray(value - rent * self.scale / self.fleet.kwh_per_amp_minute)


@inlined
def find_margins(program: Program, column: Record) -> None:
    """Put into `scratch` what an amp-minute gains the column in each of its cells."""
    margin, cells, first_cell, value, rate = program.scratch, column.cells, column.first_cell, column.value, column.rate
    for cell in range(cells):
        margin[cell] = value - rate * program.price[first_cell + cell]
    for index in range(column.first_entry, column.end_entry):
        first, coefficient = program.entries[index].first_toll, program.entries[index].coefficient
        for cell in range(cells):
            margin[cell] -= coefficient * np.float64(program.toll[first + cell])


@kernel
def iterate(program: Program, iterations: int) -> None:
    for _ in range(iterations):
        move_amps(program)
        move_tolls(program)


@subroutine
def move_amps(program: Program) -> None:
    """Take one step with the cars' amps and rents, and add their extrapolated amps to the rows' load."""
    scratch, load = program.scratch, program.load
    for column in program.columns:
        find_margins(program, column)
        cells, first, first_cell = column.cells, column.first_variable, column.first_cell
        step, rent, share, taken = column.step, column.rent, column.share, 0.0
        for cell in range(cells):
            before = program.amps[first + cell]
            after = min(max(before + step * (scratch[cell] - rent), 0.0), share * program.most[first + cell])
            program.amps[first + cell], scratch[cell] = after, 2 * after - before
        for cell in range(cells):
            taken += scratch[cell] * program.minutes[first_cell + cell]
        column.rent = max(0.0, rent + (taken - share * column.need) / (STEP_RATIO * column.minutes))
        for index in range(column.first_entry, column.end_entry):
            first, coefficient = program.entries[index].first_toll, program.entries[index].coefficient
            for cell in range(cells):
                load[first + cell] += coefficient * np.float32(scratch[cell])


@subroutine
def move_tolls(program: Program) -> None:
    """Take one step with the tolls, and clear the rows' load."""
    load, toll = program.load, program.toll
    for index in range(at(len(toll))):
        excess = load[index] - program.capacity[index]
        toll[index], load[index] = max(np.float32(0), toll[index] + program.toll_step[index] * excess), 0


@kernel
def find_gains(program: Program) -> None:
    """Set each column's `gain` to a bound on what it gains alone. Any rent gives one; bisection finds the best."""
    margin = program.scratch
    for column in program.columns:
        find_margins(program, column)
        first, first_cell, low, high, support = column.first_variable, column.first_cell, 0.0, 0.0, 0.0
        for cell in range(column.cells):
            high = max(high, margin[cell])
            support = max(support, margin[cell] - column.value + column.rate * program.price[first_cell + cell])
        least = np.inf
        for bisection in range(BISECTIONS):
            rent = (low + high) / 2 if bisection else 0.0
            taken, gain = 0.0, rent * column.need
            for cell in range(column.cells):
                amount = (margin[cell] > rent) * program.most[first + cell] * program.minutes[first_cell + cell]
                taken, gain = taken + amount, gain + amount * (margin[cell] - rent)
            least = min(least, gain)
            low, high = (rent, high) if taken > column.need else (low, rent)
            if high == 0:
                break
        # In its last minute a car supports other lines with amps that it does not take.
        column.gain = least + support * column.last_minute
