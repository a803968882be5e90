"""Why a car gets less than it could take just now."""

import math
from collections import Counter
from functools import cached_property
from typing import Literal

import numpy as np

from chargeplan.solver.compiled.arrays import Ints
from chargeplan.solver.inputs.times import NEVER
from chargeplan.solver.site.live.bill.cap import BillCap
from chargeplan.solver.site.live.offers import amps_at, between, place_of
from chargeplan.solver.site.live.readings.activity import most_amps
from chargeplan.solver.site.live.repair.board import capacity_of, supply_of
from chargeplan.solver.site.live.state import FRESH_MINUTES, STEADY_MINUTES, Car, SiteState
from chargeplan.solver.site.live.stay import SiteStay
from chargeplan.solver.site.model.problem import Connection
from chargeplan.solver.site.model.series import Steps
from chargeplan.solver.site.model.wiring import FULL_KWH

Reason = Literal["fuse", "limit", "imbalance", "peak", "price", "steady", "fixed"]


class Reasons:
    """The reasons why a site's cars are held back in the present minute, worked out only when they are needed."""

    def __init__(self, state: SiteState) -> None:
        self.state, self.supply = state, supply_of(state, unknown_phases=False)
        self.full_rows: dict[tuple[Connection, int], Reason | None] = {}

    def held_by(self, stay: SiteStay, car: Car, amps: int) -> Reason | None:
        """Return why a parked car is offered only `amps`, or None if it gets all that it takes or wants nothing."""
        if (amps >= min(most_amps(stay, car), stay.taken_amps) and amps >= car.min_amps) or not self.wants_energy(stay):
            return None
        if stay.is_fixed:
            return "fixed"
        if car.min_amps > car.max_amps:  # its point cannot give its minimum
            return "limit"
        if stay.waits_until > self.state.now:
            return "price"
        if rule := self.blocking_rule(car.connection, max(1, car.min_amps - amps)):
            return rule
        if stay.is_searched and any(between(stay.periods, *minutes) for minutes in self.cheaper_times):
            return "price"
        return "steady" if self.is_settling(stay, amps) else self.reason_ahead(stay, car, amps)

    def wants_energy(self, stay: SiteStay) -> bool:
        state = self.state
        if stay.is_idle or stay.arrival > state.edge or state.now >= state.end_of(stay):
            return False
        goes_on = bool(stay.periods) and stay.periods[-1][1] > state.now + 1 and not stay.is_fixed
        return goes_on or state.kwh_by(stay, state.now + 1) < stay.wanted_kwh - FULL_KWH

    def coefficients(self, connection: Connection) -> Ints:
        """Return what one amp adds to each row of a fuse or a limit, and 0 for each row of the imbalance."""
        return np.asarray(self.supply.coefficients(connection, True, "offered") * ~self.supply.is_imbalance, np.int64)

    @cached_property
    def capacity(self) -> list[Steps]:
        """Return what each row leaves the cars from now on, by the building's last reading."""
        state = self.state.model_copy(update={"earlier_loads": ()})
        return capacity_of(state, self.supply, self.bill_cap, state.now)

    @cached_property
    def bill_cap(self) -> BillCap | None:
        return BillCap(self.state) if self.state.ledger else None

    @cached_property
    def room(self) -> Ints:
        """Return the amps that each row has left in this minute."""
        state, loads = self.state, Counter[Connection]()
        for stay in state.stays:
            amps = amps_at(stay.periods, state.now)
            if stay.overdrawn_amps and state.now < math.ceil(stay.read_at or 0) + FRESH_MINUTES:
                amps = max(amps, *stay.overdrawn_amps)
            if amps:
                loads[state.car(stay).connection] += amps
        load = sum(amps * self.coefficients(connection) for connection, amps in loads.items())
        return np.array([steps.values[0] for steps in self.capacity], np.int64) - load

    def blocking_rule(self, connection: Connection, more_amps: int) -> Reason | None:
        """Return the kind of the first fuse or limit that has no room for `more_amps` now, or None if all have."""
        if (key := (connection, more_amps)) not in self.full_rows:
            self.full_rows[key] = self.first_below(self.room, self.coefficients(connection) * more_amps)
        return self.full_rows[key]

    def first_below(self, room: Ints, needed: Ints) -> Reason | None:
        rows = np.flatnonzero((needed > 0) & (needed > room))
        kind = self.supply.grid.rows[rows[0]].kind if len(rows) else None
        if kind != "meter":
            return kind
        assert self.bill_cap is not None
        return "price" if self.bill_cap.by_price.values[0] < self.bill_cap.by_peaks.values[0] else "peak"

    @cached_property
    def cheaper_times(self) -> list[list[int]]:
        """Return the start and the end of each stretch of minutes that is cheaper than this one, or has sun."""
        price = self.supply.price(self.state.now)
        price_now, meter = price.values[0], self.bill_cap and self.bill_cap.meter(self.state.now)
        price = meter.price_with_sun(price) if meter else price
        changes = np.flatnonzero(np.diff(price.values < price_now, prepend=False, append=False))
        edges: list[list[int]] = np.append(self.state.now + price.since, NEVER)[changes].reshape(-1, 2).tolist()
        return edges

    def is_settling(self, stay: SiteStay, amps: int) -> bool:
        """Return whether a raise waits for the guard time, the shortest pause, or the building's room to last."""
        state, periods = self.state, stay.periods
        if stay.arrival > state.now or amps_at(periods, state.raise_from) > amps:
            return True
        if not amps and (past := place_of(periods, state.now)) and state.now < periods[past - 1][1] + STEADY_MINUTES:
            return True
        return any(until > state.now and amps_at(periods, until) > amps for until, _ in state.earlier_loads)

    def reason_ahead(self, stay: SiteStay, car: Car, amps: int) -> Reason:
        """Return why a car is held back although each fuse and limit has room for it in this minute."""
        state = self.state
        # A car that cannot pause starts only when there is room for its whole charge.
        if awaits_room := not stay.can_pause and not amps:
            minutes = state.end_of(stay) - state.now
            lowest = np.array([steps.values[steps.since <= minutes].min() for steps in self.capacity], np.int64)
            if rule := self.first_below(lowest, self.coefficients(car.connection) * car.min_amps):
                return rule
        cap, has_other_cars = state.config.max_imbalance_amps, len(state.stays) > 1
        if cap is not None and (has_other_cars or stay.drawn_amps or max(amps + 1, car.min_amps) > cap):
            return "imbalance"
        if not (awaits_room and has_other_cars):
            return "steady"
        under_fuse = sum(steps.values[0] for steps in self.capacity[: state.config.lines])
        return "peak" if self.bill_cap and self.bill_cap.amps.values.min() < under_fuse else "fuse"
