"""Playing a day through a live site whose drivers state nothing, so that it learns of each car from its meter alone."""

from collections import defaultdict
from typing import NamedTuple

from chargeplan.app.replay.stated import Show, claim_of, offers_in, settled, temporary_live
from chargeplan.app.simulation.car import SimulatedCar
from chargeplan.client import Client, Departure, Readings, SiteArrival, SiteClient, SiteConfig
from chargeplan.solver.inputs.options import SiteOptions
from chargeplan.solver.inputs.times import format_like
from chargeplan.solver.site.live.offers import Offer, amps_at, joined
from chargeplan.solver.site.model.claim import SiteClaim
from chargeplan.solver.site.model.problem import RoundedEv, SiteEv, SiteProblem

READING_MINUTES = 5  # chargers report so often, and also at once when a car starts or stops by itself


class Parked(NamedTuple):
    due: int
    car: SimulatedCar


def replay_unstated(client: Client, problem: SiteProblem, options: SiteOptions, show: Show) -> SiteClaim:
    """Return what the cars drew, once the verifier has passed it.

    An arrival gives the car's point, driver and weight, and nothing of its stay, its need, its phases or its currents.
    """
    config = SiteConfig(**dict(problem.site), solver=options, clock="manual")
    with temporary_live(client.site, config) as site:
        garage = Garage(site, problem)
        for minute in sorted({minute for stay in problem.stays() for minute in range(stay.arrival, stay.due + 1)}):
            garage.play(minute)
            show(len(garage.lines))
    # A car may draw less than it is offered, and so leave an imbalance until its next reading.
    return claim_of(problem, garage.lines, garage.drawn, tolerated="imbalance")


class Garage:
    """The simulated cars at a live site, and what each has drawn."""

    def __init__(self, site: SiteClient, problem: SiteProblem) -> None:
        self.site, self.problem = site, problem
        self.coming = defaultdict[int, list[tuple[SiteEv, RoundedEv]]](list)
        for ev, stay in zip(problem.evs, problem.stays(), strict=True):
            if stay.arrival < stay.due:
                self.coming[stay.arrival].append((ev, stay))
        self.parked: dict[str, Parked] = {}
        self.offers: dict[str, list[Offer]] = {}
        self.lines: dict[str, list[int]] = {}
        self.drawn = defaultdict[str, list[Offer]](list)
        self.must_report = False

    def play(self, minute: int) -> None:
        if self.send_events(minute):
            self.offers = {ev.id: offers_in(ev) for ev in settled(self.site.plan).evs}
        self.must_report = False
        for name, (_, car) in self.parked.items():
            was_new = not car.kwh
            if car.charge(amps_at(self.offers[name], minute)):
                self.drawn[name][-1:] = joined([*self.drawn[name][-1:], (minute, minute + 1, int(car.amps))])
                self.must_report |= was_new or car.is_full

    def send_events(self, minute: int) -> bool:
        """Send the minute's reading, departures and arrivals, and return whether there were any."""
        now = format_like(minute, self.problem.evs[0].arrival, self.problem.site.timezone)
        leaving = [name for name, (due, _) in self.parked.items() if due == minute]
        is_charging = not all(car.is_full for _, car in self.parked.values())
        if reads := self.must_report or bool(leaving) or (is_charging and minute % READING_MINUTES == 0):
            self.site.send_readings(Readings(at=now, evs=[car.reading() for _, car in self.parked.values()]))
        for name in leaving:
            self.site.depart(Departure(id=name, at=now))
            del self.parked[name]
        for ev, stay in self.coming[minute]:
            # A charger that can only switch, and cannot pause, is the operator's own knowledge.
            relay = {} if ev.can_pause else ev.model_dump(include={"can_pause", "min_amps", "max_amps"})
            known = {"id": ev.id, "point": ev.point, "line": ev.line, "driver": ev.driver, "weight": ev.weight}
            answer = self.site.arrive(SiteArrival.model_validate(known | relay | {"arrival": now}))
            self.lines[ev.id] = answer.lines[: len(stay.connections[0].lines)]
            draw = stay.connections[0].phases, stay.max_amps, stay.min_amps
            simulated = SimulatedCar(ev.id, ev.energy_kwh, *draw, volts=self.problem.site.volts)
            self.parked[ev.id] = Parked(stay.due, simulated)
        return reads or bool(self.coming[minute])
