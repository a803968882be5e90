"""A station's limits, worked out once for its set-up, so that an event pays only for those that lie ahead."""

import numpy as np

from chargeplan.solver.station.instance import Supply, build_supply
from chargeplan.solver.station.model import Station
from chargeplan.solver.station.verifier import cap_steps


class Limits:
    def __init__(self, station: Station) -> None:
        self.closed_lines = station.closed_lines()
        self.supply = build_supply(station, np.zeros(0, np.int64), origin=0)
        self.for_verifier = cap_steps(station)

    def supply_from(self, origin: int) -> Supply:
        """Return the supply from `origin` on, with its minutes counted from there."""
        since, caps = self.supply.since, self.supply.caps
        first = int(np.searchsorted(since, origin, side="right")) - 1
        return self.supply._replace(since=np.append(since[0], since[first + 1 :] - origin), caps=caps[first:])
