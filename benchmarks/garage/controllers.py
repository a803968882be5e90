"""The two ways to run the garage. Each is told of arrivals and departures, and reads the meters."""

from typing import Protocol

from benchmarks.garage.days import DRIVERS, POINT_AMPS, Visit, Week
from chargeplan.solver.site.example import ROTATIONS
from chargeplan.solver.site.live.messages import EvReading
from tests.support.live_site import SiteController

HEADROOM_AMPS = 2  # that both keep below the fuse
LEAST_AMPS, IDLE_MINUTES = 6, 4


class Controller(Protocol):
    def arrive(self, visit: Visit) -> None: ...

    def depart(self, visit: Visit) -> None: ...

    def read(self, now: int, readings: list[EvReading], building: list[float] | None) -> None: ...

    def offers(self, now: int) -> dict[str, int]: ...


class LoadManager:
    """Equal shares of what the building leaves. It learns phases from the meters, and serves idle cars last."""

    def __init__(self, week: Week) -> None:
        self.fuse, self.building = week.fuse - HEADROOM_AMPS, [0.0] * 3
        self.wired: dict[str, list[int]] = {}
        self.lines: dict[str, list[int]] = {}
        self.unused_minutes: dict[str, int] = {}  # of offers, since a reading showed the car to draw

    def arrive(self, visit: Visit) -> None:
        self.wired[visit.car.id] = self.lines[visit.car.id] = visit.lines
        self.unused_minutes[visit.car.id] = 0

    def depart(self, visit: Visit) -> None:
        del self.lines[visit.car.id]

    def read(self, now: int, readings: list[EvReading], building: list[float] | None) -> None:
        self.building = building or self.building
        for reading in readings:
            drawn = [line for line, amps in zip(self.wired[reading.id], reading.amps or [], strict=True) if amps > 1]
            self.lines[reading.id] = drawn or self.lines[reading.id]
            if drawn:
                self.unused_minutes[reading.id] = 0

    def offers(self, now: int) -> dict[str, int]:
        room, offers = [self.fuse - amps for amps in self.building], dict.fromkeys(self.lines, 0)

        def raised(name: str, step: int) -> bool:
            if offers[name] + step > POINT_AMPS or any(room[line - 1] < step for line in self.lines[name]):
                return False
            offers[name] += step
            for line in self.lines[name]:
                room[line - 1] -= step
            return True

        idle = [name for name in self.lines if self.unused_minutes[name] > IDLE_MINUTES]
        rising = [name for name in self.lines if name not in idle and raised(name, LEAST_AMPS)]
        while rising:
            rising = [name for name in rising if raised(name, 1)]
        for name in idle:
            raised(name, LEAST_AMPS + 2)  # which also starts a car that needs more than the least
        for name, amps in offers.items():
            self.unused_minutes[name] += amps > 0
        return offers


class LiveSite:
    """chargeplan's rules, called directly. Each re-plan that they ask for is made before the minute begins."""

    def __init__(self, week: Week, is_stated: bool) -> None:
        points = [{"id": f"p{n}", "lines": ROTATIONS[n % 3], "max_amps": POINT_AMPS} for n in range(DRIVERS)]
        tariff = [{"from": f"{n // 4:02}:{n % 4 * 15:02}", "price": price} for n, price in enumerate(week.prices)]
        self.site = SiteController(lines=3, volts=230, max_amps=week.fuse - HEADROOM_AMPS, points=points, tariff=tariff)
        self.is_stated = is_stated

    def arrive(self, visit: Visit) -> None:
        kwh, due = (visit.car.need_kwh, visit.departure) if self.is_stated else (None, None)
        self.site.arrive(visit.car.id, kwh, due, visit.arrival, point=f"p{visit.driver}", driver=str(visit.driver))

    def depart(self, visit: Visit) -> None:
        self.site.depart(visit.car.id, visit.departure)

    def read(self, now: int, readings: list[EvReading], building: list[float] | None) -> None:
        self.site.read(now, building, **{reading.id: dict(reading) for reading in readings})

    def offers(self, now: int) -> dict[str, int]:
        self.site.replan_if_asked()
        offers: dict[str, int] = self.site.amps(now)
        return offers

    def remember(self, visits: list[Visit]) -> None:
        """Past stays, in which each car was seen at its most, and stopped by itself when it had its need."""
        events = [(minute, step, one) for one in visits for step, minute in enumerate(minutes_of(one))]
        for minute, step, visit in sorted(events, key=lambda event: (event[0], event[1] != 2)):
            car = visit.car
            if step == 0:
                self.arrive(visit)
            elif step == 1:
                amps = [car.most_amps * (phase < car.phases) for phase in range(3)]
                self.read(minute, [EvReading(id=car.id, amps=amps)], None)
            else:
                self.read(minute, [EvReading(id=car.id, energy_kwh=car.need_kwh, suspended=True)], None)
                self.depart(visit)


def minutes_of(visit: Visit) -> tuple[int, int, int]:
    return visit.arrival, visit.arrival + 4, visit.departure
