"""The search of one re-plan, which leaves room for cars that have not come."""

import numpy as np

from chargeplan.solver.compiled.arrays import Ints
from chargeplan.solver.inputs.options import Options
from chargeplan.solver.inputs.times import NEVER
from chargeplan.solver.station.hybrid.pricing import ROUGH, Prices, Pricing
from chargeplan.solver.station.hybrid.rounds import ROUGH_SHARE, improve
from chargeplan.solver.station.hybrid.windows import Window, cut_out
from chargeplan.solver.station.instance import Instance, Plan
from chargeplan.solver.station.search import Search

LEEWAY_MINUTES = 30  # after a suggested start


def rough_prices(instance: Instance, plan: Plan, search: Search) -> Prices:
    return Pricing(instance, plan, search).follow(ROUGH, ROUGH_SHARE * search.remaining)


def improve_plan(
    instance: Instance, plan: Plan, options: Options, guide: tuple[Prices, Ints] | None = None
) -> tuple[Plan, bool]:
    """Return the improved plan, and whether searching longer would not help. `guide` has prices and their starts.

    Many plans are equally good for the cars that are here. So a first search aims at those starts, or else at due
    times that are one charge sooner. The second goes on from there, with the same prices.
    """
    search, window = Search(options), cut_out(instance, plan, 0, NEVER, instance.supply.room)
    if not window.movable:
        return plan, True
    fleet = window.instance.fleet
    if guide is None:
        prices = rough_prices(window.instance, window.plan, search)
        sooner = fleet.due - int(fleet.minutes[~fleet.pinned].mean())
    else:
        starts, on_line = guide[1][window.evs], np.eye(len(instance.supply.room))[window.plan.line]
        prices = guide[0]._replace(mean_start=starts.astype(np.float64), line_share=on_line)
        sooner = np.minimum(fleet.due, starts + fleet.minutes + LEEWAY_MINUTES)
    first = plan_for_earlier_due_times(window, sooner, options, prices, search.remaining / 2)
    reason = improve(window.instance, first, search, prices)
    window.write_back(search.best or window.plan, plan)
    return plan, reason != "time_limit"


def plan_for_earlier_due_times(window: Window, due: Ints, options: Options, prices: Prices, seconds: float) -> Plan:
    fleet, search = window.instance.fleet, Search(options)
    search.seconds = seconds
    sooner = fleet._replace(due=np.where(fleet.pinned, fleet.due, due))
    improve(window.instance._replace(fleet=sooner), window.plan, search, prices)
    return search.best or window.plan
