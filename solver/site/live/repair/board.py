"""A live site as the instance that the planners take."""

import math
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chargeplan.solver.compiled.arrays import Floats, Ints
from chargeplan.solver.inputs.times import DAY, NEVER
from chargeplan.solver.site.live.bill.cap import BillCap
from chargeplan.solver.site.live.readings.activity import most_amps
from chargeplan.solver.site.live.readings.building import loads_from
from chargeplan.solver.site.live.repair.table import amps_in, clipped, merged, of_cars, shifted, table_of
from chargeplan.solver.site.live.state import FRESH_MINUTES, FULL_OFFER, NOISE_AMPS, STEADY_MINUTES, Car, SiteState
from chargeplan.solver.site.live.stay import SiteStay
from chargeplan.solver.site.live.supply import HORIZON_MINUTES, Counted, Supply
from chargeplan.solver.site.model.problem import Connection
from chargeplan.solver.site.model.series import Steps
from chargeplan.solver.site.planner.instance import Fleet, Instance, Periods
from chargeplan.solver.site.planner.meter import METER_ROW

Loads = NDArray[np.int64]  # rows of (wiring, start, end, amps)
ENDLESS_KWH = 1e7  # the need of a car whose offers have no end


class FleetRow(NamedTuple):
    """One car's entry in a `Fleet`."""

    arrival: int
    due: int
    energy_kwh: float
    kwh_per_amp_minute: float
    min_amps: int
    max_amps: int
    can_pause: bool
    weight: float
    wiring: int


