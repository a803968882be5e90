"""The quick ways from an instance to a safe plan: decode an order, or keep what fits of a plan and fill in the rest."""

from collections.abc import Callable

import numpy as np

from chargeplan.solver.compiled.arrays import Flags, Ints
from chargeplan.solver.site.planner.advancing import advance
from chargeplan.solver.site.planner.costing import taken_kw
from chargeplan.solver.site.planner.decoder import fill, find_reach
from chargeplan.solver.site.planner.draft import empty_draft, load, periods_of, with_more_space
from chargeplan.solver.site.planner.equal import new_sharing, share_equally
from chargeplan.solver.site.planner.instance import Instance, Periods
from chargeplan.solver.site.planner.mending import hurry, mend

MOST_ROUNDS = 12
MOSTLY_SOLAR_AMPS = 18  # a load that exceeds the spare solar by no more than one car's minimum counts as solar


class Planner:
    """The owner of one instance's draft. Every plan that it returns obeys all the rules.

    The exception is a car that is charging at minute 0 and cannot pause. It goes on even where its minimum does not
    fit: it is then in `conflicts`, and no other car adds to the excess. A search needs plans that fit, so that excess
    is written off. A planner that is `exact` keeps it, so that support from another line clears it before others gain.
    """

    def __init__(self, instance: Instance, exact: bool = False) -> None:
        self.instance, self.draft = instance, empty_draft(instance)
        self.by_due = np.argsort(instance.fleet.due, kind="stable")
        self.reach = np.zeros(instance.size, np.int64)  # the most amp-minutes that any plan can give each car
        find_reach(self.draft, self.reach)
        self.conflicts = np.zeros(0, np.int64)
        self.least = Periods.none(instance.size)  # a plan of only the cars that must run
        self.must_run = self.draft.cars["must_run"].copy()
        if self.must_run.any():
            self.least = self.planned(self.start_must_run_cars)
            self.conflicts = self.cars_in_overloads(self.least)
            self.draft.cars["is_fixed"][self.conflicts] = True
            self.reach = np.maximum(self.reach, np.minimum(self.draft.cars["offered"], self.draft.cars["need"]))
        if not exact:
            np.maximum(self.draft.slack, 0, out=self.draft.slack)

    @property
    def lacks_nothing(self) -> Flags:
        """Return for each car whether the plan that was returned last fills it."""
        return np.asarray(self.draft.cars["offered"] >= self.draft.cars["need"])

    def decode(self, order: Ints) -> Periods:
        """Return the plan in which each car in turn takes the most current that is left."""

        def work() -> None:
            load(self.draft, self.least)
            fill(self.draft, order)

        return self.planned(work)

    def keep(self, periods: Periods, order: Ints | None = None) -> Periods:
        """Return what fits of any plan: all of it, if it obeys the rules. Cars late in the order give way first.

        Currents are lowered before any car is paused. A car that cannot pause runs on until it is full.
        """
        return self.planned(lambda: self.load_and_mend(periods, self.by_due if order is None else order))

    def complete(self, periods: Periods, order: Ints | None = None) -> Periods:
        """Return what fits of a plan, after each car in turn (by default by due time) has taken what it lacks."""
        self.keep(periods, order)
        return self.fill(order)

    def fill(self, order: Ints | None = None) -> Periods:
        """Return the last plan, after each car in the order has taken what it still lacks."""
        return self.continue_draft(lambda: fill(self.draft, self.by_due if order is None else order))

    def hand_out(self, order: Ints, may_wait: Flags, until: int) -> Periods:
        """Return the last plan, extended so that no amp is left unused before the minute `until`.

        Each car in the order takes what it still lacks, and then moves its last minutes into earlier room. A car that
        `may_wait` does so only where none of its later minutes is cheaper.
        """
        minutes, meter = np.arange(self.instance.minutes * may_wait.any()), self.instance.meter
        saved = price = self.instance.price.at(minutes)
        if meter and meter.has_solar:
            load = taken_kw(self.instance, periods_of(self.draft))[minutes] / meter.kw_per_amp
            is_solar = load <= meter.spare_amps.at(minutes) + MOSTLY_SOLAR_AMPS
            saved = np.where(is_solar, np.minimum(price, meter.price_with_sun(self.instance.price).at(minutes)), price)

        def work() -> None:
            # One car's raise can make room for another's: it supports another line, or ends sooner.
            for _ in range(MOST_ROUNDS):
                offered = self.draft.cars["offered"].sum()
                fill(self.draft, order)
                has_raised = advance(self.draft, order, may_wait, price, saved, until)
                if not has_raised and self.draft.cars["offered"].sum() == offered:
                    break

        return self.continue_draft(work)

    def continue_draft(self, work: Callable[[], None]) -> Periods:
        """Run `work` on the draft as it stands, again with more space if that ran out, and return the plan."""
        before = periods_of(self.draft)
        work()
        while self.draft.has_overflowed:
            self.draft = with_more_space(self.draft)
            load(self.draft, before)
            work()
        return periods_of(self.draft)

    def share_equally(self, gives_up: Callable[[], bool] = lambda: False) -> Periods:
        """Return a plan of equal shares. Cars that it misses (they cannot pause, or it gave up) take the rest."""
        cars = self.draft.cars
        turn = np.cumsum(cars["choices"] > 1) % cars["choices"]

        def work() -> None:
            load(self.draft, self.least._replace(choice=np.where(self.must_run, self.least.choice, turn)))
            sharing = new_sharing(self.draft)
            while not (share_equally(self.draft, sharing) or self.draft.has_overflowed or gives_up()):
                pass

        return self.complete(self.planned(work), np.argsort(cars["arrival"], kind="stable"))

    def planned(self, work: Callable[[], None]) -> Periods:
        """Run `work`, which must first load a plan, again with more space if that ran out, and return the plan."""
        while True:
            if self.draft.has_overflowed:
                self.draft = with_more_space(self.draft)
            work()
            if not self.draft.has_overflowed:
                return periods_of(self.draft)

    def load_and_mend(self, periods: Periods, order: Ints) -> None:
        fleet, cars, ev = self.instance.fleet, self.draft.cars, periods.ev
        start, end = np.maximum(periods.start, fleet.arrival[ev]), np.minimum(periods.end, fleet.due[ev])
        amps, choice = np.minimum(periods.amps, fleet.max_amps[ev]), periods.choice.clip(0, fleet.choices - 1)
        is_allowed = (start < end) & (amps >= fleet.min_amps[ev]) & (cars["need"][ev] > 0)
        allowed = Periods(ev, start, end, amps, choice).where(is_allowed)
        load(self.draft, allowed)
        mend(self.draft, order)
        if self.must_run.any() and self.draft.slack.min(initial=0) < 0:
            # The cars that must run go back to the periods that are known to fit, and the others give way to them.
            was_fixed = cars["is_fixed"].copy()
            load(self.draft, self.least)
            cars["is_fixed"] |= self.must_run
            load(self.draft, allowed)
            mend(self.draft, order)
            cars["is_fixed"] = was_fixed

    def start_must_run_cars(self) -> None:
        cars, ev = self.draft.cars, np.flatnonzero(self.must_run)
        start, amps = cars["arrival"][ev], cars["min_amps"][ev]
        end = np.minimum(cars["due"][ev], start - (-cars["need"][ev] // amps))
        load(self.draft, Periods(ev, start, end, amps, self.least.choice))
        hurry(self.draft, self.by_due[self.must_run[self.by_due]])

    def cars_in_overloads(self, periods: Periods) -> Ints:
        draft, found = self.draft, set()
        if draft.slack.min(initial=0) < 0:
            for ev, start, end in zip(periods.ev.tolist(), periods.start, periods.end, strict=True):
                terms = draft.terms[draft.cars["first_term"][ev] : draft.cars["end_term"][ev]]
                shifts = terms["shift"][terms["coefficient"] > 0]
                if any(draft.slack[shift + start : shift + end].min() < 0 for shift in shifts):
                    found.add(ev)
        return np.array(sorted(found), np.int64)
