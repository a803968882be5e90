"""A live site driven through its pure rules, with no Redis."""

from chargeplan.solver.inputs.times import NEVER
from chargeplan.solver.site.live.events import RULES
from chargeplan.solver.site.live.messages import Readings, SiteAmendment, SiteArrival, SiteConfig
from chargeplan.solver.site.live.offers import amps_at, between
from chargeplan.solver.site.live.readings.message import at_new_minute, take_readings
from chargeplan.solver.site.live.views import plan_of
from chargeplan.solver.stays.experience import Experience
from tests.support.live import Driver

ROTATIONS = ([1, 2, 3], [2, 3, 1], [3, 1, 2])


def points(count=6, lines=ROTATIONS, max_amps=16, **more):
    """Named a, b, c and so on."""
    return [{"id": chr(97 + n), "lines": lines[n % len(lines)], "max_amps": max_amps, **more} for n in range(count)]


class SiteController(Driver):
    """Unless told otherwise, a car is at the point of its own name. At 250 V, 16 A on one phase are 4 kW."""

    rules, amendment = RULES, SiteAmendment
    defaults = {"lines": 1, "volts": 250, "max_amps": 16, "points": points(lines=[[1]])}  # noqa: RUF012

    replanned_news = 0

    def setup(self, config):
        series = {
            name: list(map(self.timed, config[name]))
            for name in ("limits", "tariff", "base_load", "solar")
            if config.get(name)
        }
        return SiteConfig(**config | series)

    def tick(self, now):
        super().tick(now)
        self.state = self.state if self.is_wall else at_new_minute(self.state)

    def arrive(self, id, kwh=None, due=None, arrival=None, **more):
        event = SiteArrival(
            **{"point": id, **more}, id=id, energy_kwh=kwh, due=self.time(due), arrival=self.happens(arrival)
        )
        return self.take(RULES.arrive(self.state, event, self.past, most_parked=1000))

    def read(self, at, base_load_amps=None, grid_amps=None, solar_kw=None, **evs):
        evs = [{"id": id, **reading} for id, reading in evs.items()]
        meters = {"base_load_amps": base_load_amps, "grid_amps": grid_amps, "solar_kw": solar_kw}
        event = Readings(at=self.happens(at), evs=evs, **meters)
        self.state, ignored, self.ignored_values = take_readings(self.state, event)
        return ignored

    def replan(self, **options):
        chosen = self.state.config.solver.model_copy(update={"max_iterations": 2, "time_limit_seconds": 60} | options)
        self.state = RULES.adopt(self.state, RULES.propose(self.state, chosen, self.experience))

    def replan_if_asked(self):
        """As a worker would."""
        if self.state.news != self.replanned_news and RULES.could_improve(self.state):
            self.replan()
        self.replanned_news = self.state.news

    def experience(self):
        return Experience(list(self.ended.values()))

    def amps(self, minute):
        return {stay.id: amps_at(stay.periods, self.zero + minute) for stay in self.state.stays}

    def ev(self, id):
        return next(ev for ev in plan_of(self.state, False)["evs"] if ev["id"] == id)

    @property
    def warnings(self):
        return [(warning["kind"], warning.get("ev")) for warning in plan_of(self.state, False)["warnings"]]

    @property
    def periods(self):
        """From now on."""
        return {
            stay.id: [
                (start - self.zero, end - self.zero, amps)
                for start, end, amps in between(stay.periods, self.state.now, NEVER)
            ]
            for stay in self.state.stays
        }

    @property
    def conflicts(self):
        return [(c.rule, c.start - self.zero, c.end - self.zero, c.lines) for c in self.state.conflicts]
