"""One car's time at a site. It is stored as one flat record, so a change to a field is a change of format."""

import math

from pydantic import BaseModel, Field

from chargeplan.solver.site.live.offers import Offer
from chargeplan.solver.site.model.wiring import FULL_KWH
from chargeplan.solver.stays.state import Stay


class StatedCharging(BaseModel):
    """How the car charges, by its arrival or a PATCH."""

    phases: int | None = None
    max_amps: float | None = None
    min_amps: float = 6
    can_pause: bool = True
    keep_awake: bool | None = None  # None leaves it to the set-up, and to what was learnt


class Stated(StatedCharging):
    """All that the controller has said of the stay, beside what every stay has."""

    point: str | None = None
    line: int | None = None  # its first, at a site without points
    driver: str | None = None  # a digest, never the text that was sent
    is_forgotten: bool = False  # its driver was deleted, and nothing is learnt from it
    energy_kwh: float
    states_due: bool = True  # if not, `due` is the built-in default, and nothing is planned by it
    states_energy: bool = True  # likewise for `energy_kwh`


class Planned(BaseModel):
    """What the site has decided for the stay."""

    periods: list[Offer] = Field(default=[])  # the last few of the past, and all that lie ahead
    is_fixed: bool = False  # its charger has stored these periods, and cannot be told others
    is_overtime: bool = False  # it has outlasted what was stated, and gets current for as long as it takes it
    risk: float = 0  # of leaving short, by the last re-plan: the highest goes first
    is_searched: bool = False  # a search chose its periods, and they may leave room unused for a lower price
    waits_until: int = 0  # the end of its wait for a lower price, where its stay is too uncertain for a search
    sun_amps: int = 0  # what it takes of the spare solar while it waits
    is_known_to_sleep: bool = False  # its driver's car has failed to wake before


class MeasuredEnergy(BaseModel):
    """The car had `kwh` at the stamp `kwh_at`. From there on, its offers are taken to have been followed."""

    kwh: float = 0
    kwh_at: float = 0
    drift_kwh: float = 0  # by how much readings have corrected that since it was last planned

    read_at: float | None = None
    read_digest: int = 0  # of the last reading, to know it when it is sent again
    read_kwh: float = 0  # the highest reading
    rose_at: float | None = None  # when that was read
    rise_minutes: float | None = None  # the shortest time between two rises, which is how often its meter reports
    compared: tuple[float, float] | None = None  # the stamp and the energy from which its mean current is judged
    impossible_kwh: float | None = None  # its last energy reading, if that was more than its point could have given


class MeasuredDraw(BaseModel):
    """What readings have shown of the car's currents. Phases count from 0, in the order of its point's lines."""

    read_amps: tuple[float, ...] = ()  # in its last reading of amps, for the phases that this told
    read_amps_at: float = 0
    seen_phases: tuple[int, ...] = ()  # the phases on which it has drawn
    power_phases: int | None = None  # on how many it charges, where that is fewer than it counts on
    is_miswired: bool = False  # its readings cannot be in the order of its point's lines
    drawn_amps: tuple[float, ...] | None = None  # by phase, while some take less than offered; the rest are FULL_OFFER
    overdrawn_amps: tuple[int, ...] | None = None  # by phase, while it takes more than its offer

    seen_amps: float = 0  # the most that it has drawn
    limit_amps: float | None = None  # what it draws however much more it is offered
    lowest_taken: int | None = None  # the lowest offer on which it has drawn
    least_amps: int = 0  # it has drawn nothing on a lower offer
    drew_at: float | None = None  # the last reading that showed it to draw
    tried_at: float | None = None  # when `least_amps` was last raised
    stopped_at: int | None = None  # when it stopped by itself, unless it has drawn since
    is_suspended: bool = False  # as its charger last reported
    is_asleep: bool = False  # it stopped by not waking from a pause


class SiteStay(Stay, Stated, Planned, MeasuredEnergy, MeasuredDraw):
    @property
    def place(self) -> str | None:
        return None if self.point is None else f"point {self.point!r}"

    @property
    def stated_need(self) -> float:
        return self.energy_kwh

    @property
    def true_need(self) -> float:
        """Return the kWh that the car needed, as far as is known. Only a car that stopped by itself has shown it."""
        return max(self.kwh, FULL_KWH) if self.is_full else max(self.energy_kwh, self.read_kwh)

    @property
    def is_idle(self) -> bool:
        return self.stopped_at is not None

    @property
    def is_full(self) -> bool:
        return self.stopped_at is not None and not self.is_asleep

    @property
    def wanted_kwh(self) -> float:
        """Return the energy at which the offers end: the stated need, or infinity with none or in overtime."""
        return self.energy_kwh if self.states_energy and not self.is_overtime else math.inf

    @property
    def taken_amps(self) -> float:
        """Return the most amps that the car takes of any offer, or infinity if readings show no limit."""
        return min(self.limit_amps or math.inf, max(self.drawn_amps) if self.drawn_amps else math.inf)
