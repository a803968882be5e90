"""Whether a charger follows the schedules that it accepts, judged by its meter."""

from dataclasses import dataclass

from chargeplan.app.gateway.protocol.news import State
from chargeplan.solver.site.live.offers import Offer, amps_at, between

NOISE_AMPS = 2
SETTLING_SECONDS = 20  # a car has so long to follow a new limit
OVERDRAWN_SAMPLES, STARVED_SAMPLES = 2, 3  # in a row


@dataclass
class Obedience:
    overdrawn: int = 0
    starved: int = 0
    has_obeyed: bool = False  # it has given current on a schedule, so a car that draws none is not its fault

    def observe(self, amps: float, state: State, held: list[Offer], held_for: float, now: float) -> None:
        """Take in a fresh sample under a schedule that was accepted `held_for` seconds ago."""
        first, last = int((now - SETTLING_SECONDS) // 60), int(now // 60)
        if held_for < SETTLING_SECONDS:
            return
        most = max((limit for _, _, limit in between(held, first, last + 1)), default=0)
        least = min(amps_at(held, first), amps_at(held, last))
        self.overdrawn = (self.overdrawn + 1) * (amps > most + NOISE_AMPS)
        self.starved = (self.starved + 1) * (amps < NOISE_AMPS < least and state != "stopped by the car")
        self.has_obeyed |= NOISE_AMPS <= amps <= most + NOISE_AMPS

    @property
    def ignores_schedules(self) -> bool:
        return self.overdrawn >= OVERDRAWN_SAMPLES or (self.starved >= STARVED_SAMPLES and not self.has_obeyed)
