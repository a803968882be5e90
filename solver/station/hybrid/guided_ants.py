"""The paper's colony, guided by the prices in place of the due times."""

import numpy as np

from chargeplan.solver.search.colony import new_colony, reinforce
from chargeplan.solver.station.decoder import decode, new_decoder
from chargeplan.solver.station.hybrid.pricing import Prices
from chargeplan.solver.station.hybrid.rounding import chosen_lines
from chargeplan.solver.station.instance import Instance, Plan
from chargeplan.solver.station.paper.acs import new_best_ant, send_ants
from chargeplan.solver.station.search import Search

MOST_EVS = 500  # the trails are a table of cars by cars, so larger inputs only decode the prices' order
ANTS = 20
ITERATIONS = 2  # more gain nothing that annealing does not gain faster
FADE = 0.5  # how much less a car appeals than the one before it in the order of the prices
DEPOSIT = 10.0


def guided_plan(instance: Instance, prices: Prices, search: Search) -> Plan:
    """Return the best plan of ants that prefer the cars in the order of the starts they choose under the prices.

    A car that is paid to charge is support for another line: it moves up in the order, but waits until needed.
    """
    fleet = instance.fleet._replace(line=chosen_lines(instance, prices))
    wanted = np.maximum(prices.mean_start.round().astype(np.int64), fleet.arrival)
    price = prices.at(wanted + fleet.minutes // 2)[fleet.line, np.arange(instance.size)]
    supports = price < -1e-3
    order = np.argsort(wanted - supports * fleet.minutes, kind="stable")
    delayed = fleet._replace(arrival=np.where(supports, wanted, fleet.arrival))
    decoder = new_decoder(instance._replace(fleet=delayed))
    if instance.size > MOST_EVS:
        decode(decoder, order)
        search.count(1)
        return decoder.plan
    best_ant = new_best_ant(instance.size)
    colony, ant = new_colony(
        order, FADE ** np.arange(instance.size, dtype=np.float64), search.options.acs, search.options.seed
    )
    for _ in range(ITERATIONS):
        search.count(send_ants(colony, ant, best_ant, decoder, ANTS))
        reinforce(colony, best_ant.ranks, DEPOSIT)
        if search.stop_reason():
            break
    return best_ant.plan
