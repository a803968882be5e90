"""Which stay an event belongs to, by the rules in docs/late-and-repeated-events.md.

Two facts decide it, in whatever order the events come: a car is in one stay at a time, and a place holds one car.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic

from chargeplan.solver.stays.state import Stay, StayT


@dataclass
class Parked(Generic[StayT]):
    stay: StayT


@dataclass
class AlreadyEnded(Generic[StayT]):
    stay: StayT


@dataclass
class Missed:
    """A stay that was over before its arrival came."""

    over_by: float


@dataclass
class Blocked(Generic[StayT]):
    """The event does not belong to the parked stay, and may not end it."""

    stay: StayT


@dataclass
class Unknown:
    pass


def find_arrival(
    new: Stay, parked: StayT | None, ended: Sequence[StayT]
) -> Parked[StayT] | AlreadyEnded[StayT] | Missed | Unknown:
    """Return which stay the arrival `new` belongs to, given its car's parked stay and ended stays in time order."""
    stamp = new.arrival_stamp
    if parked and parked.knows(new.fingerprint):
        return Parked(parked)
    for stay in reversed(ended):
        if is_arrival_of(stay, new):
            return AlreadyEnded(stay)
    if stamp is None:
        return Parked(parked) if parked and is_same_transaction(parked, new.transaction_id) else Unknown()
    if parked and stamp == parked.arrival_stamp:
        return Parked(parked)
    later = [seen for stay in ended for seen in (stay.arrival_stamp, left_stamp(stay)) if seen and seen > stamp]
    # With nothing but its time to tell it from the parked stay, it may as well be a correction of that.
    if parked and came_after(parked, new) and is_other_transaction(parked, new.transaction_id):
        later.append(began(parked))
    return Missed(min(later)) if later else Unknown()


def is_arrival_of(ended: Stay, new: Stay) -> bool:
    stamp = new.arrival_stamp
    if stamp is None:
        # With neither a time nor a transaction, the same words may as well be the car plugged in again.
        is_repeat = new.transaction_id is not None and ended.knows(new.fingerprint)
        return is_repeat or is_same_transaction(ended, new.transaction_id)
    is_within = began(ended) < stamp < (left_stamp(ended) or 0)
    return ended.knows(new.fingerprint) or stamp == ended.arrival_stamp or is_within


def find_departure(
    stamp: float | None, transaction_id: int | str | None, parked: StayT | None, ended: Sequence[StayT]
) -> Parked[StayT] | AlreadyEnded[StayT] | Blocked[StayT] | Unknown:
    """Return which stay a departure belongs to, given its car's parked stay and ended stays in time order."""
    if transaction_id is not None:
        parked, ended = within_transaction(transaction_id, parked, ended)
    if stamp is None:
        return Parked(parked) if parked else AlreadyEnded(ended[-1]) if ended else Unknown()
    for stay in ended:
        if stamp == stay.departure_stamp:
            return AlreadyEnded(stay)

    around = sorted((stay for stay in ended if began(stay) <= stamp <= lasted_until(stay)), key=began)
    if parked is None:
        return AlreadyEnded(around[-1]) if around else Unknown()
    still_open = [stay for stay in around if stay.over_by is not None and stay.departure_stamp is None]
    if still_open and stamp <= (parked.arrival_stamp or parked.arrival):
        return AlreadyEnded(still_open[-1])
    if parked.arrival_stamp is None or parked.announced:
        # All that is known of when it came is that it had left before.
        earliest = max((left_stamp(stay) or 0 for stay in ended), default=0)
    else:
        earliest = parked.arrival_stamp
    return Parked(parked) if stamp >= earliest else Blocked(parked)


def within_transaction(
    transaction_id: int | str, parked: StayT | None, ended: Sequence[StayT]
) -> tuple[StayT | None, list[StayT]]:
    """Return the parked stay, or None, and the ended stays that have this transaction, or else that have none."""
    stays = [*ended, parked] if parked else ended
    kept = [stay for stay in stays if is_same_transaction(stay, transaction_id)]
    kept = kept or [stay for stay in stays if stay.transaction_id is None]
    return (parked, kept[:-1]) if kept and kept[-1] is parked else (None, kept)


def came_after(stay: Stay, other: Stay) -> bool:
    """Return whether the stamps show that `stay` came after `other`. An announced stay has not come."""
    if stay.announced or stay.arrival_stamp is None or other.arrival_stamp is None:
        return False
    return stay.arrival_stamp > other.arrival_stamp


def began(stay: Stay) -> float:
    """Return the stamp of a stay's arrival or, without one, the minute before the one that it was rounded up to."""
    return stay.arrival - 1 if stay.arrival_stamp is None else stay.arrival_stamp


def left_stamp(ended: Stay) -> float | None:
    """Return the departure's stamp or None, no later than the stay was known to be over: a clock may be fast."""
    return ended.departure_stamp and min(ended.departure_stamp, ended.over_by or math.inf)


def lasted_until(ended: Stay) -> float:
    known = (ended.departure_stamp, ended.over_by, ended.departed)
    return next((time for time in known if time is not None), math.inf)


def is_same_transaction(stay: Stay, transaction_id: int | str | None) -> bool:
    """Return whether the stay ever had this transaction. 7 (OCPP 1.6) and "7" (OCPP 2.0.1) are the same."""
    known = (*stay.earlier_transactions, str(stay.transaction_id))
    return None not in (stay.transaction_id, transaction_id) and str(transaction_id) in known


def is_other_transaction(stay: Stay, transaction_id: int | str | None) -> bool:
    return None not in (stay.transaction_id, transaction_id) and not is_same_transaction(stay, transaction_id)
