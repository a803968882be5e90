"""A live station driven through its pure rules, with no Redis."""

from solver.inputs.options import Options
from solver.station.live import events
from solver.station.live.messages import Amendment, Arrival, Departure, StationConfig, Tick
from solver.station.live.replan import adopt, propose
from solver.station.live.state import StationState
from solver.station.live.views import schedule_of


class Controller:
    def __init__(self, **config):
        self.config = {"lines": 1, "max_active": 1, "max_imbalance": 1, "clock": "manual", **config}
        self.state = events.with_limits_checked(StationState(config=StationConfig(**self.config)))
        self.history = []

    def earlier(self, id):
        return next((stay for stay in reversed(self.history) if stay.id == id), None)

    def arrive(self, id, minutes, due, **more):
        event = Arrival(id=id, charging_minutes=minutes, due=due, **more)
        self.state, stay = events.arrive(self.state, event, self.earlier(id), most_parked=1000)
        return stay

    def depart(self, id, at=None):
        self.state, stay = events.depart(self.state, Departure(id=id, at=at), self.earlier(id))
        self.history += [] if stay in self.history else [stay]
        return stay

    def amend(self, id, **change):
        self.state = events.amend(self.state, id, Amendment(**change))

    def configure(self, **change):
        self.state = events.configure(self.state, StationConfig(**self.config | change))
        self.config |= change

    def tick(self, now):
        self.state = events.tick(self.state, Tick(now=now))

    def propose(self, **options):
        chosen = {"max_iterations": 5, "time_limit_seconds": 60, "algorithm": self.state.config.solver.algorithm}
        return propose(self.state, Options(**chosen | options))

    def replan(self, proposal=None, **options):
        self.state = adopt(self.state, proposal or self.propose(**options))

    @property
    def plan(self):
        return schedule_of(self.state, optimizing=False)

    @property
    def periods(self):
        return {slot.id: [(period.start, period.end) for period in slot.periods] for slot in self.plan.evs}

    @property
    def conflicts(self):
        return [(conflict.rule, conflict.start, conflict.end, conflict.lines) for conflict in self.plan.conflicts]
