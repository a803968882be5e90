"""`hybrid` at a site with peak charges: the relaxation says how high each day's peak should be, and that is a cap.

Whole amps and least currents can need more than the relaxation does. So the cap is lifted by a few amps at a time in
short trials, and the lift that did best gets the rest of the time.
"""

import math

import numpy as np

from chargeplan.solver.compiled.arrays import Floats
from chargeplan.solver.inputs.options import SiteOptions
from chargeplan.solver.search.anytime import StopReason
from chargeplan.solver.site.hybrid.bounds import Bounds, bound_energy
from chargeplan.solver.site.hybrid.metered import MeteredRelaxation
from chargeplan.solver.site.hybrid.rounds import begin, hybrid
from chargeplan.solver.site.planner.aims import Figures
from chargeplan.solver.site.planner.caps import BELOW_A_STEP_KW, cap_for, shifted_to, with_free_room
from chargeplan.solver.site.planner.instance import UNLIMITED, Instance, Periods
from chargeplan.solver.site.planner.planner import Planner
from chargeplan.solver.site.search import SiteSearch

RELAXATION_SHARE, TRIALS_SHARE, RESCUE_SHARE = 0.3, 0.25, 0.02  # of the time that is left
PEAK_BATCHES, LEAST_BATCHES = 200, 6  # in all, and in each stage
DEARER = 4  # each stage of the relaxation values energy at so many times the one before
LIFTS = [2**power // 2 for power in range(UNLIMITED.bit_length())]  # 0, 1, 2, 4 and so on, times the least
TRIAL_ROUNDS = 2
RESCUE_SECONDS_A_CAR = 1e-4
TRIAL_SLACK = 1e-4  # the share of the energy that a trial may lack, since a longer run will find it
LEAST_LIFT = 0.01  # a share of the peak, so that a large site takes no more trials than a small one
STEP_LIFT = 0.1  # a charge in steps moves to a higher one only when the lift is this share of its peak


def hybrid_under_peaks(search: SiteSearch) -> StopReason:
    """Run `hybrid`, under caps if the site has peak charges, and return why it stopped."""
    if not search.instance.peaks:
        return hybrid(search)
    if reason := begin(search):
        return reason
    bound_energy(search)
    caps = Caps(search, relaxed_peaks(search, RELAXATION_SHARE * search.remaining))
    lift = caps.best_lift(TRIALS_SHARE * search.remaining)
    seconds = max(
        search.remaining * (1 - RESCUE_SHARE) - RESCUE_SECONDS_A_CAR * search.instance.size, search.remaining / 2
    )
    capped = caps.search_under(lift, seconds, search.options.max_iterations)
    reason = capped.run()
    caps.rescue(capped.best_scored, lift)
    search.iterations = capped.iterations
    return search.stop_reason() or ("completed" if reason == "optimal" else reason)


def relaxed_peaks(search: SiteSearch, seconds: float, batches: int = PEAK_BATCHES) -> list[Floats]:
    """Return for each charge the daily peaks of the relaxation's best plan, and record its bounds on cost.

    Where energy comes first, its value is raised in stages, until one kWh outweighs the peak that it could make.
    """
    instance, aims = search.instance, search.aims
    relaxation = MeteredRelaxation(search.planner, instance.peaks)
    bounds, deadline = Bounds(search, relaxation), search.elapsed + seconds
    of_peaks = sum(windows.most_per_kwh for windows in instance.peaks)
    highest = min(aims.stated_value, bounds.value + of_peaks / aims.unit_price)
    stages = round(math.log(highest / bounds.value, DEARER))
    for stage, value in enumerate(np.geomspace(highest, bounds.value, stages + 1)[::-1]):
        bounds.bound_cost(
            value, max(LEAST_BATCHES, batches // (stages + 1)), (deadline - search.elapsed) / (stages + 1 - stage)
        )
    peaks = []
    for windows, daily_kw, ends in zip(
        instance.peaks, relaxation.daily_peaks(), relaxation.chosen_steps(), strict=True
    ):
        peaks.append(shifted_to(windows, daily_kw, ends - BELOW_A_STEP_KW) if windows.charge.steps else daily_kw)
    return peaks


class CappedSearch(SiteSearch):
    """A search under a cap, whose plans are all submitted to the search without it."""

    def __init__(self, outer: SiteSearch, instance: Instance, options: SiteOptions, seconds: float) -> None:
        super().__init__(instance, options, outer.aims.preferences)
        self.outer, self.seconds, self.wants_bounds = outer, seconds, False
        self.observer = lambda: outer.stop_reason() is not None
        self.seen: list[Figures] = []  # as the outer search judges them
        self.best_scored = Periods.none(instance.size)  # it may lack too much energy to be the answer

    def offer(self, periods: Periods) -> Figures:
        self.seen.append(self.outer.offer(periods))
        if self.seen[-1].score <= min(figures.score for figures in self.seen):
            self.best_scored = periods
        return super().offer(periods)

    def count(self, evaluations: int) -> None:
        self.outer.count(evaluations)

    def run(self) -> StopReason:
        return hybrid(self)


class Caps:
    """The caps that follow from the relaxation's peaks, each lifted by some amps × phases."""

    def __init__(self, search: SiteSearch, daily_peaks: list[Floats]) -> None:
        assert search.instance.meter is not None
        self.search, self.daily_peaks, self.kw_per_amp = search, daily_peaks, search.instance.meter.kw_per_amp
        highest_kw = max(float(daily_kw.max()) for daily_kw in daily_peaks)
        self.least_lift = max(1, int(LEAST_LIFT * min(UNLIMITED, highest_kw / self.kw_per_amp)))
        self.starts: dict[int, Periods] = {}  # the best plan of each trial

    def lifted(self, lift: int) -> list[Floats]:
        peaks, kw = [], lift * self.kw_per_amp
        for windows, daily_kw in zip(self.search.instance.peaks, self.daily_peaks, strict=True):
            rises = kw >= STEP_LIFT * windows.mean_of_top(daily_kw)[windows.period] if windows.charge.steps else True
            peaks.append(with_free_room(windows, daily_kw + kw * windows.weight.max() * rises))
        return peaks

    def cost_of(self, lift: int) -> float:
        """Return what the peaks cost if the cars reach the cap."""
        return sum(one.added_cost(kw) for one, kw in zip(self.search.instance.peaks, self.lifted(lift), strict=True))

    def instance_under(self, lift: int) -> Instance:
        return self.search.instance.with_cap(cap_for(self.search.instance, self.lifted(lift)))

    def search_under(self, lift: int, seconds: float, rounds: int | None) -> CappedSearch:
        options = self.search.options.model_copy(update={"max_iterations": rounds})
        capped = CappedSearch(self.search, self.instance_under(lift), options, seconds)
        if lift in self.starts:
            capped.offer(self.starts[lift])
        return capped

    def best_lift(self, seconds: float) -> int:
        """Return the lift that does best in short trials. Lifts double while they could pay, and are then bisected."""
        search, deadline = self.search, self.search.elapsed + seconds
        ranks: dict[int, tuple[float, float]] = {}
        by_cost: dict[float, tuple[float, float]] = {}  # lifts within one step give the same cap

        def best() -> int:
            return min(ranks, key=lambda lift: (ranks[lift], lift), default=0)

        def try_out(lift: int) -> bool:
            if search.elapsed > deadline or search.must_stop():
                return False
            if (cost := self.cost_of(lift)) not in by_cost:
                capped = self.search_under(lift, deadline - search.elapsed, TRIAL_ROUNDS)
                capped.run()
                self.starts[lift], by_cost[cost] = capped.standing().periods, min(map(self.rank, capped.seen))
            ranks[lift] = by_cost[cost]
            return True

        for lift in (self.least_lift * times for times in LIFTS):
            if (ranks and not self.could_pay(lift, ranks[best()])) or not try_out(lift):
                break
        while nearest := halfway_lifts(sorted(ranks), best(), self.least_lift):
            if not all(map(try_out, nearest)):
                break
        return best()

    def rank(self, figures: Figures) -> tuple[float, float]:
        """Return a key that sorts trials: by the energy that they lack, where that comes first, and then by score."""
        search = self.search
        if search.instance.kwh_value:
            return 0, figures.first_aim
        return max(0, figures.objective - search.ceiling - TRIAL_SLACK * search.wanted), figures.score

    def could_pay(self, lift: int, best: tuple[float, float]) -> bool:
        """Return whether the best trial is further from the bound than the lift would cost."""
        search, (lacking, _) = self.search, best
        if search.total_lower_bound is not None:
            gap = search.least_first_aim - search.total_lower_bound
        else:
            gap = search.figures.cost - (search.cost_lower_bound or 0)
        return lacking > 0 or self.cost_of(lift) - self.cost_of(0) < gap

    def rescue(self, periods: Periods, lift: int) -> None:
        """Submit a plan again with what its cars lack taken under ever higher caps, so that few days' peaks rise."""
        search = self.search
        fullest = search.aims.figures(search.planner.complete(periods)).objective
        figures = search.aims.figures(periods)
        for more in (self.least_lift * times for times in LIFTS[1:]):
            if search.instance.kwh_value:
                is_worth_it = self.could_pay(lift + more, (0, 0))
            else:
                is_worth_it = figures.objective > min(search.most_first_aim, fullest + TRIAL_SLACK * search.wanted)
            if search.must_stop() or not is_worth_it or figures.objective <= fullest + search.tolerance:
                return
            periods = Planner(self.instance_under(lift + more)).complete(periods)
            figures = search.offer(periods)


def halfway_lifts(tried: list[int], best: int, least: int) -> list[int]:
    """Return the lifts half way between the best and those tried on either side, if they are far enough apart."""
    place = tried.index(best) if tried else 0
    return [(best + other) // 2 for other in tried[max(0, place - 1) : place + 2] if abs(best - other) >= 2 * least]
