"""How long cars stay and what they need where nobody says: by past stays, and by a fixed prior."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from chargeplan.solver.inputs.times import DAY
from chargeplan.solver.site.live.stay import SiteStay
from chargeplan.solver.stays.experience import DRAWS, Numbers, drawn_from, minutes_apart_in_day

# The prior counts as much as one past stay. It is log-normal, and wide enough for homes and for workplaces.
PRIOR = np.exp(0.8 * np.array([NormalDist().inv_cdf((n + 0.5) / 64) for n in range(64)]))
USUAL_STAY_MINUTES, USUAL_NEED_KWH = 600, 13
ARRIVAL_SCALE_MINUTES = 90  # a past stay counts e times less for each so much by which it began at another time of day
OTHER_WEEKDAY = 0.5  # and this much if it began on another day of the week
OTHER_DRIVER, ALL_OTHER_DRIVERS = 0.05, 3  # the weight of another driver's stay, and the most for all of them
UNFILLED = 1.3  # a car that left before it was full needed this much more than it got
# Lengths and needs are paired by this fixed shuffle, since one says little of the other.
SHUFFLE = np.arange(DRAWS) * 13 % DRAWS


class Habits:
    """A site's ended stays, as evidence of how long a parked car will stay and what it needs."""

    def __init__(self, ended: Sequence[SiteStay]) -> None:
        self.stays = [stay for stay in ended if not stay.is_forgotten]
        rows = [
            (stay.arrival, (stay.left_at - stay.arrival) * stay.has_known_end, need_of(stay)) for stay in self.stays
        ]
        self.arrival, self.length, self.need = np.array(rows, np.float64).reshape(-1, 3).T
        self.drivers = np.array([hash(stay.driver) for stay in self.stays], np.int64)
        self.points = np.array([hash(stay.point) for stay in self.stays], np.int64)

    def own(self, stay: SiteStay) -> Numbers:
        """Return 1 for each past stay of the same driver (with no driver, the same point), and 0 for the others."""
        if stay.driver is not None:
            return np.asarray(self.drivers == hash(stay.driver), np.float64)
        return np.asarray((self.points == hash(stay.point)) & (stay.point is not None), np.float64)

    def earlier_stays(self, stay: SiteStay) -> list[SiteStay]:
        """Return the driver's past stays, oldest first. A point says nothing of the car that is on it today."""
        return [self.stays[index] for index in np.flatnonzero(self.own(stay))] if stay.driver else []

    def lengths(self, stay: SiteStay, parked_minutes: float) -> tuple[Numbers, float]:
        """Return equally likely lengths of a stay that has lasted so long, and the weight of similar past stays."""
        is_same_weekday = np.round((stay.arrival - self.arrival) / DAY) % 7 == 0
        likeness = np.exp(-minutes_apart_in_day(stay.arrival, self.arrival) / ARRIVAL_SCALE_MINUTES)
        likeness *= np.where(is_same_weekday, 1, OTHER_WEEKDAY) * (self.length > 0)
        weights = past_stay_weights(likeness, self.own(stay))
        has_precedent = weights[self.length > parked_minutes].sum() >= 1  # else no past stay says what comes next
        return above(parked_minutes, self.length, weights, USUAL_STAY_MINUTES), float(weights.sum() * has_precedent)

    def needs(self, stay: SiteStay, got_kwh: float) -> Numbers:
        """Return equally likely needs, in kWh, of a car that has had `got_kwh` and still wants more."""
        weights = past_stay_weights(np.asarray(self.need > 0, np.float64), self.own(stay))
        return np.asarray(above(got_kwh, self.need, weights, USUAL_NEED_KWH)[SHUFFLE])


def need_of(stay: SiteStay) -> float:
    """Return the kWh that an ended stay needed, or 0 if nothing shows it."""
    if stay.is_full:
        return stay.kwh
    if stay.states_energy:
        return stay.true_need
    return UNFILLED * stay.kwh if stay.drew_at is not None and not stay.is_asleep else 0


def past_stay_weights(likeness: Numbers, own: Numbers) -> Numbers:
    strangers = OTHER_DRIVER * likeness * (1 - own)
    return np.asarray(likeness * own + strangers * min(1, ALL_OTHER_DRIVERS / max(strangers.sum(), 1e-9)))


def above(least: float, values: Numbers, weights: Numbers, usual: float) -> Numbers:
    """Return equally likely values above `least`, in rising order, from past values and the prior."""
    thumb = usual * PRIOR
    values = np.concatenate([values, thumb, [least + usual / 2]])  # the last is for a car that has outdone them all
    weights = np.concatenate([weights, np.full(len(thumb), 1 / len(thumb)), [1e-3]])
    possible = np.flatnonzero((values > least) & (weights > 1e-4))
    rising = possible[np.argsort(values[possible], kind="stable")]
    return np.asarray(values[rising[drawn_from(weights[rising])]])
