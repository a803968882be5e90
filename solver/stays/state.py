"""What every live station or site remembers. These models are stored, so a change to them is a change of format."""

from datetime import datetime
from typing import Any, Generic, Literal, Protocol, Self, TypeVar, runtime_checkable

from pydantic import BaseModel, ConfigDict, Field

from solver.inputs.times import EPOCH, PlannedTime, in_kind


@runtime_checkable
class Setup(Protocol):
    @property
    def clock(self) -> Literal["wall", "manual"]: ...

    @property
    def timezone(self) -> str | None: ...


class Stay(BaseModel):
    """One car's time at a charger, from plugging in to unplugging, in whole minutes."""

    id: str
    serial: int
    arrival: int
    due: int
    weight: int
    transaction_id: int | str | None = None
    fingerprint: str  # of the arrival, to know it when it is sent again
    departed: int | None = None


SetupT = TypeVar("SetupT", bound=Setup)
StayT = TypeVar("StayT", bound=Stay)


class LiveState(BaseModel, Generic[SetupT, StayT]):
    # The aliases are the stored names.
    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True, arbitrary_types_allowed=True)

    config: SetupT
    now: int = 0
    # The first time that it was given: it answers in that kind, and at that offset.
    sample_time: PlannedTime | None = Field(default=None, alias="like")
    revision: int = 1
    arrivals: int = 0
    stays: list[StayT] = Field(default=[], alias="visits")

    @property
    def edge(self) -> int:
        """The first minute that can still be planned. On the wall clock, the minute `now` has already begun."""
        return self.now + (self.config.clock == "wall")

    def stay(self, ev_id: str) -> StayT | None:
        return next((stay for stay in self.stays if stay.id == ev_id), None)

    def with_stay(self, changed: StayT) -> Self:
        stays = [changed if stay.id == changed.id else stay for stay in self.stays]
        return self.model_copy(update={"stays": stays})

    def show(self, minute: int) -> int | datetime:
        unset = EPOCH if self.config.clock == "wall" else 0
        return in_kind(minute, unset if self.sample_time is None else self.sample_time, self.config.timezone)


StateT = TypeVar("StateT", bound=LiveState[Any, Any])
