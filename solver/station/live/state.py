"""What a live station remembers. These models are stored, so a change to them is a change of format."""

from typing import Literal

from pydantic import BaseModel, Field

from solver.inputs.times import PlannedTime
from solver.station.live.messages import StationConfig
from solver.station.verifier import LoadRule
from solver.stays.state import LiveState, Stay

EvState = Literal["waiting", "charging", "paused", "charged", "departed"]
Period = tuple[int, int]


class StationStay(Stay):
    """Of its periods, only the last can be still to start."""

    line: int
    minutes: int
    periods: list[Period] = Field(default=[])
    held_until: int = 0  # it came in a rush, and gives way until then to the cars that are expected
    connector_id: int | None = None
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


class StationState(LiveState[StationConfig, StationStay]):
    conflicts: list[ConflictMinutes] = Field(default=[], alias="clashes")

    @property
    def objective(self) -> int:
        return sum(stay.weight * stay.tardiness for stay in self.stays)
