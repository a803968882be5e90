"""What a live station remembers. These models are stored, so a change to them is a change of format."""

from collections.abc import Iterable

from pydantic import BaseModel, Field

from chargeplan.solver.station.live.messages import StationConfig
from chargeplan.solver.station.verifier import LoadRule
from chargeplan.solver.stays.state import LiveState, Stay
from chargeplan.solver.stays.views import EvState

Period = tuple[int, int]


class StationStay(Stay):
    line: int  # 0 until it is chosen
    minutes: int
    periods: list[Period] = Field(default=[])
    is_fixed: bool = False  # its charger holds these periods, and cannot be told others
    energy_kwh: float | None = None  # where the need was given as energy
    # The minutes and the energy that it had charged when `charger_kw` last changed.
    earlier_minutes: int = 0
    earlier_kw_minutes: float = 0
    # It came in a rush, and gives way for a while to the cars that are expected.
    held_since: int = 0
    held_until: int = 0
    yields_until: int = 0  # by the outlook, it leaves its place to other cars until then
    charge_point_id: str | None = None
    connector_id: int | None = None
    can_switch_line: bool = False

    @property
    def place(self) -> str | None:
        connector = None if self.connector_id is None else f"connector {self.connector_id}"
        if self.charge_point_id is None:
            return connector
        return f"{connector} of " * bool(connector) + f"charge point {self.charge_point_id!r}"

    @property
    def stated_need(self) -> float:
        return self.minutes

    def started(self, now: int) -> list[Period]:
        return [period for period in self.periods if period[0] <= now]

    @property
    def end(self) -> int:
        return self.periods[-1][1] if self.periods else 0

    @property
    def missing_minutes(self) -> int:
        return max(0, self.minutes - length(self.periods))

    @property
    def tardiness(self) -> int:
        """Return the minutes by which the car is late. One that left without its charge was late until it left."""
        left_short = self.departed is not None and self.missing_minutes
        return max(0, (max(self.end, self.left_at) if left_short else self.end) - self.due)

    def state(self, now: int) -> EvState:
        if self.departed is not None:
            return "departed"
        if not self.periods or now < self.periods[0][0]:
            return "waiting"
        if now >= self.end and not self.missing_minutes:
            return "charged"
        return "charging" if any(start <= now < end for start, end in self.periods) else "paused"


def length(periods: Iterable[Period]) -> int:
    """Return the minutes that the periods have in all."""
    return sum(end - start for start, end in periods)


def until(periods: Iterable[Period], minute: int) -> list[Period]:
    """Return the periods cut off at a minute. One that begins just then is kept, empty, since its car has started."""
    return [(start, min(end, minute)) for start, end in periods if start <= minute]


def joined(periods: Iterable[Period]) -> list[Period]:
    """Return the periods, which must be in order, with those that touch or overlap merged."""
    found: list[Period] = []
    for start, end in periods:
        if found and start <= found[-1][1]:
            found[-1] = (found[-1][0], max(end, found[-1][1]))
        else:
            found.append((start, end))
    return found


class ConflictMinutes(BaseModel):
    rule: LoadRule
    start: int
    end: int
    lines: list[int]
    message: str


class Outlook(BaseModel):
    """The crowded times that the last re-plan predicted, which decide whether the next arrivals are held."""

    made: int
    until: int
    crowded: list[Period]  # when some car would be waiting, or a line full


class StationState(LiveState[StationConfig, StationStay]):
    conflicts: list[ConflictMinutes] = Field(default=[], alias="clashes")
    line_of_place: dict[str, int] = Field(default={})  # a connector is wired to one line
    first_arrival: int | None = None
    outlook: Outlook | None = None

    @property
    def conflicts_end(self) -> int:
        return max((conflict.end for conflict in self.conflicts), default=0)

    @property
    def objective(self) -> int:
        return sum(stay.weight * stay.tardiness for stay in self.stays)