class Board:
    """The parked cars in order, as arrays in the site's own minutes. What no plan can change is a background load.

    A phase that draws less than is offered counts toward the imbalance with what it draws, as background. That can
    leave an imbalance which only its own car could mend: `as_drawn` then caps the car at what it draws, and counts
    its offer on the phases that draw most.
    """

    def __init__(self, state: SiteState, as_drawn: bool = False) -> None:
        self.state, self.as_drawn = state, as_drawn
        self.cars = [state.car(stay) for stay in state.stays]
        self.supply = supply_of(state, unknown_phases=not all(car.phases_are_known for car in self.cars))
        self.bill_cap = BillCap(state) if state.ledger else None
        self.in_reserve = points_in_reserve(state, self.supply)
        self.wirings: dict[tuple[Connection, bool, Counted | None], int] = {}
        self.offers = table_of([stay.periods for stay in state.stays])

        pairs = list(zip(state.stays, self.cars, strict=True))
        self.whole_stays = fleet_of([self.row_of(stay, car) for stay, car in pairs])
        facts = [(s.kwh, s.kwh_at, s.taken_amps, s.risk, s.is_idle, s.is_fixed, s.is_searched) for s in state.stays]
        self.kwh, self.kwh_at, self.drawn, self.risk, *flags = np.array(facts, np.float64).reshape(-1, 7).T
        self.is_idle, self.is_fixed, self.is_searched = (flag > 0 for flag in flags)
        self.measured = [row for ev, pair in enumerate(pairs) if pair[0].drawn_amps for row in self.drawn_by(ev, *pair)]
        self.overdrawn = [
            row for ev, pair in enumerate(pairs) if pair[0].overdrawn_amps for row in self.overdrawn_by(ev, *pair)
        ]

    def wiring(self, connection: Connection, phases_are_known: bool = True, counted: Counted | None = "offered") -> int:
        """Return the index of a wiring, adding it if new. If `counted` is None, it counts only for the imbalance."""
        return self.wirings.setdefault((connection, phases_are_known, counted), len(self.wirings))

    def row_of(self, stay: SiteStay, car: Car) -> FleetRow:
        """Return a stay's fleet row. A car that has stopped can get its minimum, and supports no other line."""
        state, least, most, arrival = self.state, car.min_amps, most_amps(stay, car), stay.arrival
        due, kwh = state.end_of(stay), min(stay.wanted_kwh, ENDLESS_KWH)
        counted: Counted = "offered"
        if stay.is_idle:
            due, kwh, counted, most = state.open_end(stay), ENDLESS_KWH, "adding", min(least, most)
        elif stay.waits_until and stay.waits_until > state.raise_from:
            meanwhile = max(stay.sun_amps, least * state.keeps_awake(stay))
            arrival, most = (arrival, min(meanwhile, most)) if meanwhile else (stay.waits_until, most)
        if stay.drawn_amps:
            counted = self.following_lines(stay, car)
        if stay.drawn_amps and self.as_drawn:
            most = min(most, max(least, math.ceil(max(stay.drawn_amps))))
        wiring = self.wiring(car.connection, car.phases_are_known, None if stay.point in self.in_reserve else counted)
        can_pause = stay.can_pause or stay.is_idle
        return FleetRow(arrival, due, kwh, car.kwh_per_amp_minute, least, most, can_pause, stay.weight, wiring)

    def following_lines(self, stay: SiteStay, car: Car) -> tuple[int, ...]:
        """Return the lines on which the offer counts toward the imbalance, for a car that leaves some unused."""
        drawn = stay.drawn_amps or ()
        enough = (max(drawn) if self.as_drawn else FULL_OFFER) - NOISE_AMPS
        return tuple(line for line, amps in zip(car.point_lines, drawn, strict=True) if amps >= enough)

    def drawn_by(self, ev: int, stay: SiteStay, car: Car) -> list[tuple[int, int, int]]:
        """Return (car, wiring, amps) for each line that counts with its measured draw instead of the offer."""
        following = self.following_lines(stay, car)
        return [
            (ev, self.wiring(Connection(None, (line,), 1), counted=None), round(amps))
            for line, amps in zip(car.point_lines, stay.drawn_amps or (), strict=True)
            if line not in following
        ]

    def overdrawn_by(self, ev: int, stay: SiteStay, car: Car) -> list[tuple[int, int, int, int]]:
        """Return (car, wiring, until, amps) for each phase of an overdrawing car, while its reading is fresh."""
        until, amps = math.ceil(stay.read_at or 0) + FRESH_MINUTES, stay.overdrawn_amps or ()
        phases = [car.connection._replace(lines=(line,), phases=1) for line in car.point_lines]
        on_phases = zip([car.connection] if car.is_line_to_line else phases, amps, strict=False)
        return [(ev, self.wiring(phase), until, drawn) for phase, drawn in on_phases if until > self.state.now]

    def kwh_by(self, offers: Periods, minute: int) -> Floats:
        """Return the energy that each car has had by a minute, as `SiteState.kwh_by` does for one."""
        ev, stays = offers.ev, self.whole_stays
        minutes = np.maximum(0, np.minimum(offers.end, minute) - np.maximum(offers.start, self.kwh_at[ev]))
        taken = offers.total(minutes * np.minimum(offers.amps, self.drawn[ev])) * stays.kwh_per_amp_minute
        return np.asarray(np.minimum(np.maximum(self.kwh, stays.energy_kwh), self.kwh + taken * ~self.is_idle))

    def fleet(self, offers: Periods, origin: int) -> Fleet:
        """Return the cars as they are at the minute `origin`, after these offers."""
        stays = self.whole_stays
        arrival = np.maximum(stays.arrival, np.maximum(origin, self.pause_ends(offers, origin)))
        amps_now = amps_in(offers, origin - 1) * ~self.is_idle
        # A car that leaves a part of its offer unused must be offered that much more.
        offer = np.where(amps_now > 0, np.minimum(amps_now, stays.max_amps), stays.max_amps)
        lacking = stays.energy_kwh - self.kwh_by(offers, origin)
        lacking = lacking * np.maximum(1, offer / np.maximum(NOISE_AMPS, self.drawn))
        return stays._replace(arrival=arrival, energy_kwh=np.maximum(0, lacking) * ~self.is_fixed, amps_now=amps_now)

    def pause_ends(self, offers: Periods, origin: int) -> Ints:
        """Return the minute until which each car stays paused, or -NEVER. A departure ends all pauses."""
        last_end = np.full(len(self.cars), -NEVER)
        np.maximum.at(last_end, offers.ev, np.where(offers.start < origin, offers.end, -NEVER))
        is_held = last_end < origin
        if self.state.last_departure is not None:
            is_held &= last_end > self.state.last_departure
        return np.where(is_held, last_end + STEADY_MINUTES, -NEVER)

    def background(self, offers: Periods) -> Loads:
        """Return the loads that no plan can change: fixed periods, overdrawn amps, and measured phases."""
        fixed = of_cars(offers, self.is_fixed)
        loads = [self.loads_of(fixed), *self.excess(offers)]
        if self.measured:
            ev, wiring, drawn = np.array(self.measured, np.int64).T
            row, period = np.nonzero(ev[:, None] == offers.ev)
            amps = np.minimum(offers.amps[period], drawn[row])
            loads.append(np.stack([wiring[row], offers.start[period], offers.end[period], amps], axis=1))
        return np.concatenate(loads)

    def excess(self, offers: Periods) -> list[Loads]:
        """Return what cars draw beyond these offers, as two loads: all that they draw, and minus what is offered."""
        if not self.overdrawn:
            return []
        ev, wiring, until, drawn = np.array(self.overdrawn, np.int64).T
        now = self.state.now
        row, period = np.nonzero(ev[:, None] == offers.ev)
        start, end = (edge[period].clip(now, until[row]) for edge in (offers.start, offers.end))
        offered = np.stack([wiring[row], start, end, -np.minimum(offers.amps[period], drawn[row])], axis=1)
        return [np.stack([wiring, np.full_like(until, now), until, drawn], axis=1), offered]

    def loads(self, offers: Periods) -> Loads:
        return np.concatenate([self.background(offers), self.loads_of(of_cars(offers, ~self.is_fixed))])

    def loads_of(self, offers: Periods) -> Loads:
        return np.stack([self.whole_stays.wiring[offers.ev], offers.start, offers.end, offers.amps], axis=1)

    def coefficients(self) -> NDArray[np.int8]:
        supply = self.supply
        rows = [
            supply.imbalance_of(connection) if counted is None else supply.coefficients(connection, known, counted)
            for connection, known, counted in self.wirings
        ]
        return np.array(rows, np.int8).reshape(-1, len(supply.grid.rows))

    def capacity(self, origin: int) -> list[Steps]:
        return capacity_of(self.state, self.supply, self.bill_cap, origin)

    def instance(self, fleet: Fleet, offers: Periods, origin: int, until: int = NEVER) -> Instance:
        """Return the planners' instance for a fleet, with `origin` as minute 0 and a background from `offers`."""
        minutes = min(until - origin, HORIZON_MINUTES)
        arrival = (fleet.arrival - origin).clip(0, minutes)
        due = np.maximum(arrival, np.minimum(fleet.due - origin, minutes))
        fleet = fleet._replace(arrival=arrival, due=due, amps_now=fleet.amps_now * (arrival == 0))
        meter = self.bill_cap.meter(origin) if self.bill_cap else None
        instance = Instance(fleet, self.coefficients(), self.capacity(origin), self.supply.price(origin), meter)
        if not len(background := self.background(clipped(offers, origin, until))):
            return instance
        wiring, start, end, amps = background.T
        return instance.with_background(wiring, start - origin, end - origin, amps)

    def for_planner(self, offers: Periods, origin: int, size: int = 0) -> Periods:
        return shifted(clipped(offers, origin), -origin)._replace(choice=np.zeros(size or len(self.cars), np.int64))

    def from_planner(self, found: Periods, origin: int, until: int = NEVER) -> Periods:
        """Return the parked cars' part of a planner's plan in the site's minutes, with the fixed cars' periods."""
        own = shifted(found.where(found.ev < len(self.cars)), origin)._replace(choice=self.offers.choice)
        return merged(own, clipped(of_cars(self.offers, self.is_fixed), origin, until)) if self.is_fixed.any() else own


