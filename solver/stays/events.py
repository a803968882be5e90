"""What arrivals and departures do to the stays of a station or a site. Subclasses of `Rules` supply what differs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from chargeplan.solver.inputs.errors import ConflictError, Fault, InvalidInputError, NotFoundError
from chargeplan.solver.inputs.times import DAY, Moment, minute_up, show_time
from chargeplan.solver.stays.clock import at_event_time, checked_minute, due_minute, stamp_of, with_time_kind
from chargeplan.solver.stays.experience import Experience
from chargeplan.solver.stays.matching import (
    AlreadyEnded,
    Blocked,
    Missed,
    Parked,
    came_after,
    find_arrival,
    find_departure,
)
from chargeplan.solver.stays.messages import Correction, Departure, PlugIn
from chargeplan.solver.stays.state import LiveState, StateT, Stay, StayT

CLOCK_SKEW_MINUTES = 5
UNSET_CLOCK_MINUTES = 365 * DAY  # no message is this late: its charger has started again, and does not know the date
REMEMBERED_ARRIVALS = 8

ArrivalT = TypeVar("ArrivalT", bound=PlugIn)


class Proposal(Protocol):
    @property
    def is_final(self) -> bool:
        """Return whether searching longer would not help."""


@dataclass
class EventResult(Generic[StateT, StayT]):
    state: StateT
    stay: StayT  # the one that the event belongs to
    is_new: bool = False  # a car was parked
    ended: Sequence[StayT] = ()  # for the history
    revised: Sequence[StayT] = ()  # ended before, and now known better


class Rules(ABC, Generic[StateT, StayT, ArrivalT]):
    """The handling of events. `past` gives a car's ended stays in time order. A repeated event changes nothing."""

    @abstractmethod
    def open(self, config: Any) -> StateT: ...

    @abstractmethod
    def configure(self, state: StateT, config: Any) -> StateT: ...

    @abstractmethod
    def could_improve(self, state: StateT) -> bool:
        """Return whether a re-plan is worth queueing."""

    @abstractmethod
    def propose(self, state: StateT, options: Any, experience: Callable[[], Experience[StayT]]) -> Proposal:
        """Search for a better plan, and return it as a proposal for `adopt`."""

    @abstractmethod
    def adopt(self, state: StateT, proposal: Any) -> StateT:
        """Return the state, which may have moved on, with a proposal fitted to it, unless that gains nothing."""

    @abstractmethod
    def stay_from(self, state: StateT, event: ArrivalT, identity: dict[str, Any]) -> StayT:
        """Return the stay that an arrival describes, with no plan yet. `identity` has the fields of every stay."""

    @abstractmethod
    def asks_the_same(self, parked: StayT, new: StayT) -> bool: ...

    @abstractmethod
    def park(self, state: StateT, stay: StayT, announcement: StayT | None) -> StateT:
        """Return the next revision, with the car last among the stays."""

    @abstractmethod
    def cut_off(self, state: StateT, stay: StayT) -> StayT:
        """Return the stay without what was planned for it from now on."""

    @abstractmethod
    def repair(self, state: StateT) -> StateT:
        """Return the next revision, with a plan that is safe again."""

    def caught_up(self, state: StateT) -> StateT:
        """Return the state with the time that has passed accounted for, as it must be before a stay is taken out."""
        return state

    def has_news(self, before: StateT, after: StateT) -> bool:
        """Return whether something that a re-plan should see has happened between two states."""
        return after.revision != before.revision

    def vacate(self, state: StateT, gone: StayT) -> StateT:
        """Return the next revision, without a car that has left."""
        return self.repair(state.without(gone))

    def may_replace(self, state: StateT, event: ArrivalT, new: StayT, old: StayT) -> bool:
        return event.replace and not new.announced and not came_after(old, new)

    def arrive(
        self, state: StateT, event: ArrivalT, past: Callable[[str], Sequence[StayT]], most_parked: int
    ) -> EventResult[StateT, StayT]:
        same_car, fingerprint = state.stay(event.id), event.fingerprint()
        if same_car and same_car.knows(fingerprint):
            return EventResult(state, same_car)
        earlier = past(event.id)
        for ended in earlier if event.arrival is not None else ():
            if ended.knows(fingerprint) and not ended.announced:  # before any check: the set-up may have changed
                return EventResult(state, ended)
        moved = at_event_time(state, event.arrival, "arrival", event.id)
        moved = moved if event.due is None else with_time_kind(moved, event.due, "due", event.id)
        identity = {"id": event.id, "serial": state.arrivals + 1, "transaction_id": event.transaction_id}
        identity |= {"fingerprint": fingerprint, **arrival_fields(moved, event.arrival, event.id)}
        new = self.stay_from(moved, event, identity)
        match find_arrival(new, same_car, earlier):
            case AlreadyEnded(stay) if stay.announced:
                if not event.replace:
                    raise ConflictError(
                        'this announcement was cancelled: if it holds again, send it with "replace": true'
                    )
            case AlreadyEnded(stay):
                return EventResult(state, stay)
            case Missed(over_by):
                return self.record_missed(moved, new, over_by, [])
            case Parked(stay) if not stay.announced:
                return self.restate(state, stay, new)
        return self.admit(self.caught_up(moved), event, new, most_parked)

    def restate(self, state: StateT, parked: StayT, new: StayT) -> EventResult[StateT, StayT]:
        """Handle a reworded arrival of a parked stay. A charger that missed its answer sends a new transaction."""
        if not self.asks_the_same(parked, new):
            raise ConflictError(f"car {parked.id!r} is already parked, with other data: to change its stay, PATCH it")
        transaction_id = parked.transaction_id if new.transaction_id is None else new.transaction_id
        if transaction_id == parked.transaction_id:
            return EventResult(state, parked)
        changes = transaction_fields(parked, transaction_id) | fingerprint_fields(parked, new)
        restated = parked.model_copy(update=changes)
        return EventResult(self.repair(state.with_stay(restated)), restated)

    def admit(self, state: StateT, event: ArrivalT, new: StayT, most_parked: int) -> EventResult[StateT, StayT]:
        """Park a new stay, ending those in its way, or record it as missed if a later car has its place."""
        same_car, place = state.stay(new.id), new.place
        occupant = next((stay for stay in state.stays if place and stay.place == place and stay.id != new.id), None)
        announcement = same_car if same_car and same_car.announced else None
        is_missed = occupant is not None and came_after(occupant, new)
        in_the_way = [stay for stay in (None if announcement else same_car, None if is_missed else occupant) if stay]
        for old in in_the_way:
            if not self.may_replace(state, event, new, old):
                raise ConflictError(why_blocked(state, new, old))
        over_by = state.edge if new.arrival_stamp is None else new.arrival_stamp
        ended = [self.end(state, old, over_by=over_by) for old in in_the_way]
        state = state.without(*ended)
        if occupant and is_missed:
            return self.record_missed(state, new, occupant.arrival_stamp, ended)

        if announcement:
            state, new = state.without(announcement), new.model_copy(update=fingerprint_fields(announcement, new))
        if len(state.stays) >= most_parked:
            raise ConflictError(f"the car park is full: this service allows {most_parked:,} parked cars in one")
        state = self.park(state.model_copy(update={"arrivals": new.serial}), new, announcement)
        return EventResult(state, state.stays[-1], is_new=True, ended=ended)

    def record_missed(
        self, state: StateT, new: StayT, over_by: float, replaced: list[StayT]
    ) -> EventResult[StateT, StayT]:
        missed = new.model_copy(update={"announced": False, "departed": math.ceil(over_by), "over_by": over_by})
        state = state.model_copy(update={"arrivals": new.serial})
        return EventResult(self.repair(state) if replaced else state, missed, ended=[*replaced, missed])

    def depart(
        self, state: StateT, event: Departure, past: Callable[[str], Sequence[StayT]]
    ) -> EventResult[StateT, StayT]:
        moved = at_event_time(state, event.at, "at", event.id)
        stamp = stamp_of(event.at, state.config.timezone)
        clock_is_unset = stamp is not None and stamp < moved.now - UNSET_CLOCK_MINUTES
        parked = state.stay(event.id)
        match find_departure(stamp, event.transaction_id, parked, past(event.id)):
            case AlreadyEnded(stay) if not (parked and clock_is_unset):
                if stamp is None or stay.departure_stamp is not None:
                    return EventResult(state, stay)
                stay = stay.model_copy(update={"departure_stamp": stamp})
                return EventResult(state, stay, revised=[stay])
            case AlreadyEnded():
                raise early_departure_error(event)
            case Blocked() if not clock_is_unset:
                raise early_departure_error(event)
            case Parked(stay) | Blocked(stay):
                if stamp is not None and stamp > moved.edge + CLOCK_SKEW_MINUTES:
                    message = "is in the future: send a departure when the car leaves, and PATCH its due until then"
                    raise InvalidInputError(Fault(field="at", ev=event.id, message=message))
                over_by = moved.stamp if stamp is not None and stamp > moved.stamp else None
                gone = self.end(moved, stay, departure_stamp=stamp, over_by=over_by)
                return EventResult(self.vacate(self.caught_up(moved), gone), gone, ended=[gone])
        which = "" if event.transaction_id is None else f" with transaction {event.transaction_id!r}"
        other = f"; the parked one has transaction {parked.transaction_id!r}" if parked and which else ""
        when = "" if event.at is None else f" at {show_time(event.at)}"
        raise NotFoundError(f"no stay of car {event.id!r}{which} is open{when}: send its arrival first{other}")

    def end(self, state: StateT, stay: StayT, **stamps: float | None) -> StayT:
        ended = self.cut_off(state, stay).model_copy(update={"departed": state.edge, **stamps})
        ended.announced = stay.announced and stay.arrival > state.now  # and so was cancelled
        if stay.announced:
            ended.arrival_stamp = None  # it was a forecast, and must not make a real arrival look old
        return ended


