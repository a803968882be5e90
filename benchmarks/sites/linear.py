"""The bare linear program of a site, solved by HiGHS: no whole amps, no minimum current, and pauses for all."""

import time
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from ortools.math_opt.python import mathopt  # type: ignore[import-untyped]

from chargeplan.solver import SitePlan, SiteProblem
from chargeplan.solver.site.planner.grid import translate
from chargeplan.solver.site.planner.instance import UNLIMITED


class Reference(NamedTuple):
    most_kwh: float
    least_cost: float  # of that much
    best_worst_share: float  # at 99.5% of that much


class LinearProgram:
    """One variable for each car and each stretch in which nothing changes. Every car must have its lines."""

    def __init__(self, problem: SiteProblem) -> None:
        instance = translate(problem).instance
        fleet, series = instance.fleet, [instance.price, *instance.capacity]
        series += [instance.meter.spare_amps, instance.meter.export_price] if instance.meter else []
        windows = [one.starts.clip(0) for one in instance.peaks]
        edges = np.unique(np.concatenate([fleet.arrival, fleet.due, *(steps.since for steps in series), *windows]))
        self.instance, self.edges = instance, edges
        self.taken: defaultdict[int, list[mathopt.LinearBase]] = defaultdict(list)  # kWh, by cell
        minutes, price = np.diff(edges), instance.price.at(edges)
        self.model = model = mathopt.Model()
        self.kwh: list[mathopt.LinearSum] = []
        self.alone = np.minimum(
            fleet.energy_kwh, (fleet.due - fleet.arrival) * fleet.max_amps * fleet.kwh_per_amp_minute
        )
        costs = []
        rows: dict[tuple[int, int], mathopt.LinearConstraint] = {}
        capacity = [steps.at(edges) for steps in instance.capacity]
        for ev in range(instance.size):
            coefficients, energies = instance.coefficients[fleet.wiring[ev]], []
            for cell in range(edges.searchsorted(fleet.arrival[ev]), edges.searchsorted(fleet.due[ev])):
                amps = model.add_variable(lb=0, ub=float(fleet.max_amps[ev]))
                energies.append(float(minutes[cell] * fleet.kwh_per_amp_minute[ev]) * amps)
                self.taken[cell].append(energies[-1])
                costs.append(float(price[cell]) * energies[-1])
                for row in np.flatnonzero(coefficients).tolist():
                    if capacity[row][cell] == UNLIMITED:
                        continue
                    if (row, cell) not in rows:
                        rows[row, cell] = model.add_linear_constraint(ub=float(capacity[row][cell]))
                    rows[row, cell].set_coefficient(amps, float(coefficients[row]))
            self.kwh.append(mathopt.fast_sum(energies))
            model.add_linear_constraint(self.kwh[-1] <= float(fleet.energy_kwh[ev]))
        self.cost = mathopt.fast_sum(costs)

    def solve(self) -> mathopt.SolveResult:
        """By the interior point method, which is the fastest of HiGHS's on these programs."""
        parameters = mathopt.SolveParameters(lp_algorithm=mathopt.LPAlgorithm.BARRIER)
        return mathopt.solve(self.model, mathopt.SolverType.HIGHS, params=parameters)

    def most_kwh(self) -> tuple[float, float]:
        """And the seconds that HiGHS takes, without those for building the model."""
        self.model.maximize(mathopt.fast_sum(self.kwh))
        return self.timed()

    def timed(self) -> tuple[float, float]:
        began, began_on_the_wall = time.perf_counter(), time.monotonic()
        result = self.solve()
        speed = (time.perf_counter() - began) / (time.monotonic() - began_on_the_wall)  # 1, but for CPU time
        return result.objective_value(), result.solve_time().total_seconds() * speed

    def least_total(self, plan: SitePlan) -> tuple[float, float]:
        """And the seconds that HiGHS takes. A charge in steps stays on the step of this plan."""
        model, instance, meter = self.model, self.instance, self.instance.meter
        assert meter and meter.kwh_value and plan.bill
        hours, spare_kw = np.diff(self.edges) / 60, meter.spare_amps.at(self.edges) * meter.kw_per_amp
        saving = instance.price.at(self.edges) - meter.export_price.at(self.edges)
        imported, parts = {cell: model.add_variable(lb=0) for cell in self.taken}, [self.cost]
        for cell, energies in self.taken.items():
            solar_kwh = mathopt.fast_sum(energies) - imported[cell]
            model.add_linear_constraint((0 <= solar_kwh) <= float(spare_kw[cell] * hours[cell]))  # noqa: SIM300
            parts.append(-float(saving[cell]) * solar_kwh)
        billed = iter(plan.bill.peaks)
        for windows in instance.peaks:
            charge, days = windows.charge, [model.add_variable(lb=kw) for kw in windows.least_kw.tolist()]
            of_windows = defaultdict(list)
            for cell, kwh in imported.items():
                of_windows[(self.edges[cell] - windows.first) // charge.window_minutes].append(kwh)
            for window, energies in of_windows.items():
                kw = float(windows.alone_kw[window]) + mathopt.fast_sum(energies) * 60 / charge.window_minutes
                model.add_linear_constraint(float(windows.weight[window]) * kw <= days[windows.day[window]])
            for period, top_days in enumerate(windows.top_days.tolist()):
                peak, threshold, kw = next(billed), model.add_variable(), model.add_variable(lb=charge.floor_kw)
                excesses = {day: model.add_variable(lb=0) for day in np.flatnonzero(windows.period == period)}
                for day, excess in excesses.items():
                    model.add_linear_constraint(days[day] <= threshold + excess)
                model.add_linear_constraint(threshold + mathopt.fast_sum(excesses.values()) / top_days <= kw)
                if charge.steps:
                    kw.upper_bound = charge.free_up_to(peak.kw)
                paid = charge.price_at(peak.kw) if charge.steps else charge.mean_price_per_kw * kw
                parts.append(paid - charge.price_at(peak.kw_without))
        cars = zip(instance.fleet.weight.tolist(), instance.fleet.energy_kwh.tolist(), self.kwh, strict=True)
        parts += [meter.kwh_value * weight * (need - kwh) for weight, need, kwh in cars]
        model.minimize(mathopt.fast_sum(parts))
        return self.timed()

    def reference(self, most_kwh: float) -> Reference:
        model = self.model
        enough = model.add_linear_constraint(mathopt.fast_sum(self.kwh) >= most_kwh * (1 - 1e-7))
        model.minimize(self.cost)
        least_cost = self.solve().objective_value()
        enough.lower_bound = 0.995 * most_kwh
        share = model.add_variable(lb=0, ub=1)
        for kwh, alone in zip(self.kwh, self.alone.tolist(), strict=True):
            model.add_linear_constraint(kwh >= alone * share)
        model.maximize(share)
        return Reference(most_kwh, least_cost, self.solve().objective_value())
