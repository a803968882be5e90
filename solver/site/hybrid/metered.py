"""The relaxation of a site that has solar or peak charges: the cars' program, joined to that of the meter."""

import numpy as np

from chargeplan.solver.compiled.arrays import Floats
from chargeplan.solver.compiled.kernel import kernel
from chargeplan.solver.site.hybrid.imports import Imports, build_imports, move_imports, peak_tolls
from chargeplan.solver.site.hybrid.peak_steps import PeakSteps
from chargeplan.solver.site.hybrid.relaxation import (
    STEP_RATIO,
    Program,
    Relaxation,
    Rows,
    binding_rows,
    lowest_in_cells,
    move_amps,
    move_tolls,
)
from chargeplan.solver.site.planner.meter import METER_ROW, Windows
from chargeplan.solver.site.planner.planner import Planner

IMPORT_STEP = 0.5  # the step size of a cell's import against that of all its cars together
ROUNDING = 1e-6  # of single precision


class MeteredRelaxation(Relaxation):
    """A relaxation with one more row, the last: the cars take no more than the spare solar and what is imported.

    The cars pay what the solar would have earned, and the imports pay the rest of the price. Where feeding in pays
    more than buying costs, the cars pay only the price of buying, which keeps the bound true.
    """

    def __init__(self, planner: Planner, peaks: list[Windows]) -> None:
        instance, meter = planner.instance, planner.instance.meter
        assert meter is not None
        coefficients, capacity = binding_rows(planner)
        rows = Rows(np.column_stack([coefficients, instance.coefficients[:, METER_ROW]]), [*capacity, meter.spare_amps])
        changes = [meter.export_price.since, *(windows.starts.clip(0) for windows in peaks)]
        super().__init__(planner, rows, changes, [edge for windows in peaks for edge in windows.changes().tolist()])
        self.peaks, self.kw_per_amp, self.price_factor = peaks, meter.kw_per_amp, 0.0
        program, self.import_row = self.program, slice(-(len(self.edges) - 1), None)

        self.has_sun = program.capacity[self.import_row] > 0
        self.premium = np.maximum(0, program.price - lowest_in_cells(meter.export_price, self.edges)) * self.has_sun
        program.price[:] -= self.premium
        cars_in_cells = 1 / (STEP_RATIO * program.toll_step[self.import_row])
        step = IMPORT_STEP * STEP_RATIO * float(cars_in_cells.mean()) / (1 + len(peaks))
        program.toll_step[self.import_row] = 1 / (STEP_RATIO * cars_in_cells + step * (1 + len(peaks)))
        self.imports = build_imports(instance, peaks, self.edges, step)
        self.steps = PeakSteps(peaks, 60 * float(self.fleet.max_amps @ self.fleet.kwh_per_amp_minute))
        self.is_new = True

    def aim_at(self, value: Floats, price_factor: float) -> None:
        """Set what a kWh is worth to each car. The first value sets the scale, since tolls here follow the prices."""
        columns, before = self.program.columns, self.program.columns["value"].copy()
        self.set_values(value, price_factor, self.usual_worth(value) if self.is_new else self.scale)
        self.price_factor = price_factor
        self.imports.cells["premium"] = self.premium * self.kw_per_amp / 60 * price_factor / self.scale
        self.steps.forget()
        self.aim_at_steps()
        if self.is_new:
            prices = self.imports.periods["price"]
            self.imports.periods["rate"], self.is_new = np.where(np.isfinite(prices), prices, 0), False
        else:
            columns["rent"] = np.maximum(0, columns["rent"] + columns["value"] - before) * (columns["rent"] > 0)

    def aim_at_steps(self) -> None:
        periods, steps = self.imports.periods, self.steps
        periods["free"] = steps.of_chosen(steps.up_to_kw) / self.kw_per_amp
        periods["price"] = steps.of_chosen(steps.price_above) * self.kw_per_amp * self.price_factor / self.scale

    def improve(self, iterations: int) -> None:
        iterate_with_imports(self.program, self.imports, iterations)

    def bound(self) -> float:
        """Return an upper bound on any plan's gain, from tolls at which importing gains nothing."""
        tolls, of_imports = peak_tolls(self.imports), self.program.toll[self.import_row]
        reached, most = of_imports.copy(), (self.imports.cells["premium"] + tolls.of_cells) * (1 - ROUNDING)
        of_imports[:] = np.where(self.has_sun, np.minimum(reached, most), most)
        gain = super().bound() - tolls.without_cars * self.scale
        of_imports[:] = reached
        gain = self.steps.bound(gain, tolls.rates * self.scale / self.kw_per_amp, self.price_factor)
        self.aim_at_steps()
        return gain

    def row_tolls(self) -> Floats:
        """Return the rows' tolls, without that of the imports: the annealing prices the solar by itself."""
        tolls = super().row_tolls()
        tolls[-1] = 0
        return tolls

    def daily_peaks(self) -> list[Floats]:
        """Return for each charge the peak, in kW, that the relaxation allows each day."""
        days, periods = self.imports.days, self.imports.periods
        kw = np.maximum(days["least"], periods["threshold"][days["period"]] + days["excess"]) * self.kw_per_amp
        return np.split(kw, np.cumsum([len(windows.period) for windows in self.peaks])[:-1])

    def chosen_steps(self) -> list[Floats]:
        """Return for each charge the kW at which the step that each period is on ends."""
        kw = self.steps.of_chosen(self.steps.up_to_kw)
        return np.split(kw, np.cumsum([len(windows.period_names) for windows in self.peaks])[:-1])


@kernel
def iterate_with_imports(program: Program, imports: Imports, iterations: int) -> None:
    for _ in range(iterations):
        move_amps(program)
        move_imports(imports, program.toll, program.load, len(program.toll) - len(program.minutes))
        move_tolls(program)
