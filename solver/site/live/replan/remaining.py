"""What is left to decide of a peak charge: one level for all the coming days of its period.

The past days are fixed. So a charge on the mean of several days becomes one on that level, with its steps moved.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from chargeplan.solver.site.live.bill.cap import free_kw, usable_share
from chargeplan.solver.site.live.bill.counting import charges_of, known_peaks
from chargeplan.solver.site.live.state import SiteState
from chargeplan.solver.site.model.billing import PeakCharge
from chargeplan.solver.site.model.hours import days_of_period
from chargeplan.solver.site.model.series import Horizon, Steps
from chargeplan.solver.site.planner.meter import Windows, calendar_of, given_peaks, windows_of

ON_A_STEP_KW = 1e-5  # a level this far above a step's start is still on it after rounding


def level_for(billed_kw: float, past_kw: list[float], top_days: int, days: int) -> float:
    """Return the level of so many coming days at which the mean of the highest days reaches the billed kW."""
    falling = sorted(past_kw, reverse=True)
    if sum(falling[:top_days]) >= top_days * billed_kw:
        return 0.0
    counts = range(max(1, top_days - len(falling)), min(top_days, days) + 1)
    return min((top_days * billed_kw - sum(falling[: top_days - count])) / count for count in counts)


class Remaining(NamedTuple):
    """One charge's windows in the present period, or in those after it, as a charge on the highest day alone."""

    place: int  # among the site's charges
    original: PeakCharge
    windows: Windows

    def as_usual(self, daily_kw: list[float]) -> dict[str, float]:
        """Return by period what to remember of these levels. For steps that is the step, since its level may move."""
        usual = dict(zip((self.windows.period_names[period] for period in self.windows.period), daily_kw, strict=True))
        if not (steps := self.moved_steps()):
            return usual
        return {name: max((kw for kw, moved in steps if moved <= level), default=0) for name, level in usual.items()}

    def with_usual(self, usual_kw: Mapping[str, float]) -> Windows:
        """Return the windows with the peak that each period will need anyway taken as paid."""
        windows = self.windows
        usual = [usual_kw.get(name, 0) for name in windows.period_names]
        if steps := self.moved_steps():
            usual = [max((moved + ON_A_STEP_KW for kw, moved in steps if kw <= step), default=0) for step in usual]
        return windows._replace(least_kw=np.maximum(windows.least_kw, np.array(usual)[windows.period]))

    def moved_steps(self) -> list[tuple[float, float]]:
        """Return for each step the billed kW at which it begins, and the level at which it does."""
        steps = zip(self.original.steps or [], self.windows.charge.steps or [], strict=True)
        return [(step.from_kw, moved.from_kw) for step, moved in steps]


def remaining_charges(
    state: SiteState, horizon: Horizon, net_kw: Steps, price_share: Callable[[range], float]
) -> Iterator[Remaining]:
    """Yield what is left of each charge over a horizon that begins now.

    `price_share` gives the share of a period's price that counts, from the days that the period has left.
    """
    for index, (charge, so_far) in enumerate(charges_of(state)):
        calendar, length = calendar_of(charge, horizon, state.config.timezone), charge.window_minutes
        edges = (calendar.first + length * np.arange(len(calendar.day) + 1)).clip(0)
        drawn = np.diff(net_kw.at_least(0).sum_before(edges))
        drawn[:1] += so_far.drawn * (so_far.window == horizon.origin + calendar.first)
        known = given_peaks(charge, state.config.timezone) | known_peaks(state, charge, so_far)
        present = range(state.today, days_of_period(state.today, charge.period).stop)
        is_present = calendar.day < present.stop
        for days, is_own in ((present, is_present), (days_of_period(present.stop, charge.period), ~is_present)):
            if windows := windows_of(charge, calendar._replace(weight=calendar.weight * is_own), drawn / length, known):
                windows = windows._replace(weight=windows.weight / usable_share(state))
                yield Remaining(index, charge, on_one_level(windows, days, price_share(days)))


def on_one_level(windows: Windows, days_left: range, price_share: float) -> Windows:
    """Return the windows of a charge on the level of the days that are left, at a share of its prices."""
    charge = windows.charge
    of_periods = [windows.least_kw[windows.period == period].tolist() for period in range(len(windows.period_names))]
    least_kw = np.array([free_kw(charge, daily_kw) for daily_kw in of_periods])[windows.period]
    top_days = min(charge.top_days, int(np.count_nonzero(windows.days < days_left.start)) + len(days_left))

    def level(billed_kw: float) -> float:
        return billed_kw if charge.period == "day" else level_for(billed_kw, of_periods[0], top_days, len(days_left))

    steps = [
        step.model_copy(update={"from_kw": level(step.from_kw), "price": step.price * price_share})
        for step in charge.steps or []
    ]
    prices = {"steps": steps} if steps else {"price_per_kw": (charge.price_per_kw or 0) * price_share}
    # The building's own highest days are in the steps already.
    alone_kw = np.minimum(windows.alone_kw, least_kw[windows.day] / np.maximum(windows.weight, 1e-9))
    simple = charge.model_copy(update={"top_days": 1, "floor_kw": level(charge.floor_kw), **prices})
    return windows._replace(charge=simple, alone_kw=alone_kw, least_kw=least_kw)
