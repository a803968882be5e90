"""The search's part in a live plan. It plans only cars whose drivers stated both their stay and their need."""

import numpy as np

from chargeplan.solver.compiled.arrays import Flags
from chargeplan.solver.inputs.options import SiteOptions
from chargeplan.solver.site.live.repair.floors import TRIAL
from chargeplan.solver.site.live.repair.ranking import latest_starts
from chargeplan.solver.site.live.repair.table import merged, minutes_in, of_cars, shifted, spliced
from chargeplan.solver.site.live.replan.forecast import SHORT_SHARE, Forecast, Starts, denied_share
from chargeplan.solver.site.live.replan.ranked import ranked_plan
from chargeplan.solver.site.model.series import Steps
from chargeplan.solver.site.planner.aims import Preferences
from chargeplan.solver.site.planner.instance import Instance, Periods
from chargeplan.solver.site.planner.planner import Planner
from chargeplan.solver.site.solving import find_periods

PREFERENCES = Preferences(pause=0.015, fairness=0.02, is_filled_afterwards=True)
# A searched plan that denies the cars more than this share of their energy saves no amp for a lower price. It is above
# SHORT_SHARE, since an imbalance cap denies some energy even where amps are plenty.
CROWDED_SHARE = 0.1
RANKED_MINUTES = 60  # where amps are short the ranking decides so far ahead, and a search the time after
AMPLE_SPARE_MINUTES = 120  # a new car with more time to spare has its first charge at its minimum


def searched_plan(forecast: Forecast, cars: Flags, starts: Starts, options: SiteOptions) -> tuple[Periods, bool]:
    """Return the whole plan from the forecast's origin on, and whether amps are short in it.

    The periods of `cars` are searched for, around their first charges and what the ranking gives the other cars.
    """
    board, origin, all_cars, size = forecast.board, forecast.origin, forecast.all_cars, len(cars)
    given = first_charges(forecast, cars)
    if any(not cars[ev] for ev in forecast.outlooks):
        given = merged(given, of_cars(ranked_plan(forecast, forecast.cautious, starts), ~cars))
    arrival, kwh = all_cars.arrival.copy(), all_cars.energy_kwh.copy()
    np.maximum.at(arrival, given.ev, origin + given.end)
    kwh[:size] = np.maximum(0, kwh[:size] - given.offered() * forecast.fleet.kwh_per_amp_minute) * cars
    instance = forecast.instance_of(all_cars._replace(arrival=arrival, energy_kwh=kwh))
    instance = instance.with_background(all_cars.wiring[given.ev], given.start, given.end, given.amps)
    found = find_periods(instance, options, board.for_planner(board.offers, origin, instance.size), PREFERENCES)
    return merged(given, found.where(found.ev < size)), is_crowded(forecast, instance, found)


def is_crowded(forecast: Forecast, instance: Instance, found: Periods) -> bool:
    """Return whether amps are too short to save any. Where the sun is at stake, an imbalance cap does not count."""
    if not instance.has_solar:
        return denied_share(Planner(instance), found) > CROWDED_SHARE
    planner = Planner(instance._replace(coefficients=instance.coefficients * ~forecast.board.supply.is_imbalance))
    return denied_share(planner, planner.complete(found)) > CROWDED_SHARE


def first_charges(forecast: Forecast, cars: Flags) -> Periods:
    """Return the first charges under way of cars with time to spare. A search that ignored them would be spoilt."""
    fleet, floors, offers = forecast.cautious, forecast.floors, forecast.board.offers
    until = forecast.origin + floors.end
    is_under_way = offers.total(minutes_in(offers, fleet.arrival[offers.ev], until[offers.ev])) == until - fleet.arrival
    has_time = latest_starts(fleet) - until > AMPLE_SPARE_MINUTES
    ev = np.flatnonzero(cars & (floors.claim == TRIAL) & is_under_way & has_time)
    return Periods(ev, floors.start[ev], floors.end[ev], fleet.min_amps[ev], offers.choice)


def with_later_hours_searched(forecast: Forecast, ranked: Periods, cars: Flags, options: SiteOptions) -> Periods:
    """Return a ranked plan in which the later periods of `cars` are chosen by a search.

    A ranking is made anew at each event. If none comes, it would leave the last car short and amps unused.
    """
    board, origin, later = forecast.board, forecast.origin, forecast.origin + RANKED_MINUTES
    offers = spliced(board.offers, board.from_planner(ranked, origin), origin)
    fleet = board.fleet(offers, later)
    fleet = fleet._replace(energy_kwh=fleet.energy_kwh * cars)
    by_rank, others = board.for_planner(offers, later), shifted(of_cars(ranked, ~cars), -RANKED_MINUTES)
    instance = board.instance(fleet, offers, later)._replace(price=Steps.constant(0), meter=None)
    instance = instance.with_background(fleet.wiring[others.ev], others.start, others.end, others.amps)
    if denied_share(Planner(instance), of_cars(by_rank, cars)) < SHORT_SHARE / 10:
        return ranked
    searched = shifted(find_periods(instance, options, by_rank, PREFERENCES), RANKED_MINUTES)
    return merged(of_cars(ranked, ~cars), spliced(of_cars(ranked, cars), searched, RANKED_MINUTES))
