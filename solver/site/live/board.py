"""A live site from some minute on, as the instance that the planners take."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.inputs.times import DAY
from solver.site.instance import Fleet, Instance, Periods
from solver.site.live.offers import Offer, amps_at, between
from solver.site.live.state import Car, SiteState, SiteStay
from solver.site.live.supply import HORIZON_MINUTES, Counted, Supply
from solver.site.problem import Connection
from solver.site.series import Steps

FRESH_MINUTES = 5  # for so long, a reading of the building or of a car that overdraws is taken to hold
TRIAL_MINUTES = 4  # of a first charge, and of an offer to a car that has stopped

Plan = list[list[Offer]]  # for each stay, in the site's own minutes


class Entry(NamedTuple):
    """A car in the fields of a `Fleet`, but in the site's own minutes."""

    arrival: int
    due: int
    energy_kwh: float
    kwh_per_amp_minute: float
    min_amps: int
    max_amps: int
    can_pause: bool
    weight: float
    wiring: int
    amps_now: int


class Board:
    """The first entries are the parked cars, in order. What no plan can change is a background load.

    A car that draws less than it is offered counts toward the imbalance with what it draws, as background. That can
    leave an imbalance which only that car could mend: `as_drawn` then holds it to what it draws, and counts its offer.
    """

    def __init__(self, state: SiteState, origin: int, as_drawn: bool = False) -> None:
        self.state, self.origin, self.as_drawn = state, origin, as_drawn
        self.cars = [state.car(stay) for stay in state.stays]
        unknown_phases = not all(car.phases_are_known for car in self.cars)
        is_dated = isinstance(state.show(0), datetime)
        self.supply: Supply = state.config.wiring.supply(state.now // DAY, is_dated, unknown_phases)
        self.wirings: dict[tuple[Connection, bool, Counted | None], int] = {}
        self.entries = [self.entry(stay, car) for stay, car in zip(state.stays, self.cars, strict=True)]

    def wiring(self, connection: Connection, phases_are_known: bool = True, counted: Counted | None = "offered") -> int:
        """With None, it counts toward the imbalance and nothing else."""
        return self.wirings.setdefault((connection, phases_are_known, counted), len(self.wirings))

    def entry(self, stay: SiteStay, car: Car) -> Entry:
        least, most, arrival, due = car.min_amps, car.max_amps, max(self.origin, stay.arrival), stay.planned_due
        counted: Counted = "none" if stay.drawn_amps and not self.as_drawn else "offered"
        lacking, amps_now = (
            stay.planned_kwh - self.state.kwh_by(stay, self.origin),
            amps_at(stay.periods, self.origin - 1),
        )
        if stay.hold and stay.is_idle:
            arrival, due = max(arrival, stay.hold.until), stay.hold.until + TRIAL_MINUTES
            counted, most, amps_now = "adding", min(least, most), 0
            lacking = max(0, due - arrival) * least * car.kwh_per_amp_minute
        elif stay.hold:
            most = min(most, max(least, stay.hold.amps))
        if stay.drawn_amps and self.as_drawn:
            most = min(most, max(least, math.ceil(max(stay.drawn_amps))))
        wiring = self.wiring(car.connection, car.phases_are_known, counted)
        kwh, weight = 0 if stay.is_fixed else max(0, lacking), stay.weight / (2 if stay.is_overtime else 1)
        return Entry(arrival, due, kwh, car.kwh_per_amp_minute, least, most, stay.can_pause, weight, wiring, amps_now)

    def background(self, plan: Plan) -> list[tuple[int, int, int, int]]:
        """As (wiring, start, end, amps)."""
        loads = []
        for stay, car, entry, offers in zip(self.state.stays, self.cars, self.entries, plan, strict=True):
            if stay.is_fixed:
                loads += [(entry.wiring, *offer) for offer in offers]
            if stay.drawn_amps and not self.as_drawn and not stay.is_idle:
                for line, drawn in zip(car.point_lines, stay.drawn_amps, strict=False):
                    wiring = self.wiring(Connection(None, (line,), 1), counted=None)
                    loads += [(wiring, start, end, min(amps, round(drawn))) for start, end, amps in offers]
            if stay.excess_amps:
                until = math.ceil(stay.read_at or 0) + FRESH_MINUTES
                loads.append((self.wiring(car.connection, car.phases_are_known), self.origin, until, stay.excess_amps))
        return loads

    def coefficients(self) -> NDArray[np.int8]:
        supply = self.supply
        rows = [
            supply.coefficients(connection, known, counted or "offered") * (True if counted else supply.is_imbalance)
            for connection, known, counted in self.wirings
        ]
        return np.array(rows, np.int8).reshape(-1, len(supply.grid.rows))

    def capacity(self) -> list[Steps]:
        fresh_until = math.floor(self.state.base_load_at) + FRESH_MINUTES
        return self.supply.capacity(self.origin, self.state.base_load_amps, fresh_until)

    def instance(self, plan: Plan, entries: Sequence[Entry] | None = None, until: int | None = None) -> Instance:
        """`plan` gives the offers that are background."""
        origin, background = self.origin, self.background(plan)
        columns = np.array(self.entries if entries is None else entries, np.float64).reshape(-1, len(Entry._fields)).T
        arrival, due, least, most, wiring, amps_now = columns[[0, 1, 4, 5, 8, 9]].astype(np.int64)
        minutes = HORIZON_MINUTES if until is None else until - origin
        arrival = (arrival - origin).clip(0, minutes)
        due = np.maximum(arrival, np.minimum(due - origin, minutes))
        kwh, kwh_per_amp_minute, can_pause, weight = columns[[2, 3, 6, 7]]
        choices, amps_now = np.ones_like(due), amps_now * (arrival == 0)
        fleet = Fleet(
            arrival, due, kwh, kwh_per_amp_minute, least, most, can_pause > 0, weight, wiring, choices, amps_now
        )
        instance = Instance(fleet, self.coefficients(), self.capacity(), self.supply.price(origin))
        if not background:
            return instance
        wiring, start, end, amps = np.array(background, np.int64).T
        return instance.with_background(wiring, start - origin, end - origin, amps)

    def ahead(self) -> Plan:
        """The plan as it stands."""
        return [between(stay.periods, self.origin, self.origin + HORIZON_MINUTES) for stay in self.state.stays]

    def periods(self, plan: Plan, size: int | None = None) -> Periods:
        rows = [(ev, *offer) for ev, offers in enumerate(plan) for offer in offers]
        ev, start, end, amps = np.array(rows, np.int64).reshape(-1, 4).T
        return Periods(ev, start - self.origin, end - self.origin, amps, np.zeros(size or len(plan), np.int64))

    def plan(self, periods: Periods, fixed: Plan) -> Plan:
        """The parked cars' part of what a planner found, and the periods of those that are fixed."""
        found = periods._replace(start=periods.start + self.origin, end=periods.end + self.origin).by_car()
        return [held if stay.is_fixed else new for stay, held, new in zip(self.state.stays, fixed, found, strict=False)]