def corrected(state: StateT, stay: StayT, event: Correction) -> tuple[StateT, StayT]:
    """Return the state at the event's time, and a copy of the stay with its new times, weight and transaction."""
    changes = event.model_dump(include={"weight"}, exclude_none=True)
    if event.transaction_id not in (None, stay.transaction_id):
        changes |= transaction_fields(stay, event.transaction_id)
    if event.arrival is not None:
        state = at_event_time(state, event.arrival, "arrival", stay.id)
        changes |= arrival_fields(state, event.arrival, stay.id)
    if event.due is not None:
        state = with_time_kind(state, event.due, "due", stay.id)
        changes["due"] = due_minute(state, event.due, stay.id)
    return state, stay.model_copy(update=changes)


def arrival_fields(state: LiveState[Any, Any], time: Moment | None, ev_id: str) -> dict[str, Any]:
    """Return the fields of a stay that follow from the time of its arrival, where None means now."""
    if time is None:
        return {"arrival": state.edge}
    zone = state.config.timezone
    minute, stamp = checked_minute(state, minute_up(time, zone), "arrival", ev_id), stamp_of(time, zone)
    is_ahead = state.config.clock == "wall" and stamp is not None and stamp >= state.edge
    return {"arrival": minute, "arrival_stamp": stamp, "announced": is_ahead}


