"""One run of each kind of annealing: its schedule, and the multipliers that it keeps in step."""

from collections.abc import Iterator

import numpy as np

from solver.compiled.kernel import Floats, Ints, seeded
from solver.site.draft import Draft, periods_of
from solver.site.hybrid.exchanges import anneal, new_exchange
from solver.site.hybrid.goals import GOAL, Rates
from solver.site.hybrid.placing import new_placing, place
from solver.site.instance import Periods
from solver.site.planner import Planner
from solver.site.search import SiteSearch

HOT, COLD = 0.5, 0.08  # temperatures, in costs of a period
LOOSE, STIFF = 0.1, 100.0  # by how much a kWh's worth changes over a whole need
SOFT_SHARE = 0.85  # of a run; in the rest, needs are exact
LEARNING = 0.3  # how fast the multipliers follow
CONCAVITY = 0.02
UNFAIRNESS = 4.0
SURPLUS = 0.5
FIRST_FINE, LAST_FINE = 0.03, 0.5  # in values of an amp-minute
SURCHARGE, FORGETTING = 0.3, 0.99
PLACING_HOT, PLACING_COLD = 10.0, 1.0
LEAST_HOSTS = 100  # in a sweep, so that the work between two sweeps is worth their cost
HOSTS_A_CALL = 500
MINUTES_A_CALL = 500_000  # of stays that are placed


