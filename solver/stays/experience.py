"""Predictions from a car park's history: how far drivers' statements are off, and which cars are still to come.

Both answers are past stays that resemble the present, so there is nothing to fit and nothing to configure.
"""

from collections.abc import Sequence
from typing import Generic, NamedTuple

import numpy as np
from numpy.typing import NDArray

from chargeplan.solver.inputs.times import DAY
from chargeplan.solver.stays.state import Stay, StayT

Numbers = NDArray[np.float64]

FEWEST_STAYS = 10  # with fewer, drivers are believed
DRAWS = 32
# The similarity of two stays falls by a factor of e for each difference of this size in:
NEED_SCALE = 0.15  # the logarithm of the stated need
LENGTH_SCALE = 45  # minutes of stated stay
ARRIVAL_SCALE = 60  # minutes in the time of day
# Drivers mostly state the same each time, so the very same figures, or the same car, tell far more than near ones.
SAME_NEED, SAME_LENGTH, SAME_CAR = 3, 1, 3

LOOK_BACK_DAYS = 28
LIKE_DAYS = 4
COMPARED_MINUTES = DAY // 2
# With no past day, there are only today's cars to go by.
FEWEST_SEEN = 5
RECENT_MINUTES = 120
FILLING_MINUTES = 720


class PossibleEnds(NamedTuple):
    """Equally likely pairs of departure time and true need for one stay."""

    departure: Numbers
    need: Numbers


class Expected(NamedTuple, Generic[StayT]):
    """A car that is expected to be like `stay`, and to come `shift` minutes after it did."""

    stay: StayT
    shift: int


class Experience(Generic[StayT]):
    def __init__(self, ended: Sequence[StayT]) -> None:
        self.ended = [stay for stay in ended if stay.left_at > stay.arrival]
        reported = [stay for stay in self.ended if stay.has_known_end]
        rows = [(stay.arrival, stay.due, stay.left_at, stay.stated_need, stay.true_need) for stay in reported]
        self.arrival, due, left, self.stated, need = np.array(rows, np.float64).reshape(-1, 5).T
        self.length, self.overstay, self.need_ratio = due - self.arrival, left - due, need / self.stated
        self.ids = np.array([hash(stay.id) for stay in reported])

    def outcomes(self, stay: Stay, now: int, got: float) -> PossibleEnds | None:
        """Return likely ends of a stay that is still parked and needs more than `got`, or None with too few cases."""
        departure, need = stay.due + self.overstay, stay.stated_need * self.need_ratio
        possible = np.flatnonzero((departure > now) & (need > got))
        if len(self.arrival) < FEWEST_STAYS or not len(possible):
            return None
        need_apart = np.abs(np.log(stay.stated_need / self.stated[possible]))
        length_apart = np.abs(stay.due - stay.arrival - self.length[possible])
        arrival_apart = minutes_apart_in_day(stay.arrival, self.arrival[possible])
        distance = need_apart / NEED_SCALE + length_apart / LENGTH_SCALE + arrival_apart / ARRIVAL_SCALE
        distance -= SAME_NEED * (need_apart < 1e-3) + SAME_LENGTH * (length_apart <= 5)
        distance -= SAME_CAR * (self.ids[possible] == hash(stay.id))
        drawn = possible[drawn_from(np.exp(distance.min() - distance))]
        return PossibleEnds(departure[drawn], need[drawn])

    def expected(self, parked: Sequence[StayT], now: int, until: int) -> list[Expected[StayT]] | None:
        """Return the cars of the days that began most like today, thinned to one day's, or None with no past day."""
        stays = [*self.ended, *(stay for stay in parked if not stay.announced)]
        arrivals = np.array([stay.arrival for stay in stays], np.int64)

        def lately(days_ago: int) -> NDArray[np.int64]:
            """Return how many cars had come in the last 12, 6, 3 and 1.5 hours, at this time so many days ago."""
            age = now - days_ago * DAY - arrivals
            return np.array([np.count_nonzero((age >= 0) & (age < COMPARED_MINUTES >> k)) for k in range(4)])

        first = arrivals.min(initial=now)
        known = [days for days in range(1, LOOK_BACK_DAYS + 1) if now - days * DAY >= first - COMPARED_MINUTES / 4]
        used = [days for days in known if (np.abs(now - days * DAY - arrivals) < COMPARED_MINUTES).any()]
        if not used:
            return None
        today = np.sqrt(lately(0))
        like = sorted(used, key=lambda days: np.abs(np.sqrt(lately(days)) - today).sum() - (days % 7 == 0))[:LIKE_DAYS]
        shifts = (days * DAY for days in like)
        coming = [
            Expected(stays[index], shift)
            for shift in shifts
            for index in np.flatnonzero((arrivals + shift > now) & (arrivals + shift < min(until, now + DAY)))
        ]
        return sorted(coming, key=lambda one: one.stay.arrival + one.shift)[len(like) // 2 :: len(like)]

    def guessed(self, parked: Sequence[StayT], now: int, places: int) -> list[Expected[StayT]]:
        """Return the cars to expect with no history: one like today's for each place not yet used today.

        They come at the pace of the last while, or faster if that would not fill the places in time.
        """
        today = [stay for stay in (*self.ended, *parked) if now - DAY < stay.arrival <= now]
        if len(today) < FEWEST_SEEN:
            return []
        lately = sum(stay.arrival > now - RECENT_MINUTES for stay in today)
        count = max(places - len(today), lately)
        minutes_apart = min(FILLING_MINUTES / max(1, count), RECENT_MINUTES / max(1e-9, lately))
        models = (today[-1 - number % len(today)] for number in range(count))
        return [Expected(stay, now + round((n + 1) * minutes_apart) - stay.arrival) for n, stay in enumerate(models)]


def minutes_apart_in_day(minute: int, others: Numbers) -> Numbers:
    """Return how far each of the others is from a minute by the time of day, whatever the date."""
    return np.asarray(np.abs((minute - others + DAY / 2) % DAY - DAY / 2))


def drawn_from(weights: Numbers) -> NDArray[np.intp]:
    """Return `DRAWS` indices, spread evenly by these weights. The same weights always give the same indices."""
    total = np.cumsum(weights)
    return np.asarray(np.searchsorted(total, (np.arange(DRAWS) + 0.5) / DRAWS * total[-1]))
