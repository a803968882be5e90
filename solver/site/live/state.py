"""What a live site remembers. These models are stored, so a change to them is a change of format."""

import math
from datetime import datetime
from operator import attrgetter
from typing import NamedTuple

from pydantic import BaseModel, Field

from chargeplan.solver.site.live.bill.ledger import Ledger
from chargeplan.solver.site.live.messages import SiteConfig
from chargeplan.solver.site.live.offers import amp_minutes
from chargeplan.solver.site.live.stay import SiteStay
from chargeplan.solver.site.model.claim import SiteLoadRule
from chargeplan.solver.site.model.hours import day_of
from chargeplan.solver.site.model.problem import Charging, Connection
from chargeplan.solver.site.model.wiring import MAX_CAR_AMPS, Point
from chargeplan.solver.stays.state import LiveState

NOISE_AMPS = 1  # currents that differ by no more than this are the same to a meter
FULL_OFFER = MAX_CAR_AMPS  # stands for the current of a phase that takes whatever is offered
FRESH_MINUTES = 5  # the currents in a reading are taken to last this long
STEADY_MINUTES = 5  # the shortest pause, and the time for which the building's room must last before it is handed out
OPEN_STEP_MINUTES, OPEN_STEPS = 720, 4  # offers with no end reach 36 to 48 hours ahead
NO_PAUSE_HOURS = 4  # they reach this far ahead for a car that cannot pause
MOST_CARS = 10_000  # kinds of car that a set-up remembers

CAR_FIELDS = attrgetter(  # all of a stay that `car_of` goes by
    "point", "line", "phases", "seen_phases", "power_phases", "is_miswired", "min_amps", "least_amps", "max_amps"
)

PerLine = tuple[float, ...]


class Car(NamedTuple):
    """How a stay is wired and what it can be offered, by the set-up as it is now."""

    point_lines: tuple[int, ...]
    connection: Connection
    phases_are_known: bool
    power_phases: int  # on how many it charges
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
    news: int = 0  # counts the events and reviews that ask for a re-plan
    review_at: int = 0  # the first reading from then on asks for a re-plan
    last_departure: int | None = None  # pauses that had begun by then may end at once

    base_load_amps: PerLine = ()  # the building, as last measured
    base_load_at: float = 0
    line_read_at: PerLine = ()  # when each line was last read, if the last reading left one out
    earlier_loads: tuple[tuple[int, PerLine], ...] = ()  # higher readings, each with the minute until which it counts
    daily_loads: tuple[tuple[int, PerLine], ...] = ()  # the highest readings of each of the last days
    charger_amps: PerLine = ()  # what the chargers were measured to draw when `grid_amps` was last read
    silent_lines: tuple[int, ...] = ()  # the lines whose meter the plan no longer counts on

    ledger: Ledger | None = None  # None where the bill has nothing but a tariff
    controlled_points: tuple[str, ...] | None = None  # those whose chargers a gateway limits. None with no gateway

    @property
    def uncontrolled_points(self) -> list[Point]:
        """Return the points whose chargers may give their most at any time, as far as a gateway knows."""
        if self.controlled_points is None:
            return []
        controlled = set(self.controlled_points)
        return [point for point in self.config.points or [] if point.charge_point_id and point.id not in controlled]

    @property
    def is_dated(self) -> bool:
        return self.config.clock == "wall" or isinstance(self.sample_time, datetime)

    @property
    def today(self) -> int:
        """Return the day on the site's wall clock, since 1970."""
        return day_of(self.now, self.config.timezone)

    @property
    def conflicts_end(self) -> int:
        return max((conflict.end for conflict in self.conflicts), default=0)

    @property
    def raise_from(self) -> int:
        """Return the first minute in which a current may be raised."""
        if self.config.clock == "manual":
            return self.now
        return max(self.edge, self.now + math.ceil((self.second + self.config.guard_seconds) / 60))

    def is_wired(self, stay: SiteStay) -> bool:
        """Return whether the set-up has the stay's point or, at a site without points, its line."""
        points = self.config.wiring.points
        return stay.point in points if points else stay.line in self.config.line_numbers

    def car(self, stay: SiteStay) -> Car:
        key, cars = CAR_FIELDS(stay), self.config.wiring.cars
        if (car := cars.get(key)) is None:
            if len(cars) > MOST_CARS:
                cars.clear()
            car = cars[key] = car_of(self.config, stay)
        return car

    def keeps_awake(self, stay: SiteStay) -> bool:
        return self.config.keep_awake or stay.is_known_to_sleep if stay.keep_awake is None else stay.keep_awake

    def end_of(self, stay: SiteStay) -> int:
        """Return the minute at which the stay's offers end: its stated due time, or else its `open_end`."""
        return stay.due if stay.states_due and not stay.is_overtime else self.open_end(stay)

    def open_end(self, stay: SiteStay) -> int:
        """Return the minute to which open-ended offers reach. It moves in steps, so profiles seldom change."""
        if not stay.can_pause and not stay.is_idle:  # it starts only where it can run to that end
            soon = (max(self.now, stay.arrival) // 60 + NO_PAUSE_HOURS) * 60
            return soon if stay.read_at is not None else max(stay.due, soon)  # only readings are sure to move it on
        return (max(self.now, stay.arrival) // OPEN_STEP_MINUTES + OPEN_STEPS) * OPEN_STEP_MINUTES

    def kwh_by(self, stay: SiteStay, time: float) -> float:
        """Return the energy that the stay has had by a time, or will have had by its offers."""
        if time <= stay.kwh_at or stay.is_idle:
            return stay.kwh
        offered = amp_minutes(stay.periods, stay.kwh_at, time, stay.taken_amps)
        return min(max(stay.kwh, stay.wanted_kwh), stay.kwh + offered * self.car(stay).kwh_per_amp_minute)

    def with_kwh_updated(self, stay: SiteStay) -> SiteStay:
        """Return the stay with `kwh` brought up to now. Call it before changing what that estimate depends on."""
        return stay.model_copy(update={"kwh": self.kwh_by(stay, self.stamp), "kwh_at": max(stay.kwh_at, self.stamp)})


def car_of(config: SiteConfig, stay: SiteStay) -> Car:
    point = config.wiring.points.get(stay.point)
    charging = Charging.model_construct(phases=None, max_amps=stay.max_amps, min_amps=stay.min_amps)
    every_line = charging.connection_at(point) if point else charging.connection_from(stay.line or 1, config)
    connection, lines = every_line, every_line.lines
    if every_line.phases > 1 and (stay.seen_phases or stay.phases):
        used = [lines[phase] for phase in stay.seen_phases if phase < len(lines)] or lines[: stay.phases]
        connection = Connection(every_line.circuit, tuple(used), len(used))
    are_known = (bool(stay.seen_phases or stay.phases) and not stay.is_miswired) or every_line.phases == 1
    phases = min(connection.phases, stay.power_phases or 3)
    least, most = charging.whole_amps(point)
    least = max(least, min(stay.least_amps, most))
    return Car(lines, connection, are_known, phases, config.kwh_per_amp_minute(phases), least, most)
