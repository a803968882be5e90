"""Which cars get their minimum whatever their rank, and for how long."""

import math
from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Ints
from chargeplan.solver.inputs.times import NEVER
from chargeplan.solver.site.live.readings.activity import START_MINUTES
from chargeplan.solver.site.live.repair.board import Board
from chargeplan.solver.site.live.repair.table import minutes_in
from chargeplan.solver.site.live.state import SiteState
from chargeplan.solver.site.live.stay import SiteStay
from chargeplan.solver.site.planner.instance import Fleet, Periods

FIRST_CHARGE_MINUTES = 4  # of a car that has had no reading
TRIAL_MINUTES = START_MINUTES + 3  # long enough for a reading to find a slow car started, or to give it up
UNSTARTED_KWH = 1.5  # a car that stopped with less may be waiting for its own timer
FIRST_RETRY_MINUTES, LONGEST_RETRY_MINUTES = 15, 120

# The claims to a floor, strongest first. Where the floors do not all fit, the weakest claim is paused.
AWAKE, TRIAL, RUNNING, NO_CLAIM = range(4)


class Floors(NamedTuple):
    """The minutes, counted from the plan's origin, in which each car keeps its minimum, and its claim to that."""

    start: Ints
    end: Ints
    claim: Ints


def floors_of(board: Board, fleet: Fleet, offers: Periods, origin: int) -> Floors:
    charged = offers.total(minutes_in(offers, -NEVER, origin)).tolist()
    cars = zip(board.state.stays, fleet.arrival.tolist(), charged, strict=True)
    rows = [floor_of(board.state, stay, first, int(minutes)) for stay, first, minutes in cars]
    start, end, claim = np.array(rows, np.int64).reshape(-1, 3).T
    start, end = np.maximum(start, fleet.arrival), np.minimum(end, fleet.due)
    return Floors(start - origin, end - origin, np.where((start < end) & (fleet.energy_kwh > 0), claim, NO_CLAIM))


def floor_of(state: SiteState, stay: SiteStay, first: int, charged_minutes: int) -> tuple[int, int, int]:
    """Return the (start, end, claim) of the floor of a car that can be offered current from minute `first` on."""
    if stay.stopped_at is not None:
        if not stay.is_asleep and stay.kwh >= min(UNSTARTED_KWH, stay.energy_kwh / 2):
            return 0, 0, NO_CLAIM
        retry = next_retry(stay.stopped_at, first)
        return retry, retry + TRIAL_MINUTES, TRIAL
    if state.keeps_awake(stay):
        return first, NEVER, AWAKE
    if stay.tried_at is not None and (stay.drew_at or 0) <= stay.tried_at:
        return first, max(first, math.ceil(stay.tried_at)) + TRIAL_MINUTES, TRIAL
    if stay.can_pause and stay.drew_at is None and stay.read_kwh == 0:
        # The first charge keeps a car from falling asleep, and shows its phases.
        minutes = FIRST_CHARGE_MINUTES if stay.read_at is None else TRIAL_MINUTES
        return first, first + minutes - charged_minutes, TRIAL
    return (first, NEVER, RUNNING) if stay.is_overtime else (0, 0, NO_CLAIM)


def next_retry(stopped_at: int, now: int) -> int:
    """Return when a stopped car's present or next trial begins. The wait doubles with each, up to the longest."""
    wait = FIRST_RETRY_MINUTES
    retry = stopped_at + wait
    while retry + TRIAL_MINUTES <= now:
        wait = min(2 * wait, LONGEST_RETRY_MINUTES)
        retry += TRIAL_MINUTES + wait
    return retry
