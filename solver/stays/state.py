"""What every live station or site remembers. These models are stored, so a change to them is a change of format."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from datetime import datetime
from typing import Any, Generic, Literal, Protocol, Self, TypeVar, runtime_checkable

from pydantic import BaseModel, ConfigDict, Field, SkipValidation

from chargeplan.solver.inputs.errors import NotFoundError
from chargeplan.solver.inputs.times import EPOCH, Moment, PlannedTime, format_like


@runtime_checkable
class Setup(Protocol):
    @property
    def clock(self) -> Literal["wall", "manual"]: ...

    @property
    def timezone(self) -> str | None: ...

    def times(self) -> Iterator[tuple[str, Moment]]:
        """Yield the field name and the value of each time in the set-up."""


class Stay(BaseModel):
    """One car's time at a charger, from plugging in to unplugging.

    Its times are whole minutes. Its *stamps* are the times that its events gave, as minutes too, but unrounded.
    """

    id: str
    serial: int
    arrival: int
    due: int
    weight: int
    transaction_id: int | str | None = None
    earlier_transactions: tuple[str, ...] = ()
    fingerprint: str  # of the arrival, to know it when it is sent again
    earlier_fingerprints: tuple[str, ...] = ()  # of arrivals that it has taken over
    arrival_stamp: float | None = None
    announced: bool = False  # its arrival lay ahead when it was sent, and no other has come since
    departed: int | None = None
    departure_stamp: float | None = None
    over_by: float | None = None  # the stamp of a later arrival that ended it, or when a future-dated departure came

    # A reading copies and changes every parked stay. Pydantic's own ways to do so would be a third of its cost.
    __setattr__ = object.__setattr__

    def __copy__(self) -> Self:
        copy = object.__new__(type(self))
        copy.__dict__, copy.__pydantic_fields_set__ = self.__dict__.copy(), set()
        copy.__pydantic_extra__ = copy.__pydantic_private__ = None
        return copy

    @property
    def place(self) -> str | None:
        """Return where the car is plugged in, as messages name it, or None if unknown. A place holds one car."""
        return None

    @property
    @abstractmethod
    def stated_need(self) -> float:
        """Return the need that the driver stated: minutes at a station, and kWh at a site."""

    @property
    def true_need(self) -> float:
        """Return what the car really needed, as far as that is known once it has left."""
        return self.stated_need

    @property
    def left_at(self) -> int:
        """Return the minute the car left, by its departure's stamp if that is plausible, or its due while parked."""
        if self.departed is None:
            return self.due
        stamp = self.departure_stamp
        return self.departed if stamp is None or stamp <= self.arrival - 1 else min(self.departed, math.ceil(stamp))

    @property
    def has_known_end(self) -> bool:
        """Return whether its departure was reported. A stay that a later arrival ended may have ended long before."""
        return self.over_by is None or self.departure_stamp is not None

    def knows(self, fingerprint: str) -> bool:
        """Return whether an arrival with this fingerprint belongs to the stay."""
        return fingerprint == self.fingerprint or fingerprint in self.earlier_fingerprints


SetupT = TypeVar("SetupT", bound=Setup)
StayT = TypeVar("StayT", bound=Stay)


class LiveState(BaseModel, Generic[SetupT, StayT]):
    # The aliases are the stored names.
    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True, arbitrary_types_allowed=True)

    config: SkipValidation[SetupT] = Field(exclude=True)  # stored apart, and shared: never change it in place
    now: int = 0
    second: float = Field(default=0, exclude=True)  # of the wall clock's present minute
    # The first time that it was given: it answers in that kind, and at that offset.
    sample_time: PlannedTime | None = Field(default=None, alias="like")
    revision: int = 1
    arrivals: int = 0
    history_edition: int = 0  # rises when ended stays are rewritten, so that workers read them anew
    stays: list[StayT] = Field(default=[], alias="visits")

    @property
    def stamp(self) -> float:
        """Return the present time in unrounded minutes."""
        return self.now + self.second / 60

    @property
    def edge(self) -> int:
        """Return the first minute that can still be planned. On the wall clock, the minute `now` has begun."""
        return self.now + (self.config.clock == "wall")

    @property
    @abstractmethod
    def conflicts_end(self) -> int:
        """Return the minute at which the last conflict ends, or 0 if there is none."""

    def stay(self, ev_id: str) -> StayT | None:
        return next((stay for stay in self.stays if stay.id == ev_id), None)

    def parked(self, ev_id: str) -> StayT:
        if (stay := self.stay(ev_id)) is None:
            raise NotFoundError(f"no car {ev_id!r} is parked here")
        return stay

    def without(self, *gone: Stay) -> Self:
        ids = {stay.id for stay in gone}
        return self.model_copy(update={"stays": [stay for stay in self.stays if stay.id not in ids]})

    def with_stay(self, changed: StayT) -> Self:
        stays = [changed if stay.id == changed.id else stay for stay in self.stays]
        return self.model_copy(update={"stays": stays})

    def show(self, minute: int) -> int | datetime:
        """Return a minute as answers give it: a number or a timestamp, like the first time that was received."""
        unset = EPOCH if self.config.clock == "wall" else 0
        return format_like(minute, unset if self.sample_time is None else self.sample_time, self.config.timezone)


StateT = TypeVar("StateT", bound=LiveState[Any, Any])
