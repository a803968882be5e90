"""Live stations driven through their pure rules, with no Redis."""

from datetime import datetime

from chargeplan.solver.inputs.options import Options
from chargeplan.solver.inputs.times import EPOCH, MINUTE
from chargeplan.solver.station.live.events import RULES
from chargeplan.solver.station.live.messages import Amendment, Arrival, StationConfig
from chargeplan.solver.station.live.replan import adopt, propose
from chargeplan.solver.station.live.views import schedule_of
from chargeplan.solver.stays.clock import at_wall_time, set_clock
from chargeplan.solver.stays.experience import Experience
from chargeplan.solver.stays.messages import Departure

ZERO = datetime.fromisoformat("2027-03-01T00:00Z")
TIMES = ("arrival", "due", "from", "until", "start", "end")


class Driver:
    """Its times are minutes on either clock.

    On the wall clock, minute 0 is ZERO, and at "minute 10" it is just before 00:10, the first minute that can be
    planned. So most tests expect the same of both. Only a manual clock counts a car as started in that very minute.
    """

    def __init__(self, **config):
        self.config = {**self.defaults, "clock": "manual", **config}
        self.is_wall = self.config["clock"] == "wall"
        self.zero = (ZERO - EPOCH) // MINUTE if self.is_wall else 0
        self.state = self.rules.open(self.setup(self.config))
        self.ended = {}
        self.tick(0)

    def time(self, minute):
        return ZERO + minute * MINUTE if self.is_wall and isinstance(minute, int | float) else minute

    def minute(self, time):
        return (time - ZERO) // MINUTE if self.is_wall else time

    def timed(self, fields):
        return {name: self.time(value) if name in TIMES else value for name, value in fields.items()}

    def happens(self, minute):
        """The stamp of an event in that minute. Time moves on to it."""
        if minute is None or not self.is_wall:
            return minute
        self.tick(int(-(-minute // 1)))
        return self.time(minute - 1e-3)

    def past(self, id):
        return sorted((s for s in self.ended.values() if s.id == id), key=lambda stay: (stay.departed, stay.arrival))

    def take(self, outcome):
        self.state = outcome.state
        self.ended |= {stay.serial: stay for stay in (*outcome.ended, *outcome.revised)}
        return outcome.stay

    def depart(self, id, at=None, **more):
        event = Departure(id=id, at=self.happens(at), **more)
        return self.take(self.rules.depart(self.state, event, self.past))

    def amend(self, id, **change):
        self.state = self.rules.amend(self.state, id, self.amendment(**self.timed(change)))

    def configure(self, **change):
        self.state = self.rules.configure(self.state, self.setup(self.config | change))
        self.config |= change

    def tick(self, now):
        self.state = at_wall_time(self.state, self.time(now - 1e-4)) if self.is_wall else set_clock(self.state, now)


class Controller(Driver):
    rules, amendment = RULES, Amendment
    defaults = {"lines": 1, "max_active": 1, "max_imbalance": 1}  # noqa: RUF012

    def setup(self, config):
        return StationConfig(**config | {"line_limits": list(map(self.timed, config.get("line_limits", [])))})

    def arrive(self, id, minutes, due, arrival=None, announced=None, **more):
        time = self.happens(arrival) if announced is None else self.time(announced)
        event = Arrival(id=id, charging_minutes=minutes, due=self.time(due), arrival=time, **more)
        return self.take(RULES.arrive(self.state, event, self.past, most_parked=1000))

    def remember(self, stays):
        """Give the station a past, without playing it."""
        self.ended |= {stay.serial: stay for stay in stays}
        self.state.first_arrival = min((stay.arrival for stay in stays), default=None)

    def fix(self, id, *periods):
        self.amend(id, fixed_periods=[self.timed({"start": start, "end": end}) for start, end in periods])

    def propose(self, **options):
        chosen = {"max_iterations": 5, "time_limit_seconds": 60, "algorithm": self.state.config.solver.algorithm}
        return propose(self.state, Options(**chosen | options), lambda: Experience(list(self.ended.values())))

    def replan(self, proposal=None, **options):
        self.state = adopt(self.state, proposal or self.propose(**options))

    def periods_of(self, stay):
        return [(start - self.zero, end - self.zero) for start, end in stay.periods if start < end]

    @property
    def plan(self):
        return schedule_of(self.state, optimizing=False)

    @property
    def periods(self):
        return {stay.id: self.periods_of(stay) for stay in self.state.stays}

    @property
    def conflicts(self):
        """From the first minute that can be planned."""
        edge = self.state.edge - self.zero
        found = [(c.rule, max(edge, self.minute(c.start)), self.minute(c.end), c.lines) for c in self.plan.conflicts]
        return [conflict for conflict in found if conflict[1] < conflict[2]]


def cut(most, since, until, line=None):
    return {"max_active": most, "from": since, "until": until, "line": line}
