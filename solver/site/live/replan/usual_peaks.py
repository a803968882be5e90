"""The peak that a period will need: the cheapest for the rest of it, if its days bring the cars of past days."""

import math
from collections.abc import Sequence

import numpy as np

from chargeplan.solver.inputs.options import SiteOptions
from chargeplan.solver.inputs.times import DAY, minute_down
from chargeplan.solver.site.hybrid.peaks import relaxed_peaks
from chargeplan.solver.site.live.bill.net import expected_net
from chargeplan.solver.site.live.bill.series import BillSeries
from chargeplan.solver.site.live.repair.board import Board, FleetRow, fleet_of
from chargeplan.solver.site.live.replan.expected import stand_in
from chargeplan.solver.site.live.replan.remaining import remaining_charges
from chargeplan.solver.site.live.state import SiteState
from chargeplan.solver.site.live.stay import SiteStay
from chargeplan.solver.site.model.hours import days_of_period
from chargeplan.solver.site.model.series import Horizon, Steps, dated_times
from chargeplan.solver.site.planner.instance import Fleet, Instance
from chargeplan.solver.site.planner.meter import Meter, spare_amps
from chargeplan.solver.site.search import SiteSearch
from chargeplan.solver.stays.experience import LOOK_BACK_DAYS

WEEK = 7
MOST_DAYS, MOST_STAYS = 31, 2_500  # a longer or busier rest of a period is judged by a part of it
LAST_DAYS = 2  # this near a period's end, the next one is judged too
BATCHES, SECONDS = 20, 1.5


def days_known(state: SiteState, ended: Sequence[SiteStay]) -> int:
    """Return how many whole days of history there are to go by."""
    first = min((stay.arrival for stay in (*ended, *state.stays)), default=state.now)
    return min(LOOK_BACK_DAYS, math.floor((state.now - first) / DAY + 0.25))


def usual_peaks(state: SiteState, ended: Sequence[SiteStay]) -> list[dict[str, float]]:
    """Return for each charge, by period, the peak that history says it will need. A charge for each day has none."""
    charges, known = state.config.peak_charges or [], days_known(state, ended)
    found: list[dict[str, float]] = [{} for _ in charges]
    left = [days_of_period(state.today, one.period).stop - state.today for one in charges if one.period != "day"]
    if not known or not left:
        return found
    board = Board(state)
    fleet, days = coming_cars(board, ended, known, MOST_DAYS if min(left) <= LAST_DAYS else min(MOST_DAYS, max(left)))
    horizon = Horizon(state.now, int(fleet.due.max(initial=1)), is_dated=True)
    series, kw_per_amp = continued_series(state, horizon), state.config.volts / 1000
    net_kw = expected_net(state, series, horizon, None)

    def judged_share(days_left: range) -> float:
        return min(1, max(1, state.today + days - days_left.start) / len(days_left))

    remaining = [one for one in remaining_charges(state, horizon, net_kw, judged_share) if one.original.period != "day"]
    peaks = dict(enumerate(one.windows for one in remaining))
    meter = Meter(kw_per_amp, spare_amps(net_kw, kw_per_amp), series.export_price, peaks, state.config.kwh_value)
    instance = Instance(fleet, board.coefficients(), board.supply.usual_capacity(horizon), series.price, meter)
    search = SiteSearch(instance, SiteOptions(time_limit_seconds=2 * SECONDS)) if remaining and instance.size else None
    if search and search.planner.reach.any():
        for one, daily_kw in zip(remaining, relaxed_peaks(search, SECONDS, BATCHES), strict=True):
            # Too low a guess can be raised later, and too high a one cannot be undone. A step has room of its own.
            trust = 1 if one.original.steps else known / (known + 1)
            found[one.place] |= one.as_usual((trust * daily_kw).tolist())
    return found


def coming_cars(board: Board, ended: Sequence[SiteStay], known: int, most_days: int) -> tuple[Fleet, int]:
    """Return the cars of past days as those of the coming ones, with now as minute 0, and how many days they fill."""
    state, rows, days = board.state, list[FleetRow](), 0
    past = [*ended, *(stay for stay in state.stays if stay.states_due and not stay.announced)]
    while days < most_days and len(rows) < MOST_STAYS:
        shift = DAY * days_back(days, known) - state.now
        coming = (stay for stay in past if (stay.arrival + shift) // DAY == days and not stay.is_forgotten)
        rows += [row for stay in coming if (row := stand_in(board, stay, shift, stay.weight))]
        days += 1
    fleet = fleet_of(rows)
    return fleet._replace(due=fleet.due.clip(fleet.arrival, (days + 1) * DAY)), days


def days_back(days_ahead: int, known: int) -> int:
    """Return how far back the day lies that stands in for one ahead: on the same weekday, given a week of history."""
    if known < WEEK:
        return days_ahead + 1 + days_ahead % known
    week = days_ahead // WEEK
    return WEEK * (week + 1 + week % (known // WEEK))


def continued_series(state: SiteState, horizon: Horizon) -> BillSeries:
    """Return the set-up's series over a horizon. One that ends within it goes on by repeating its last day."""
    config, origin = state.config, horizon.origin - DAY
    series, minutes = BillSeries.of(config, Horizon(origin, horizon.minutes + DAY, True)), np.arange(horizon.minutes)
    continued = []
    for steps, name in zip(series, ("tariff", "export_price", "base_load", "solar"), strict=True):
        times = dated_times(config.series()[name][-1:])
        end = minute_down(times[0], config.timezone) - horizon.origin if times else -1
        repeated = np.where((minutes > end) & (end >= 0), end - (end - minutes) % DAY, minutes)
        continued.append(Steps(minutes, steps.at(repeated + DAY)).without_repeats())
    return BillSeries(*continued)
