"""The problem as NumPy arrays. Lines count from 0 here, and minutes from the first arrival."""

from typing import NamedTuple

import numpy as np

from solver.compiled.kernel import Flags, Ints, inlined, kernel
from solver.inputs.times import NEVER
from solver.station.model import Station
from solver.station.problem import Problem

FREE = -1


class Fleet(NamedTuple):
    arrival: Ints
    minutes: Ints
    due: Ints
    weight: Ints
    line: Ints  # or FREE
    pinned: Flags  # starts on arrival, whatever else happens

    def select(self, evs: Ints | Flags) -> "Fleet":
        return Fleet._make(column[evs] for column in self)


class Supply(NamedTuple):
    max_active: int
    imbalance_cap: int
    room: Ints  # for each line, how many cars with a free line it can take
    since: Ints  # the minutes at which the caps change, the first of them -NEVER
    caps: Ints  # [change, line]


class Plan(NamedTuple):
    start: Ints
    line: Ints

    @classmethod
    def blank(cls, size: int) -> "Plan":
        return cls(np.zeros(size, np.int64), np.zeros(size, np.int64))

    def copy(self) -> "Plan":
        return Plan(self.start.copy(), self.line.copy())


class Instance(NamedTuple):
    fleet: Fleet
    supply: Supply
    origin: int = 0  # minute 0, as the request counts it

    @property
    def size(self) -> int:
        return len(self.fleet.arrival)


def build_instance(problem: Problem) -> Instance:
    arrival, minutes, due = np.array(problem.stays(), np.int64).reshape(-1, 3).T
    origin = int(arrival.min()) if problem.evs else 0
    weight = np.array([ev.weight for ev in problem.evs], np.int64)
    line = np.array([FREE if ev.line is None else ev.line - 1 for ev in problem.evs], np.int64)
    fleet = Fleet(arrival - origin, minutes.copy(), due - origin, weight, line, np.zeros(len(line), np.bool_))
    return Instance(fleet, build_supply(problem.station, line, origin), origin)


def build_supply(station: Station, line: Ints, origin: int) -> Supply:
    room = np.array(station.points(), np.int64) - np.bincount(line[line != FREE], minlength=station.lines)
    room[[closed - 1 for closed in station.closed_lines()]] = 0
    limits = station.caps()
    since = np.unique([-NEVER, *(edge for limit in limits for edge in limit[:2] if edge < NEVER)])
    caps = np.full((len(since), station.lines), station.max_active, np.int64)
    for limit in limits:
        first, last = np.searchsorted(since, limit[:2])
        lowered = caps[first:last] if limit.line is None else caps[first:last, limit.line - 1]
        np.minimum(lowered, limit.max_active, out=lowered)
    since[1:] -= origin
    return Supply(station.max_active, station.imbalance_cap, room, since, caps)


@inlined
def cost_of(fleet: Fleet, ev: int, start: int) -> int:
    """A car's weighted tardiness."""
    cost: int = fleet.weight[ev] * max(0, start + fleet.minutes[ev] - fleet.due[ev])
    return cost


@kernel
def objective_of(fleet: Fleet, plan: Plan) -> int:
    total = 0
    for ev in range(len(plan.start)):
        total += cost_of(fleet, ev, plan.start[ev])
    return total
