"""What a live site remembers. These models are stored, so a change to them is a change of format."""

import math
from typing import NamedTuple

from pydantic import BaseModel, Field

from solver.site.claim import SiteLoadRule
from solver.site.live.messages import SiteConfig
from solver.site.live.offers import Offer, amp_minutes
from solver.site.model import MAX_CAR_AMPS
from solver.site.problem import Charging, Connection
from solver.stays.state import LiveState, Stay

FULL_KWH = 1e-6
NOISE_AMPS = 1  # currents that differ by no more than this are the same to a meter
FOLLOWS = MAX_CAR_AMPS  # stands for the current of a phase that takes whatever is offered
FRESH_MINUTES = 5  # for so long, the currents in a reading are taken to hold
TRIAL_MINUTES = 4  # of a first charge, and of an offer to a car that has stopped
MOST_CARS = 10_000  # kinds of car that a set-up remembers


class Hold(NamedTuple):
    """A car did not use its offer, and gets at most these amps until it is tried again."""

    amps: int
    until: int
    minutes: int  # how long it lasts; twice that the next time


class SiteStay(Stay):
    """`due` and `energy_kwh` are what was stated. Plans go by `planned_due` and `planned_kwh`."""

    point: str | None = None
    line: int | None = None  # its first, at a site without points
    energy_kwh: float
    phases: int | None = None
    max_amps: float | None = None
    min_amps: float = 6
    can_pause: bool = True

    planned_due: int
    planned_kwh: float
    is_overtime: bool = False  # it has outlasted what was planned, and gets a share for as long as it takes it
    periods: list[Offer] = Field(default=[])  # the last few of the past, and all that lie ahead
    is_fixed: bool = False  # its charger holds these periods, and cannot be told others

    # It had so much energy at that stamp. From there on, the offers are taken to have been followed.
    kwh: float = 0
    kwh_at: float = 0
    drift_kwh: float = 0  # by how much readings have corrected that since it was last planned

    read_at: float | None = None
    read_digest: int = 0  # of the last reading, to know it when it is sent again
    read_kwh: float = 0  # the highest reading
    compared: tuple[float, float] | None = None  # the stamp and the energy from which its mean current is judged
    seen_phases: tuple[int, ...] = ()  # those of its point on which it has drawn, counted from 0
    power_phases: int | None = None  # on how many it charges, where that is fewer than it counts on
    # On each of its point's phases. The first is set while some take less than the offer: the others are then FOLLOWS.
    drawn_amps: tuple[float, ...] | None = None
    overdrawn_amps: tuple[int, ...] | None = None  # while it takes more than its offer
    hold: Hold | None = None

    @property
    def place(self) -> str | None:
        return None if self.point is None else f"point {self.point!r}"

    @property
    def stated_need(self) -> float:
        return self.energy_kwh

    @property
    def true_need(self) -> float:
        """Only a car that stopped by itself has shown what it needed."""
        return max(self.kwh, FULL_KWH) if self.is_idle else max(self.energy_kwh, self.read_kwh)

    @property
    def is_idle(self) -> bool:
        return self.hold is not None and self.hold.amps == 0


class Car(NamedTuple):
    """How a stay is wired and what it can be offered, by the set-up as it is now."""

    point_lines: tuple[int, ...]
    connection: Connection
    phases_are_known: bool
    kwh_per_amp_minute: float
    min_amps: int
    max_amps: int

    @property
    def is_line_to_line(self) -> bool:
        return len(self.connection.lines) > self.connection.phases


class SiteConflictMinutes(BaseModel):
    rule: SiteLoadRule
    circuit: str | None
    lines: list[int]
    start: int
    end: int
    message: str


class SiteState(LiveState[SiteConfig, SiteStay]):
    conflicts: list[SiteConflictMinutes] = Field(default=[])
    base_load_amps: tuple[float, ...] = ()  # as last measured, on each line
    base_load_at: float = 0
    review_at: int | None = None  # the plan rests on guesses, or ends too soon: a reading from then on asks for another

    @property
    def conflicts_end(self) -> int:
        return max((conflict.end for conflict in self.conflicts), default=0)

    @property
    def raise_from(self) -> int:
        """The first minute in which a current may be raised."""
        if self.config.clock == "manual":
            return self.now
        return max(self.edge, self.now + math.ceil((self.second + self.config.guard_seconds) / 60))

    def is_wired(self, stay: SiteStay) -> bool:
        """Whether the set-up has the stay's point, or its line."""
        points = self.config.wiring.points
        return stay.point in points if points else stay.line in self.config.line_numbers

    def car(self, stay: SiteStay) -> Car:
        key = stay.point, stay.line, stay.phases, stay.seen_phases, stay.power_phases, stay.min_amps, stay.max_amps
        cars = self.config.wiring.cars
        if (car := cars.get(key)) is None:
            if len(cars) > MOST_CARS:
                cars.clear()
            car = cars[key] = car_of(self.config, stay)
        return car

    def kwh_by(self, stay: SiteStay, time: float) -> float:
        """What the stay has had, or will have."""
        if time <= stay.kwh_at or stay.is_idle:
            return stay.kwh
        most_amps = max(stay.drawn_amps) if stay.drawn_amps else math.inf
        offered = amp_minutes(stay.periods, stay.kwh_at, time, most_amps)
        return min(max(stay.kwh, stay.planned_kwh), stay.kwh + offered * self.car(stay).kwh_per_amp_minute)

    def accounted(self, stay: SiteStay) -> SiteStay:
        """With its energy so far written down, before something changes by which that is worked out."""
        return stay.model_copy(update={"kwh": self.kwh_by(stay, self.stamp), "kwh_at": max(stay.kwh_at, self.stamp)})


def car_of(config: SiteConfig, stay: SiteStay) -> Car:
    point = config.wiring.points.get(stay.point)
    charging = Charging.model_construct(phases=None, max_amps=stay.max_amps, min_amps=stay.min_amps)
    every_line = charging.connection_at(point) if point else charging.connection_from(stay.line or 1, config)
    connection, lines = every_line, every_line.lines
    if every_line.phases > 1 and (stay.seen_phases or stay.phases):
        used = [lines[phase] for phase in stay.seen_phases if phase < len(lines)] or lines[: stay.phases]
        connection = Connection(every_line.circuit, tuple(used), len(used))
    are_known = bool(stay.seen_phases or stay.phases) or every_line.phases == 1
    phases = min(connection.phases, stay.power_phases or 3)
    return Car(lines, connection, are_known, phases * config.volts / 60_000, *charging.whole_amps(point))
