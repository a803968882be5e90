"""One run of each kind of annealing: its schedule, and the multipliers that it keeps in step."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from chargeplan.solver.compiled.arrays import Ints
from chargeplan.solver.compiled.kernel import seeded
from chargeplan.solver.site.hybrid.bounds import Prices
from chargeplan.solver.site.hybrid.exchanges import anneal, new_exchange
from chargeplan.solver.site.hybrid.goals import GOAL, Rates
from chargeplan.solver.site.hybrid.placing import find_cars_at_overloads, new_placing, place
from chargeplan.solver.site.hybrid.sun import new_sun
from chargeplan.solver.site.planner.aims import LEAST_SHARE
from chargeplan.solver.site.planner.draft import Draft, periods_of
from chargeplan.solver.site.planner.instance import Periods
from chargeplan.solver.site.planner.planner import Planner
from chargeplan.solver.site.search import SiteSearch

# Temperatures are in costs of a period, and the other rates in values of a kWh.
HOT, COLD = 0.25, 0.1
LOOSE, STIFF = 0.3, 4.0  # by how much a kWh's worth changes over a whole need
SOFT_SHARE = 0.85  # of a run; in the rest, needs are exact
LEARNING = 30  # how many times over the multipliers could follow their error in a run
LEARNING_RANGE = 0.04, 0.6  # the share of it that they follow in one sweep
CONCAVITY = 0.02  # what the first kWh of a car is worth above its last, which spreads a shortfall evenly
UNFAIRNESS, FAIR_LEARNING = 20.0, 0.03  # likewise for the worst served; and how fast their pressure follows
PLACING_HOT, PLACING_COLD = 5.0, 0.5
FIRST_FINE, LAST_FINE = 0.005, 0.1
SURCHARGE, FORGETTING = 0.8, 0.99  # what a sweep adds to the fine of an overload, and leaves of older surcharges
CLEARING_SWEEPS = 100  # after a run, in which the fines of overloads grow fast
CLEARING_STEP, CLEARING_GROWTH = 1.0, 1.2
PLACING_TOLL = 0.8
STEADINESS_IN_TOTAL = 0.35  # where the total comes first, steadiness has to fit into half a percent of it
MOST_SURCHARGES = 50_000_000  # more would take too much memory
FINISHING_SECONDS_A_CAR = 3e-5  # a guess, until it has been timed
LEAST_HOSTS = 60  # in a sweep, so that the work between two sweeps is worth their cost
HOSTS_A_CALL = 500  # a host is a car in whose stay a minute is chosen for moves
LEAST_SETTLING_TRIES = 32  # of all cars together
MINUTES_A_CALL = 500_000  # of stays that are placed


def between(first: float, last: float, done: float) -> float:
    """Return the value that lies a share `done` of the way from `first` to `last`, on a geometric scale."""
    return float(first * (last / first) ** done)


class Annealer:
    """An annealer of its planner's draft, which must be a plan that obeys the rules when a run begins."""

    def __init__(self, search: SiteSearch, planner: Planner, prices: Prices, seed: int) -> None:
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
        sun = new_sun(instance, aims.unit_price)
        self.exchange = new_exchange(planner.draft, goals, price_sums, sun, self.movable, random)
        self.placing = new_placing(planner.draft, goals, price_sums, sun, prices.tolls, random)
        self.cars_a_call = max(1, MINUTES_A_CALL * instance.size // max(1, int((cars["due"] - cars["arrival"]).sum())))
        self.finishing_seconds = FINISHING_SECONDS_A_CAR * instance.size
        self.multipliers, self.random = prices.multipliers, np.random.default_rng([search.options.seed, seed])
        # Where energy is scarce, a period buys more than where it only saves money, and plans would get ragged.
        scarcity = (prices.multipliers - aims.lowest_price) / np.maximum(aims.value - aims.lowest_price, 1e-9)
        self.steadiness = 0.6 + float(np.average(scarcity.clip(0, 1), weights=self.reach_kwh))
        self.steadiness *= STEADINESS_IN_TOTAL if instance.kwh_value else 1
        self.is_at_overload = np.zeros(instance.size, np.bool_)
        find_cars_at_overloads(planner.draft, self.is_at_overload)
        self.level = 1.0  # the level to which the worst shares are lifted
        self.heat = self.leniency = 1.0
        self.unit_value = float(aims.value[aims.is_real].min())
        goals["concavity"] = CONCAVITY * self.unit_value / self.reach_kwh * aims.is_real
        self.pressure = np.zeros(instance.size)  # for a fair share, in shares
        self.aim_at(1)

    @property
    def draft(self) -> Draft:
        return self.planner.draft

    def aim_at(self, greed: float) -> None:
        """Multiply the worth of energy, against all the other aims."""
        self.goals["value"] = self.aims.values(greed * self.aims.preferences.energy)

    def vary(self) -> None:
        """Try a hotter start and other fines, to get out of where the runs so far have ended."""
        self.heat, self.leniency = 10 ** self.random.uniform(0, 3), 10 ** self.random.uniform(-1, 1)

    def rates(self, temperature: float, is_exact: bool, toll: float = 0.0) -> Rates:
        given = self.aims.preferences
        period, pause, change_now, full = (
            self.aims.mean_kwh * self.steadiness * share
            for share in (given.period, given.pause, given.change_now, given.full)
        )
        return Rates(temperature * period, period, pause, change_now, full, float(toll), is_exact)

    def exchange_run(self, pace: Iterator[float]) -> None:
        """Anneal by exchanges while needs stiffen until exact. `pace` yields the share of the run that is done."""
        goals, cars, multipliers = self.goals, self.draft.cars, self.multipliers
        # The multipliers are for the usual values, and what is left of those above the prices grows with greed.
        toll = np.maximum(0, multipliers - self.aims.highest_price)
        goals["multiplier"] = np.minimum(multipliers + toll * (goals["value"] / self.aims.value - 1), goals["value"])
        scale = goals["value"][self.aims.is_real].min() / np.sqrt(self.reach_kwh * self.aims.mean_kwh)
        before = self.pressure[:] = 0.0
        lowest_price = self.aims.lowest_price
        for done in pace:
            if done >= SOFT_SHARE:
                self.exact_run((later - SOFT_SHARE) / (1 - SOFT_SHARE) for later in chain([done], pace))
                return
            soft = done / SOFT_SHARE
            goals["stiffness"] = between(LOOSE, STIFF, soft) * scale
            # Where current is cheap, a car aims at the middle of its last minute, and so is seldom left just short.
            cheapness = (goals["value"] - goals["multiplier"]) / np.maximum(goals["value"] - lowest_price, 1e-9)
            goals["surplus"] = 0.5 * cars["max_amps"] * cheapness.clip(0, 1) * (goals["reach"] >= cars["need"])
            self.sweep(self.rates(between(self.heat * HOT, COLD, soft), is_exact=False))
            missing = (goals["reach"] + goals["surplus"] - self.draft.cars["offered"]) * goals["kwh"]
            learning, before = np.clip(LEARNING * (done - before), *LEARNING_RANGE), done
            change = learning * (goals["stiffness"] * missing).clip(-goals["value"], goals["value"])
            goals["multiplier"] = np.minimum(goals["multiplier"] + change, goals["value"])

    def exact_run(self, pace: Iterator[float]) -> None:
        """Anneal with exact needs. Cars' own rules are mended near half way, to leave time to make up for that."""
        is_mended = False
        for done in pace:
            if done >= 0.4 and not is_mended:
                self.mended()
                is_mended = True
            self.sweep(self.rates(COLD * (1 - done), is_exact=True))

    def sweep(self, rates: Rates) -> None:
        self.lift_worst_served()
        for first in range(0, len(self.hosts), HOSTS_A_CALL):
            hosts = self.hosts[first : first + HOSTS_A_CALL]
            self.search.count(anneal(self.draft, self.exchange, rates, hosts, first == 0))
            if self.search.must_stop():
                return

    def lift_worst_served(self) -> None:
        """Press the smallest shares up to a level, with as much pressure in all as fairness is worth.

        This is the method of multipliers for the worst share: a car that stays behind gathers pressure.
        """
        counts, goals = self.aims.counts, self.goals
        if not (self.aims.fairness and counts.any()):
            return
        steepness = UNFAIRNESS * self.unit_value * self.aims.mean_kwh
        share = np.minimum(1, self.draft.cars["offered"] / np.maximum(1, goals["reach"]))
        in_all = self.aims.fairness / (max(self.level, share[counts].min()) + LEAST_SHARE) / steepness
        share -= self.pressure
        lowest = np.sort(share[counts])
        level = self.level = min(1, ((in_all + np.cumsum(lowest)) / np.arange(1, len(lowest) + 1)).min())
        goals["fair_shortfall"] = np.maximum(0, 1 - level - self.pressure) * self.reach_kwh
        goals["unfairness"] = steepness / self.reach_kwh**2 * counts
        self.pressure += FAIR_LEARNING * (np.maximum(0, level - share) * counts - self.pressure)

    def placing_run(self, pace: Iterator[float]) -> None:
        """Anneal by moving whole cars, with a rising fine for overloads. The caller must mend any that remain."""
        surcharges, slack = self.placing.surcharges, self.draft.slack
        if len(slack) > MOST_SURCHARGES:
            return
        unit = float(np.median((self.goals["value"] * self.goals["kwh"])[self.movable]))
        self.goals["unfairness"] = 0
        for done in pace:
            rates = self.rates(between(self.heat * PLACING_HOT, PLACING_COLD, done), True, PLACING_TOLL)
            self.place_all(rates, unit / self.leniency * between(FIRST_FINE, LAST_FINE, done), self.hosts)
            surcharges *= FORGETTING
            surcharges[slack < 0] += SURCHARGE
        # Mending costs a car that can pause a few amps, but it may cost one that cannot all its energy.
        for _ in range(0 if self.draft.cars["can_pause"].all() else CLEARING_SWEEPS):
            if slack.min(initial=0) >= 0 or self.search.must_stop():
                break
            surcharges[slack < 0] = CLEARING_STEP + CLEARING_GROWTH * surcharges[slack < 0]
            find_cars_at_overloads(self.draft, self.is_at_overload)
            self.place_all(self.rates(0, True), unit * LAST_FINE, self.movable[self.is_at_overload[self.movable]])
        surcharges[:] = 0

    def settle(self) -> None:
        """Let cars move to a single period where that fits and is better."""
        goals = self.goals
        fine = 10 * float((goals["value"] * self.reach_kwh + goals["unfairness"] * self.reach_kwh**2).max())
        for _ in range(max(2, max(len(self.hosts) // 2, LEAST_SETTLING_TRIES) // len(self.movable))):
            self.place_all(self.rates(0, is_exact=True), fine, self.movable)

    def place_all(self, rates: Rates, fine: float, order: Ints) -> None:
        for first in range(0, len(order), self.cars_a_call):
            place(self.draft, self.placing, rates, fine, order[first : first + self.cars_a_call])
            if self.search.must_stop():
                break
        self.search.count(len(order))

    def mended(self) -> Periods:
        return self.planner.keep(periods_of(self.draft))