class Annealer:
    """Works on the draft of its planner, which must hold a plan that obeys the rules when a run begins."""

    def __init__(self, search: SiteSearch, planner: Planner, seed: int) -> None:
        aims, instance, cars = search.aims, search.instance, planner.draft.cars
        self.search, self.planner, self.aims = search, planner, aims
        self.goals = goals = np.zeros(instance.size, GOAL)
        goals["kwh"], goals["reach"], goals["haste"] = instance.fleet.kwh_per_amp_minute, planner.reach, aims.haste
        self.reach_kwh = np.maximum(aims.reach_kwh, 1e-6)
        movable = np.flatnonzero((planner.reach > 0) & ~cars["is_fixed"])
        self.movable = movable[np.argsort(cars["arrival"][movable], kind="stable")]
        self.hosts = np.tile(self.movable, -(-LEAST_HOSTS // max(1, len(movable))))
        price_sums = instance.price.sum_before(np.arange(instance.minutes + 1)) / aims.unit_price
        random = seeded(search.options.seed, seed)
        self.exchange = new_exchange(planner.draft, goals, price_sums, self.movable, random)
        self.placing = new_placing(planner.draft, goals, price_sums, random)
        self.cars_a_call = max(1, MINUTES_A_CALL * instance.size // max(1, int((cars["due"] - cars["arrival"]).sum())))
        self.aim_at(aims.value)

    @property
    def draft(self) -> Draft:
        return self.planner.draft

    def aim_at(self, value: Floats, fairness: float = 1.0) -> None:
        goals = self.goals
        self.unit_value = float(value[self.aims.is_real].min())
        self.fairness = fairness * self.aims.fairness
        goals["value"], goals["concavity"] = value, fairness * CONCAVITY * self.unit_value / self.reach_kwh
        goals["concavity"] *= self.aims.is_real
        goals["unfairness"] = 0

    def rates(self, temperature: float, is_exact: bool) -> Rates:
        unit, given = self.aims.mean_kwh, self.aims.preferences
        costs = (unit * one for one in (temperature * given.period, given.period, given.pause, given.change_now))
        return Rates(*costs, unit * given.full, is_exact)  # type: ignore[call-arg, arg-type]

    def exchange_run(self, pace: Iterator[float], multipliers: Floats, begin: float = 0.0) -> None:
        """`pace` says before each sweep how much of the run is done. The schedule is entered at `begin`."""
        goals, cars = self.goals, self.draft.cars
        goals["multiplier"] = np.minimum(multipliers, goals["value"])
        scale = 1 / np.sqrt(self.reach_kwh * self.aims.mean_kwh)
        for done in pace:
            done = begin + (1 - begin) * done
            soft = min(1.0, done / SOFT_SHARE)
            goals["stiffness"] = LOOSE * (STIFF / LOOSE) ** soft * scale
            cheapness = (goals["value"] - goals["multiplier"]) / (goals["value"] - self.aims.lowest_price)
            goals["surplus"] = SURPLUS * cars["max_amps"] * cheapness.clip(0, 1) * (goals["reach"] >= cars["need"])
            missing = (goals["reach"] + goals["surplus"] - cars["offered"]) * goals["kwh"]
            self.lift_worst_served(missing)
            temperature = HOT * (COLD / HOT) ** soft * min(1.0, (1 - done) / (1 - SOFT_SHARE))
            self.sweep(self.rates(temperature, done >= SOFT_SHARE))
            missing = (goals["reach"] + goals["surplus"] - cars["offered"]) * goals["kwh"]
            change = LEARNING * goals["stiffness"] * missing
            goals["multiplier"] = np.minimum(
                goals["multiplier"] + change.clip(-0.1 * goals["value"], 0.1 * goals["value"]), goals["value"]
            )

    def sweep(self, rates: Rates) -> None:
        for first in range(0, len(self.hosts), HOSTS_A_CALL):
            hosts = self.hosts[first : first + HOSTS_A_CALL]
            self.search.count(anneal(self.draft, self.exchange, rates, hosts, first == 0))
            if self.search.must_stop():
                return

    def lift_worst_served(self, missing: Floats) -> None:
        """Set the share below which a car's kWh are worth more, so that the extra adds up to what fairness is worth."""
        counts, goals = self.aims.counts, self.goals
        if not (self.fairness and counts.any()):
            return
        reach, steepness = self.reach_kwh[counts], UNFAIRNESS * self.unit_value
        share = 1 - missing[counts] / reach
        order = np.argsort(share)
        levels = (self.fairness / steepness + np.cumsum((reach * share)[order])) / np.cumsum(reach[order])
        goals["fair_shortfall"] = (1 - min(1.0, levels.min())) * self.reach_kwh
        goals["unfairness"] = steepness / self.reach_kwh * counts

    def placing_run(self, pace: Iterator[float]) -> None:
        """Overloads are allowed, for a fine that rises; any that remain must be mended."""
        surcharges, slack = self.placing.surcharges, self.draft.slack
        unit = float(np.median((self.goals["value"] * self.goals["kwh"])[self.movable]))
        self.goals["unfairness"] = 0
        for done in pace:
            rates = self.rates(PLACING_HOT * (PLACING_COLD / PLACING_HOT) ** done, True)
            self.place_all(rates, unit * FIRST_FINE * (LAST_FINE / FIRST_FINE) ** done, self.movable)
            surcharges *= FORGETTING
            surcharges[slack < 0] += SURCHARGE
        for _ in range(30):
            if slack.min(initial=0) >= 0 or self.search.cancelled:
                break
            surcharges[slack < 0] = 1 + 2 * surcharges[slack < 0]
            self.place_all(self.rates(0, True), unit * LAST_FINE, self.movable)
        surcharges[:] = 0

    def settle(self, passes: int) -> None:
        """Let cars move to a single period where that fits and is better."""
        fine = 10 * float((self.goals["value"] * self.reach_kwh).max()) * (1 + UNFAIRNESS)
        for _ in range(passes):
            self.place_all(self.rates(0, True), fine, self.movable)

    def place_all(self, rates: Rates, fine: float, order: Ints) -> None:
        for first in range(0, len(order), self.cars_a_call):
            place(self.draft, self.placing, rates, fine, order[first : first + self.cars_a_call])
            if self.search.must_stop():
                break
        self.search.count(len(order))

    def mended(self) -> Periods:
        return self.planner.keep(periods_of(self.draft))
