"""A simulated car, which has a least and a most current, starts late, tapers, and may fall asleep."""

import math
from dataclasses import dataclass

from chargeplan.solver.site.live.messages import EvReading

TAPERED_AMPS = 3  # a car that tapers never falls below this


@dataclass
class SimulatedCar:
    id: str
    need_kwh: float
    phases: int = 3
    most_amps: float = 16
    least_amps: float = 6
    start_minutes: int = 0  # from an offer that it can take until it draws
    taper_kwh: float = 0  # over so much of the end of its charge, its current falls
    sleeps_after_minutes: float = math.inf  # so long without current, and it never draws again
    volts: float = 230

    kwh: float = 0
    amps: float = 0  # in the last minute
    offer: float = 0  # in the last minute
    pauses: int = 0  # counted once it has started, and while it wants energy
    changes: int = 0  # of its offer, counted over the same time as pauses
    powered_minutes: int = 0
    unpowered_minutes: int = 0

    @property
    def is_full(self) -> bool:
        return self.kwh >= self.need_kwh - 1e-9

    @property
    def is_asleep(self) -> bool:
        return self.unpowered_minutes >= self.sleeps_after_minutes

    def charge(self, offer: float) -> float:
        """Spend one minute on an offer of so many amps, and return the energy that it took."""
        if self.kwh and not self.is_full:
            self.changes += offer != self.offer
            self.pauses += bool(self.offer) and not offer
        is_powered = offer >= self.least_amps and not self.is_asleep
        self.powered_minutes = (self.powered_minutes + 1) * is_powered
        self.unpowered_minutes = (self.unpowered_minutes + 1) * (not is_powered)
        lacking = self.need_kwh - self.kwh
        tapered = max(TAPERED_AMPS, self.most_amps * lacking / self.taper_kwh) if self.taper_kwh else math.inf
        draws = self.powered_minutes > self.start_minutes and not self.is_full
        self.offer, self.amps = offer, min(offer, self.most_amps, tapered) * draws
        taken = min(lacking, self.amps * self.phases * self.volts / 60_000)
        self.kwh += taken
        return taken

    def phase_amps(self) -> list[float]:
        """Return the current that the car draws on each of three phases at the end of the last minute."""
        return [self.amps * (phase < self.phases and not self.is_full) for phase in range(3)]

    def reading(self) -> EvReading:
        amps = [round(amps, 1) for amps in self.phase_amps()]
        suspended = bool(self.offer) and (self.is_full or self.is_asleep)
        return EvReading(id=self.id, energy_kwh=round(self.kwh, 3), amps=amps, suspended=suspended)
