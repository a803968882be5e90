"""A small site minute by minute in CP-SAT. It is built from the problem, not from the planners' rows."""

import math
from collections import defaultdict
from itertools import permutations

from ortools.sat.python import cp_model

from chargeplan.solver import SiteProblem
from chargeplan.solver.site.model.wiring import on_line

SCALE = 1000  # energy is counted in thousandths of an amp-minute on one phase


class ExactModel:
    def __init__(self, problem: SiteProblem) -> None:
        self.model = model = cp_model.CpModel()
        site, stays = problem.site, problem.stays()
        horizon, above = problem.horizon(stays), site.fuses_above()
        self.unit = site.volts / 60_000 / SCALE
        prices = site.prices(horizon)
        # By minute, circuit and line; line None counts amps × phases.
        loads: defaultdict[tuple[int, str | None, int | None], list[cp_model.LinearExpr]] = defaultdict(list)
        energies, costs = [], []
        self.taken: defaultdict[int, list[cp_model.LinearExpr]] = defaultdict(list)  # by minute, where a bill needs it
        for ev, stay in zip(problem.evs, stays, strict=True):
            if stay.min_amps > stay.max_amps or stay.arrival == stay.due:
                continue
            per_amp = stay.connections[0].phases * SCALE
            need, to_be_full = int(ev.energy_kwh / self.unit), math.ceil((ev.energy_kwh - 1e-7) / self.unit / per_amp)
            wired = [model.new_bool_var("") for _ in stay.connections]
            model.add_exactly_one(wired)
            domain = cp_model.Domain.from_intervals([[0, 0], [stay.min_amps, stay.max_amps]])
            offered, was_on = cp_model.LinearExpr.constant(0), None
            minutes = []
            for minute in range(stay.arrival, stay.due):
                parts, is_on = [model.new_int_var_from_domain(domain, "") for _ in wired], model.new_bool_var("")
                for part, is_wired, connection in zip(parts, wired, stay.connections, strict=True):
                    model.add(part <= stay.max_amps * is_wired)
                    for circuit in above[connection.circuit]:
                        loads[minute, circuit, None].append(connection.phases * part)
                        for line in connection.lines:
                            loads[minute, circuit, line].append(part)
                amps = cp_model.LinearExpr.sum(parts)
                model.add(amps >= stay.min_amps * is_on)
                model.add(amps <= stay.max_amps * is_on)
                model.add(offered < to_be_full).only_enforce_if(is_on)
                if was_on is not None and not ev.can_pause:
                    model.add(offered >= to_be_full).only_enforce_if([was_on, ~is_on])
                offered, was_on = offered + amps, is_on
                minutes.append((offered, round(float(prices.at(minute - horizon.origin)) * 100)))
            # What it has by the end of each minute after which the price changes, and at its due time.
            before = cp_model.LinearExpr.constant(0)
            for index, (offered, cents) in enumerate(minutes):
                if index + 1 == len(minutes) or minutes[index + 1][1] != cents or site.has_more_than_a_tariff:
                    has = model.new_int_var(0, need, "")
                    model.add_min_equality(has, [offered * per_amp, need])
                    costs.append(cents * (has - before))
                    self.taken[stay.arrival + index].append(has - before)
                    before = has
            energies.append(ev.weight * before)
        self.energy, self.cost = cp_model.LinearExpr.sum(energies), cp_model.LinearExpr.sum(costs)

        base_loads = site.base_loads(horizon)
        for minute in range(horizon.origin, horizon.origin + horizon.minutes):
            caps: list[tuple[str | None, int | None, float]] = []
            for line, base in zip(site.line_numbers, base_loads, strict=True):
                caps.append(
                    (None, line, max(0, on_line(site.max_amps, line) - float(base.at(minute - horizon.origin))))
                )
                caps += [(circuit.id, line, on_line(circuit.max_amps, line)) for circuit in site.circuits or []]
            for limit in site.limits or []:
                since, until = limit.minutes(site.timezone)
                if since <= minute < until and limit.max_amps is None:
                    caps.append((limit.circuit, None, (limit.max_kw or 0) * 1000 / site.volts))
                elif since <= minute < until:
                    lines = [limit.line] if limit.line else site.line_numbers
                    caps += [(limit.circuit, line, limit.max_amps or 0) for line in lines]
            for circuit, on, cap in caps:
                model.add(sum(loads[minute, circuit, on]) <= math.floor(cap + 1e-9))
            for heavy, light in permutations(site.line_numbers, 2) if site.max_imbalance_amps is not None else []:
                spread = sum(loads[minute, None, heavy]) - sum(loads[minute, None, light])
                model.add(spread <= math.floor(site.max_imbalance_amps or 0))

    def proven(self, seconds: float) -> float | None:
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 1
        solver.parameters.linearization_level = 2
        return solver.objective_value if solver.solve(self.model) == cp_model.OPTIMAL else None

    def most_weighted_kwh(self, seconds: float) -> float | None:
        """Needs are rounded down, by less than 0.01 Wh a car, so that a plan this good does exist."""
        self.model.maximize(self.energy)
        found = self.proven(seconds)
        return None if found is None else found * self.unit

    def least_cost(self, weighted_kwh: float, seconds: float) -> float | None:
        """Of the plans with at least that much. Prices must be whole cents."""
        self.model.add(self.energy >= math.floor(weighted_kwh / self.unit) - SCALE // 20)
        self.model.minimize(self.cost)
        found = self.proven(seconds)
        return None if found is None else found * self.unit / 100
