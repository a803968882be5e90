"""A small site's whole bill in CP-SAT. Its windows and prices are the verifier's, not the planners'."""

import math
from collections import defaultdict

from ortools.sat.python import cp_model

from chargeplan.solver.inputs.times import minute_down
from chargeplan.solver.site.verifier.bill import HOUR, PERIOD_FORMATS, Metered, price_of
from tests.support.site_optimum import ExactModel

MOST = 10**8


class ExactBill(ExactModel):
    """Powers are whole numbers of `unit` kWh a minute, so the results are exact to about a thousandth."""

    def __init__(self, problem):
        super().__init__(problem)
        self.problem, site, model = problem, problem.site, self.model
        self.horizon = horizon = problem.horizon(problem.stays())
        self.alone, self.kw = Metered(site, horizon, []), 60 * self.unit
        prices, export_prices = site.prices(horizon), site.export_prices(horizon)
        self.imported, self.cost = {}, 0
        for minute, parts in self.taken.items():
            place = minute - horizon.origin
            spare = round(max(0, -self.alone.rest_kw[HOUR + place]) / self.kw)
            self.imported[HOUR + place] = imported = model.new_int_var(0, MOST, "")
            model.add_max_equality(imported, [0, sum(parts) - spare])
            price, export_price = float(prices.at(place)), float(export_prices.at(place))
            self.cost += self.unit * (export_price * sum(parts) + (price - export_price) * imported)
        for charge in site.peak_charges or []:
            windows = list(self.alone.windows(charge))
            for period, without in self.alone.billed_kw(charge, windows, self.alone.rest_kw).items():
                self.cost += self.peak_cost(charge, self.daily_peaks(charge, windows, period)) - price_of(
                    charge, without
                )

    def daily_peaks(self, charge, windows, period):
        length, of_days = charge.window_minutes, defaultdict(list)
        for start, weight, day in windows:
            alone = self.alone.rest_kw[start : start + length].clip(0).sum() / self.kw
            imported = sum(self.imported.get(minute, 0) for minute in range(start, start + length))
            of_days[day].append((round(2 * weight) * (imported + round(alone)), 2 * length))
        for peak in charge.peaks_so_far or []:
            of_days[self.alone.wall_clock(minute_down(peak.at, None)).date()].append((round(peak.kw / self.kw), 1))
        peaks = []
        for day, sums in of_days.items():
            if day.strftime(PERIOD_FORMATS[charge.period]) == period:
                peaks.append(self.model.new_int_var(0, MOST, ""))
                for total, divisor in sums:
                    self.model.add(divisor * peaks[-1] >= total)
        return peaks

    def peak_cost(self, charge, peaks):
        model, top = self.model, min(charge.top_days, len(peaks))
        threshold, billed = model.new_int_var(0, MOST, ""), model.new_int_var(0, MOST, "")  # the latter times `top`
        excesses = [model.new_int_var(0, MOST, "") for _ in peaks]
        for peak, excess in zip(peaks, excesses, strict=True):
            model.add(excess >= peak - threshold)
        model.add(billed >= top * threshold + sum(excesses))
        model.add(billed >= round(top * charge.floor_kw / self.kw))
        cost, before = (charge.price_per_kw or 0) * self.kw / top * billed, 0
        for step in charge.steps or []:
            is_paid = model.new_bool_var("")
            model.add(billed < math.floor(top * step.from_kw / self.kw) - top).only_enforce_if(~is_paid)
            cost, before = cost + (step.price - before) * is_paid, step.price
        return cost

    def least(self, aim, seconds):
        """Return the least value of an aim that is found, or None, and whether it is proven."""
        self.model.minimize(aim)
        solver = cp_model.CpSolver()
        solver.parameters.max_deterministic_time, solver.parameters.num_workers = seconds, 1
        solver.parameters.linearization_level, solver.parameters.absolute_gap_limit = 2, 1e-4
        status = solver.solve(self.model)
        found = solver.objective_value if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None
        return found, status == cp_model.OPTIMAL

    def least_total(self, seconds):
        wanted = sum(ev.weight * ev.energy_kwh for ev in self.problem.evs)
        return self.least(self.cost + self.problem.site.kwh_value * (wanted - self.unit * self.energy), seconds)

    def least_bill(self, weighted_kwh, seconds):
        self.model.add(self.energy >= math.floor(weighted_kwh / self.unit) - 50)
        return self.least(self.cost, seconds)
