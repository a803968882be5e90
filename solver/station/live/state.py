"""What a live station remembers. These models are stored, so a change to them is a change of format."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from solver.inputs.times import EPOCH, Moment, PlannedTime, in_kind
from solver.station.live.messages import StationConfig
from solver.station.verifier import LoadRule

EvState = Literal["waiting", "charging", "paused", "charged", "departed"]
Period = tuple[int, int]


class Stay(BaseModel):
    """One stay of one car, in whole minutes. Of its periods, only the last can be still to start."""

    id: str
    serial: int
    line: int
    arrival: int
    due: int
    minutes: int
    weight: int
    periods: list[Period] = []
    held_until: int = 0  # it came in a rush, and gives way until then to the cars that are expected
    connector_id: int | None = None
    transaction_id: int | str | None = None
    fingerprint: str  # of the arrival, to know it when it is sent again
    departed: int | None = None
    departure_sent: PlannedTime | None = None

    def started(self, now: int) -> list[Period]:
        return [period for period in self.periods if period[0] <= now]

    @property
    def tardiness(self) -> int:
        return max(0, self.periods[-1][1] - self.due) if self.periods else 0

    def state(self, now: int) -> EvState:
        if self.departed is not None:
            return "departed"
        if now < self.periods[0][0]:
            return "waiting"
        if now >= self.periods[-1][1]:
            return "charged"
        return "charging" if any(start <= now < end for start, end in self.periods) else "paused"


class ConflictMinutes(BaseModel):
    rule: LoadRule
    start: int
    end: int
    lines: list[int]
    message: str


class LiveState(BaseModel):
    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)  # the aliases are the stored names

    config: StationConfig
    now: int = 0
    # The first time that it was given: it answers in that kind, and at that offset.
    sample_time: PlannedTime | None = Field(default=None, alias="like")
    revision: int = 1
    arrivals: int = 0
    stays: list[Stay] = Field(default=[], alias="visits")
    conflicts: list[ConflictMinutes] = Field(default=[], alias="clashes")

    @property
    def edge(self) -> int:
        """The first minute that can still be planned. On the wall clock, the minute `now` has already begun."""
        return self.now + (self.config.clock == "wall")

    @property
    def objective(self) -> int:
        return sum(stay.weight * stay.tardiness for stay in self.stays)

    def stay(self, ev_id: str) -> Stay | None:
        return next((stay for stay in self.stays if stay.id == ev_id), None)

    def with_stay(self, changed: Stay) -> "LiveState":
        stays = [changed if stay.id == changed.id else stay for stay in self.stays]
        return self.model_copy(update={"stays": stays})

    def show(self, minute: int) -> int | datetime:
        sample_time: Moment = (
            self.sample_time if self.sample_time is not None else EPOCH if self.config.clock == "wall" else 0
        )
        return in_kind(minute, sample_time, self.config.timezone)
