"""Why a car gets less than it could take just now."""

import math
from typing import Literal

import numpy as np

from solver.inputs.times import NEVER
from solver.site.live.activity import most_amps
from solver.site.live.board import capacity_of, supply_of
from solver.site.live.offers import amps_at, between, place_of
from solver.site.live.state import FRESH_MINUTES, FULL_KWH, STEADY_MINUTES, Car, SiteState, SiteStay
from solver.site.live.supply import Supply

Reason = Literal["fuse", "limit", "imbalance", "price", "steady", "fixed"]


def reasons_of(state: SiteState, stays: list[SiteStay]) -> list[Reason | None]:
    """For each of these parked stays. It is None for one that gets all that it could take, or wants nothing."""
    held = [is_held(state, stay) for stay in stays]
    if not any(held):
        return [None] * len(stays)
    room = Room(state)
    return [reason_of(state, stay, room) if is_so else None for stay, is_so in zip(stays, held, strict=True)]


def is_held(state: SiteState, stay: SiteStay) -> bool:
    if stay.is_idle or stay.departed is not None or stay.arrival > state.edge or state.now >= state.end_of(stay):
        return False
    car, amps = state.car(stay), amps_at(stay.periods, state.now)
    if amps >= most_amps(stay, car) and amps >= car.min_amps:
        return False
    return state.kwh_by(stay, state.now + 1) < stay.wanted_kwh - FULL_KWH


class Room:
    """What each fuse and limit has left in this minute, by the building's last reading."""

    def __init__(self, state: SiteState) -> None:
        self.supply = supply = supply_of(state, unknown_phases=False)
        capacity = capacity_of(state.model_copy(update={"earlier_loads": ()}), supply, state.now)
        cars = [(state.car(stay), load_of(state, stay)) for stay in state.stays]
        load = sum(amps * self.coefficients(car).astype(np.int64) for car, amps in cars if amps)
        self.capacity = capacity
        self.left = np.array([steps.values[0] for steps in capacity]) - load
        self.found: dict[object, Reason | None] = {}

    def coefficients(self, car: Car) -> np.typing.NDArray[np.int8]:
        return self.supply.coefficients(car.connection, True, "offered")

    def in_the_way(self, car: Car, more_amps: int) -> Reason | None:
        """The kind of the first fuse or limit that has not so many more amps for the car."""
        if (key := (car.connection, more_amps)) not in self.found:
            needed = self.coefficients(car).astype(np.int64) * more_amps
            rows = np.flatnonzero((needed > 0) & (needed > self.left) & ~self.supply.is_imbalance)
            self.found[key] = self.supply.grid.rows[rows[0]].kind if len(rows) else None
        return self.found[key]

    def ahead(self, car: Car, minutes: int) -> Reason | None:
        """The kind of the first fuse or limit that falls below the car's minimum within so many minutes."""
        for row, needed, steps in zip(self.supply.grid.rows, self.coefficients(car), self.capacity, strict=True):
            if row.kind != "imbalance" and int(needed) * car.min_amps > steps.values[steps.since <= minutes].min():
                return row.kind
        return None


def load_of(state: SiteState, stay: SiteStay) -> int:
    """The amps that count for the car in this minute: its offer, or what it has just been seen to draw beyond that."""
    is_overdrawing = stay.overdrawn_amps and state.now < math.ceil(stay.read_at or 0) + FRESH_MINUTES
    return max(amps_at(stay.periods, state.now), *(stay.overdrawn_amps or () if is_overdrawing else ()), 0)


def reason_of(state: SiteState, stay: SiteStay, room: Room) -> Reason:
    car, amps = state.car(stay), amps_at(stay.periods, state.now)
    if stay.is_fixed:
        return "fixed"
    if car.min_amps > car.max_amps:  # its point cannot give its minimum
        return "limit"
    if stay.waits_until > state.now:
        return "price"
    if rule := room.in_the_way(car, max(1, car.min_amps - amps)):
        return rule
    if stay.is_searched and has_cheaper_minutes(state, stay, room.supply):
        return "price"
    if is_settling(state, stay):
        return "steady"
    # A car that cannot pause starts only when there is room for its whole charge.
    awaits_room = not stay.can_pause and not amps
    if awaits_room and (rule := room.ahead(car, state.end_of(stay) - state.now)):
        return rule
    cap, has_company = state.config.max_imbalance_amps, len(state.stays) > 1
    if cap is not None and (has_company or stay.drawn_amps or max(amps + 1, car.min_amps) > cap):
        return "imbalance"
    return "fuse" if awaits_room and has_company else "steady"


def has_cheaper_minutes(state: SiteState, stay: SiteStay, supply: Supply) -> bool:
    price = supply.price(state.now)
    cheaper = np.flatnonzero(price.values < price.values[0]).tolist()
    edges = [*(state.now + price.since).tolist(), NEVER]
    last_end = stay.periods[-1][1] if stay.periods else 0
    return any(between(stay.periods, edges[step], edges[step + 1]) for step in cheaper if edges[step] < last_end)


def is_settling(state: SiteState, stay: SiteStay) -> bool:
    """Whether a raise waits for the guard time, for a pause to have lasted, or for the building's room to have."""
    periods, now = stay.periods, state.now
    amps, past = amps_at(periods, now), place_of(periods, now)
    if stay.arrival > now or amps_at(periods, state.raise_from) > amps:
        return True
    if not amps and past and now < periods[past - 1][1] + STEADY_MINUTES:
        return True
    return any(until > now and amps_at(periods, until) > amps for until, _ in state.earlier_loads)
