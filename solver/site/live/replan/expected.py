"""The cars that are still to come. They keep the parked ones from counting on room that will be taken."""

import numpy as np

from chargeplan.solver.site.live.repair.board import Board, FleetRow, fleet_of
from chargeplan.solver.site.live.replan.habits import need_of
from chargeplan.solver.site.live.stay import SiteStay
from chargeplan.solver.site.planner.instance import Fleet
from chargeplan.solver.stays.experience import Experience

MOST_EXPECTED = 400
LEARNT_MINUTES = 480  # cars that are expected later make a short search worse, and not better
# What an expected car's kWh counts for, beside that of a car that is here. It halves over so many minutes until the car
# comes, so that cars with time to spare leave the near future to others.
LEARNT_WEIGHT, GUESSED_WEIGHT = 0.9, 0.7
FADING_MINUTES = 180


def with_expected(board: Board, fleet: Fleet, experience: Experience[SiteStay], may_guess: bool = True) -> Fleet:
    """Return the parked cars, and then a stand-in for each car that is expected before the last of them leaves."""
    state, until, rows = board.state, int(fleet.due[fleet.energy_kwh > 0].max(initial=0)), []
    origin = state.raise_from
    learnt = experience.expected(state.stays, origin, min(until, origin + LEARNT_MINUTES))
    places = len(state.config.wiring.points)
    guessed = experience.guessed(state.stays, origin, places) if learnt is None and may_guess else []
    for stay, shift in (learnt or guessed)[:MOST_EXPECTED]:
        faded = (LEARNT_WEIGHT if learnt else GUESSED_WEIGHT) / (
            1 + (stay.arrival + shift - state.now) / FADING_MINUTES
        )
        if stay.arrival + shift < until and (row := stand_in(board, stay, shift, faded)):
            rows.append(row)
    return Fleet._make(map(np.concatenate, zip(fleet, fleet_of(rows), strict=True)))


def stand_in(board: Board, stay: SiteStay, shift: int, weight: float) -> FleetRow | None:
    """Return a car like that of a stay, so many minutes later, or None if its place is gone or its need unknown."""
    if not board.state.is_wired(stay) or not (kwh := need_of(stay)):
        return None
    car = board.state.car(stay)
    most = min(car.max_amps, max(car.min_amps, round(stay.max_amps or stay.seen_amps) or car.max_amps))
    charging = car.kwh_per_amp_minute, car.min_amps, most, stay.can_pause
    return FleetRow(stay.arrival + shift, stay.left_at + shift, kwh, *charging, weight, board.wiring(car.connection))
