"""The plan in which each car, in the order of its rank, takes all that it can."""

import numpy as np

from chargeplan.solver.site.live.offers import between, pauses
from chargeplan.solver.site.live.repair.floors import NO_CLAIM, RUNNING, Floors
from chargeplan.solver.site.live.repair.handout import handed_out, with_floors
from chargeplan.solver.site.live.repair.ranking import by_rank
from chargeplan.solver.site.live.replan.forecast import Forecast, Starts
from chargeplan.solver.site.live.replan.waiting import sun_amps
from chargeplan.solver.site.planner.instance import Fleet, Periods
from chargeplan.solver.site.planner.planner import Planner


def ranked_plan(forecast: Forecast, fleet: Fleet, starts: Starts) -> Periods:
    """Return the plan by rank from the forecast's origin on. A waiting car gets spare solar, or is kept awake."""
    board, arrival, most = forecast.board, fleet.arrival.copy(), fleet.max_amps.copy()
    sun = sun_amps(forecast, starts)
    for ev, start in starts.items():
        if meanwhile := max(sun.get(ev, 0), fleet.min_amps[ev] * board.state.keeps_awake(board.state.stays[ev])):
            most[ev] = min(most[ev], meanwhile)
        else:
            arrival[ev] = start
    fleet = fleet._replace(arrival=arrival, max_amps=most)
    planner, order = Planner(forecast.instance_of(fleet)), by_rank(board, forecast.fleet)
    active = order[~board.is_idle[order]]
    planner.decode(active)
    return with_floors(board, planner, handed_out(board, planner, active), with_running_cars(forecast, fleet), order)


def with_running_cars(forecast: Forecast, fleet: Fleet) -> Floors:
    """Return the floors, with one more for each running car: cars dislike pauses, and some do not wake from them.

    Where a driver stated the stay and the need, the ranking is sure enough to pause the car once.
    """
    floors, origin, stays = forecast.floors, forecast.origin, forecast.board.state.stays
    keeps_on = (fleet.amps_now > 0) & (fleet.arrival == origin) & (floors.claim == NO_CLAIM)
    for ev, outlook in forecast.outlooks.items():
        if keeps_on[ev] and outlook.is_stated:
            keeps_on[ev] = pauses(between(stays[ev].periods, stays[ev].arrival, origin)) > 0
    return Floors(
        start=np.where(keeps_on, 0, floors.start),
        end=np.where(keeps_on, fleet.due - origin, floors.end),
        claim=np.where(keeps_on, RUNNING, floors.claim),
    )
