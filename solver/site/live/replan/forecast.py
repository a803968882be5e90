"""The coming hours as a re-plan sees them: what the cars should be ready for, and whether amps will be short."""

from functools import cached_property

import numpy as np

from chargeplan.solver.site.live.repair.board import Board
from chargeplan.solver.site.live.repair.floors import floors_of
from chargeplan.solver.site.live.replan.expected import with_expected
from chargeplan.solver.site.live.replan.outlook import Outlook
from chargeplan.solver.site.live.stay import SiteStay
from chargeplan.solver.site.planner.instance import Fleet, Instance, Periods, delivered_kwh
from chargeplan.solver.site.planner.planner import Planner
from chargeplan.solver.stays.experience import DRAWS, Experience

CAUTION = 0.15  # a plan is ready for a departure this early among a car's outcomes, and a need this high
RESERVE_MINUTES = 60  # a metered car is planned to be full so long before it leaves, since cars start late and taper
SHORT_SHARE = 0.02  # amps are short where cars would deny each other more than this share of their energy

Starts = dict[int, int]  # by a car's place among the stays, the minute until which it waits


class Forecast:
    """The inputs of one re-plan. `outlooks` has each car that still wants energy, by its index among the stays."""

    def __init__(self, board: Board, outlooks: dict[int, Outlook], experience: Experience[SiteStay]) -> None:
        self.board, self.outlooks, self.experience = board, outlooks, experience
        self.origin = board.state.raise_from
        self.fleet = board.fleet(board.offers, self.origin)
        self.floors = floors_of(board, self.fleet, board.offers, self.origin)
        self.price = board.supply.price(self.origin)
        if meter := board.bill_cap.meter(self.origin) if board.bill_cap else None:
            load = sum(self.fleet.max_amps[ev] * outlook.phases for ev, outlook in outlooks.items())
            self.price = meter.price_with_sun(self.price, load)
        self.meter, self.is_flat = meter, len(self.price.values) == 1

    @cached_property
    def cautious(self) -> Fleet:
        return self.parked_cars(CAUTION, RESERVE_MINUTES)

    def parked_cars(self, caution: float, reserve_minutes: int) -> Fleet:
        """Return the parked cars, each with an early departure, a high need, and the current it is sure to take."""
        fleet, rare = self.fleet, int(caution * DRAWS)
        due, kwh, most = fleet.due.copy(), np.zeros(len(fleet.due)), fleet.max_amps.copy()
        for ev, outlook in self.outlooks.items():
            stay = self.board.state.stays[ev]
            if not stay.limit_amps:
                most[ev] = min(most[ev], outlook.sure_amps or most[ev])
            high_need = np.sort(outlook.lacking_kwh)[-1 - rare] * max(1, most[ev] / max(1, stay.taken_amps))
            kwh[ev], due[ev] = min(fleet.energy_kwh[ev], high_need), min(due[ev], np.sort(outlook.departure)[rare])
            if stay.read_at is not None and outlook.is_stated:
                full_at = fleet.arrival[ev] + np.ceil(kwh[ev] / max(1, most[ev]) / fleet.kwh_per_amp_minute[ev])
                due[ev] = min(due[ev], max(due[ev] - reserve_minutes, full_at))
        return fleet._replace(due=due, energy_kwh=kwh, max_amps=most)

    @cached_property
    def all_cars(self) -> Fleet:
        """Return the `cautious` fleet, followed by the cars that are expected."""
        return with_expected(self.board, self.cautious, self.experience)

    def instance_of(self, fleet: Fleet) -> Instance:
        return self.board.instance(fleet, self.board.offers, self.origin)

    @cached_property
    def is_short(self) -> bool:
        """Return whether amps will be short even if no car waits."""
        return self.is_short_with({})

    def is_short_with(self, starts: Starts) -> bool:
        arrival = self.all_cars.arrival.copy()
        arrival[list(starts)] = list(starts.values())
        planner = Planner(self.instance_of(self.all_cars._replace(arrival=arrival)))
        return denied_share(planner, planner.complete(Periods.none(len(arrival)))) > SHORT_SHARE


def denied_share(planner: Planner, plan: Periods) -> float:
    """Return the share that a plan does not deliver, of what the cars could get if each had the site to itself."""
    fleet = planner.instance.fleet
    alone = np.minimum(fleet.energy_kwh, planner.reach * fleet.kwh_per_amp_minute).sum()
    return float(1 - delivered_kwh(fleet, plan).sum() / alone) if alone else 0
