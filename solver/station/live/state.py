"""What a live station remembers. These models are stored, so a change to them is a change of format."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel

from solver.inputs.times import EPOCH, Moment, PlannedTime, in_kind
from solver.station.live.messages import StationConfig
from solver.station.verifier import LoadRule

EvState = Literal["waiting", "charging", "paused", "charged", "departed"]
Period = tuple[int, int]


class Visit(BaseModel):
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


class Clash(BaseModel):
    rule: LoadRule
    start: int
    end: int
    lines: list[int]
    message: str


class LiveState(BaseModel):
    config: StationConfig
    now: int = 0
    like: PlannedTime | None = None  # the first time it was given: it answers in that kind, and at that offset
    revision: int = 1
    arrivals: int = 0
    visits: list[Visit] = []
    clashes: list[Clash] = []

    @property
    def edge(self) -> int:
        """The first minute that can still be planned. On the wall clock, the minute `now` has already begun."""
        return self.now + (self.config.clock == "wall")

    @property
    def objective(self) -> int:
        return sum(visit.weight * visit.tardiness for visit in self.visits)

    def visit(self, ev_id: str) -> Visit | None:
        return next((visit for visit in self.visits if visit.id == ev_id), None)

    def with_visit(self, changed: Visit) -> "LiveState":
        visits = [changed if visit.id == changed.id else visit for visit in self.visits]
        return self.model_copy(update={"visits": visits})

    def show(self, minute: int) -> int | datetime:
        like: Moment = self.like if self.like is not None else EPOCH if self.config.clock == "wall" else 0
        return in_kind(minute, like, self.config.timezone)