def fingerprint_fields(old: Stay, new: Stay) -> dict[str, Any]:
    earlier = (*old.earlier_fingerprints, old.fingerprint)[-REMEMBERED_ARRIVALS:]
    return {"fingerprint": new.fingerprint, "earlier_fingerprints": earlier}


def transaction_fields(stay: Stay, new: int | str | None) -> dict[str, Any]:
    earlier = () if stay.transaction_id is None else (*stay.earlier_transactions, str(stay.transaction_id))
    return {"transaction_id": new, "earlier_transactions": earlier[-REMEMBERED_ARRIVALS:]}


def why_blocked(state: LiveState[Any, Any], new: Stay, old: Stay) -> str:
    if old.id == new.id:
        fact = f"car {old.id!r} is already parked, since {show_time(state.show(old.arrival))}"
    else:
        fact = f"{old.place} is taken by car {old.id!r}" + ", which is announced" * old.announced
    if came_after(old, new):
        return f"{fact}: if this earlier time is the right one, PATCH it as the car's arrival; if not, drop it"
    if new.announced:
        return f"{fact}: send this arrival again when that stay has ended"
    advice = 'to end that stay, send this arrival again with "replace": true'
    return f"{fact}: {advice}" + ("; to change it, PATCH it" if old.id == new.id else "")


def early_departure_error(event: Departure) -> InvalidInputError:
    advice = "drop it if it is of an earlier stay; if the car has really left, send the departure without `at`"
    message = f"is before the car's present stay began: {advice}"
    return InvalidInputError(Fault(field="at", ev=event.id, message=message))
