"""The problem as NumPy arrays. Lines count from 0 here, and minutes from the first arrival."""

from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Flags, Ints
from chargeplan.solver.compiled.kernel import inlined, kernel
from chargeplan.solver.inputs.times import NEVER
from chargeplan.solver.station.model import Station
from chargeplan.solver.station.problem import Problem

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

    def caps_at(self, minutes: Ints) -> Ints:
        return self.caps[np.searchsorted(self.since, minutes, side="right") - 1]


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

    def spare_points(self, plan: Plan) -> Ints:
        return self.supply.room - np.bincount(plan.line[self.fleet.line == FREE], minlength=len(self.supply.room))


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
    since, caps = lowest_caps(station)
    since[1:] -= origin
    return Supply(station.max_active, station.imbalance_cap, room, since, caps)


def lowest_caps(station: Station) -> tuple[Ints, Ints]:
    """Return the minutes at which a cap changes, and each line's cap from each of them on.

    Limits may overlap by the thousand. So each is entered as two runs of 2^level steps that cover it, and the runs are
    halved from level to level.
    """
    limits = [(cap.since, cap.until, cap.line or 0, cap.max_active) for cap in station.caps()]
    start, end, line, most = np.array(limits, np.int64).reshape(-1, 4).T
    since = np.unique(np.concatenate([[-NEVER], start, end[end < NEVER]]))
    first, last = np.searchsorted(since, start), np.searchsorted(since, end)
    levels = np.log2(last - first).astype(np.int64)
    caps = np.full((len(since), 1 + station.lines), station.max_active, np.int64)  # column 0 is for all lines
    for level in range(levels.max(initial=0), -1, -1):
        run, here = 1 << level, levels == level
        caps[run:] = np.minimum(caps[run:], caps[:-run])
        for begins in (first, last - run):
            np.minimum.at(caps, (begins[here], line[here]), most[here])
    caps = np.minimum(caps[:, 1:], caps[:, :1])
    changes = np.append(True, (caps[1:] != caps[:-1]).any(axis=1))
    return since[changes], caps[changes]


@inlined
def cost_of(fleet: Fleet, ev: int, start: int) -> int:
    """Return a car's weighted tardiness if it starts at `start`."""
    cost: int = fleet.weight[ev] * max(0, start + fleet.minutes[ev] - fleet.due[ev])
    return cost


@kernel
def objective_of(fleet: Fleet, plan: Plan) -> int:
    total = 0
    for ev in range(len(plan.start)):
        total += cost_of(fleet, ev, plan.start[ev])
    return total