def supply_of(state: SiteState, unknown_phases: bool) -> Supply:
    supply: Supply = state.config.wiring.supply(state.now // DAY, state.is_dated, unknown_phases)
    return supply


def capacity_of(state: SiteState, supply: Supply, bill_cap: BillCap | None, origin: int) -> list[Steps]:
    """Return what each row leaves the cars from a minute on, with the building as it was measured."""
    capacity = room_for_chargers(state, supply, origin)
    for row, amps in enumerate(supply.reserve(points).tolist() if (points := state.uncontrolled_points) else ()):
        capacity[row] = Steps(capacity[row].since, np.maximum(0, capacity[row].values - amps))
    if bill_cap:
        capacity[METER_ROW] = bill_cap.amps.from_minute(origin - state.now)
    return capacity


def room_for_chargers(state: SiteState, supply: Supply, origin: int) -> list[Steps]:
    return supply.capacity(origin, building_of(state, supply, origin) if state.base_load_amps else ())


def points_in_reserve(state: SiteState, supply: Supply) -> set[str | None]:
    """Return the uncontrolled points if all that is kept free for them fits now. Their cars may then use it."""
    if not (points := state.uncontrolled_points):
        return set()
    room = [steps.values[0] for steps in room_for_chargers(state, supply, state.now)]
    return {point.id for point in points} if (supply.reserve(points) <= room).all() else set()


def building_of(state: SiteState, supply: Supply, origin: int) -> list[Steps]:
    """Return the building's load on each line from a minute on, by its series and its meter."""
    series = [steps.from_minute(origin - supply.horizon.origin) for steps in supply.base_loads]
    return loads_from(state, origin, series) if state.base_load_amps else series


def fleet_of(rows: Sequence[FleetRow]) -> Fleet:
    table = np.fromiter(chain.from_iterable(rows), np.float64).reshape(-1, len(FleetRow._fields)).T
    columns = {
        name: column.astype(FleetRow.__annotations__[name])
        for name, column in zip(FleetRow._fields, table, strict=True)
    }
    return Fleet(**columns, choices=np.ones(len(rows), np.int64), amps_now=np.zeros(len(rows), np.int64))
