"""A site's search: the plans that could still be the answer, and the bounds on missing energy and on cost."""

import math
from typing import NamedTuple

from chargeplan.solver.inputs.options import SiteOptions
from chargeplan.solver.search.anytime import AnytimeSearch
from chargeplan.solver.site.planner.aims import Aims, Figures, Preferences
from chargeplan.solver.site.planner.instance import Instance, Periods
from chargeplan.solver.site.planner.planner import Planner

TOLERANCE = 1e-7  # of the weighted energy, or of the cost


class Standing(NamedTuple):
    """The best plan so far, and the bounds that go with it."""

    periods: Periods
    figures: Figures
    lower_bound: float | None
    cost_lower_bound: float | None
    total_lower_bound: float | None


class SiteSearch(AnytimeSearch[SiteOptions, Periods]):
    """The best plan is the one with the least score, among those whose first aim is near enough to the least.

    `began` is when the time limit began to run, by `time.perf_counter`; the default is now.
    """

    def __init__(
        self,
        instance: Instance,
        options: SiteOptions,
        preferences: Preferences | None = None,
        began: float | None = None,
    ) -> None:
        super().__init__(options)
        self.began = began or self.began
        self.instance, self.planner = instance, Planner(instance)
        self.aims = Aims(instance, self.planner.reach, preferences or Preferences())
        self.wanted = float(instance.fleet.weight @ instance.fleet.energy_kwh)
        self.tolerance = TOLERANCE * min(1, self.wanted)
        self.leeway = 0.0  # the share of the weighted energy, or of the total, that may go to the other aims
        self.ceiling = math.inf  # the first aim that must not be exceeded, whatever the leeway
        self.candidates: list[tuple[Figures, Periods]] = []  # by rising first aim and falling score
        self.figures = Figures(math.inf, math.inf, 0, 0, 0, math.inf, math.inf)
        self.best_but_for_cost = self.figures  # it has a first aim only where no energy may be given up for cost
        self.wants_bounds = True
        self.lower_bound: float | None = None
        self.cost_lines: list[tuple[float, float]] = []  # each says: cost ≥ slope × weighted energy + intercept

    @property
    def least_first_aim(self) -> float:
        return self.candidates[0][0].first_aim

    @property
    def most_first_aim(self) -> float:
        """Return the highest first aim that a plan may have and still be the answer."""
        return min(self.end_of_leeway, self.best_but_for_cost.first_aim + self.tolerance)

    @property
    def end_of_leeway(self) -> float:
        least = self.least_first_aim
        whole = abs(least) if self.instance.kwh_value else self.wanted - least
        return min(self.ceiling, least + self.leeway * whole) + self.tolerance

    def score_without_cost(self, figures: Figures) -> float:
        return figures.score - figures.cost / self.aims.unit_price if figures.cost < math.inf else math.inf

    def offer(self, periods: Periods) -> Figures:
        """Record a plan that obeys the rules as a candidate for the answer, and return its figures."""
        figures = self.aims.figures(periods)
        with self.lock:
            ranked = sorted([*self.candidates, (figures, periods)], key=lambda one: (one[0].first_aim, one[0].score))
            self.candidates = ranked[:1]
            if self.instance.meter and not (self.instance.kwh_value or self.aims.preferences.is_filled_afterwards):
                rivals = ranked[0][0], figures, self.best_but_for_cost
                allowed = [one for one in rivals if one.first_aim <= self.end_of_leeway]
                self.best_but_for_cost = min(allowed or rivals[:1], key=self.score_without_cost)
            for candidate in ranked[1:]:
                if candidate[0].first_aim <= self.most_first_aim and candidate[0].score < self.candidates[-1][0].score:
                    self.candidates.append(candidate)
            self.figures, self.best = self.candidates[-1]
            self.objective = self.figures.objective
        return figures

    def prove(self, lower_bound: float) -> None:
        self.lower_bound = max(self.lower_bound or 0.0, lower_bound)

    @property
    def cost_lower_bound(self) -> float | None:
        energy = self.wanted - self.objective
        return max((slope * energy + intercept for slope, intercept in self.cost_lines), default=None)

    @property
    def total_lower_bound(self) -> float | None:
        """Return the best bound on the total that any one line gives, for any objective that is possible."""
        if not (value := self.instance.kwh_value):
            return None
        ends = self.lower_bound or 0.0, self.wanted
        totals = [[slope * (self.wanted - end) + cost + value * end for end in ends] for slope, cost in self.cost_lines]
        return max(map(min, totals), default=None)

    def standing(self) -> Standing:
        assert self.best is not None
        return Standing(self.best, self.figures, self.lower_bound, self.cost_lower_bound, self.total_lower_bound)

    def must_stop(self) -> bool:
        """Return whether time is up or the observer has cancelled. Use it for `stop_reason` in mid-run."""
        if self.elapsed >= self.next_report and self.observer is not None:
            self.stop_reason()
        return self.remaining <= 0 or self.cancelled

    def has_most_energy(self) -> bool:
        return self.lower_bound is not None and self.objective <= self.lower_bound + TOLERANCE * self.wanted

    def is_optimal(self) -> bool:
        """Return whether both bounds are met and every car gets all that it could, in at most one period."""
        figures, cost_bound = self.figures, self.cost_lower_bound
        margin = 10 * TOLERANCE * self.aims.unit_price * self.aims.reach_kwh.sum()
        total_bound = self.total_lower_bound
        return (
            self.has_most_energy()
            and cost_bound is not None
            and figures.cost <= cost_bound + margin
            and (total_bound is None or figures.first_aim <= total_bound + margin)
            and figures.worst_share >= 1 - TOLERANCE
            and figures.periods <= (self.planner.reach > 0).sum()
        )
