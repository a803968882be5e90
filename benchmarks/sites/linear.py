"""The bare linear program of a site, solved by HiGHS: no whole amps, no minimum current, and pauses for all."""

import time
from typing import NamedTuple

import numpy as np
from ortools.math_opt.python import mathopt  # type: ignore[import-untyped]

from chargeplan.solver import SiteProblem
from chargeplan.solver.site.planner.grid import translate


class Reference(NamedTuple):
    most_kwh: float
    least_cost: float  # of that much
    best_worst_share: float  # at 99.5% of that much


class LinearProgram:
    """One variable for each car and each stretch in which nothing changes. Every car must have its lines."""

    def __init__(self, problem: SiteProblem) -> None:
        instance = translate(problem).instance
        fleet, series = instance.fleet, [instance.price, *instance.capacity]
        edges = np.unique(np.concatenate([fleet.arrival, fleet.due, *(steps.since for steps in series)]))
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
                costs.append(float(price[cell]) * energies[-1])
                for row in np.flatnonzero(coefficients).tolist():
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
        began, began_on_the_wall = time.perf_counter(), time.monotonic()
        result = self.solve()
        speed = (time.perf_counter() - began) / (time.monotonic() - began_on_the_wall)  # 1, but for CPU time
        return result.objective_value(), result.solve_time().total_seconds() * speed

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
