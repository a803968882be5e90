"""Cutting a long plan into stretches of time that can be improved one by one, or side by side."""

from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Flags, Ints
from chargeplan.solver.station.instance import FREE, Fleet, Instance, Plan, Supply

EVS = 600
SIZE_FACTOR = 4  # a window holds at least this many times the cars that charge at once, or most would cross its edges
LATE_EV = 10  # a late car hinders a cut as much as this many others
SPAN_MINUTES = 20_000
MOST_LINE_MINUTES = 2**21


class Window(NamedTuple):
    """A stretch of a plan as a problem whose minute 0 is `since`. Cars that cross its edges are cut and pinned."""

    since: int
    minutes: int
    evs: Ints
    instance: Instance
    plan: Plan

    @property
    def movable(self) -> int:
        return int(np.count_nonzero(~self.instance.fleet.pinned))

    def write_back(self, improved: Plan, whole: Plan) -> None:
        moved = ~self.instance.fleet.pinned
        whole.start[self.evs[moved]] = improved.start[moved] + self.since
        whole.line[self.evs[moved]] = improved.line[moved]


def windows_of(instance: Instance, plan: Plan, unavoidable: Ints, random: np.random.Generator) -> list[Window]:
    """Return the windows in which a car is later than it must be. They share no minute and no spare point."""
    fleet, supply = instance.fleet, instance.supply
    ends = plan.start + fleet.minutes
    late = ~fleet.pinned & (ends - fleet.due > unavoidable)
    cuts = choose_cuts(instance, plan, late, random)
    longest = MOST_LINE_MINUTES // len(supply.room)
    stretches = [
        (cuts[k], min(cuts[k + 1], cuts[k] + longest)) for k in np.unique(np.searchsorted(cuts, ends[late]) - 1)
    ]
    spare = instance.spare_points(plan)
    offsets = random.permutation(len(stretches))
    windows = (
        cut_out(instance, plan, int(since), int(until), (spare + offset) // len(stretches))
        for offset, (since, until) in zip(offsets, stretches, strict=True)
    )
    return [window for window in windows if (late[window.evs] & ~window.instance.fleet.pinned).any()]


def choose_cuts(instance: Instance, plan: Plan, late: Flags, random: np.random.Generator) -> Ints:
    """Return the windows' edges: where few cars, above all late ones, are present, and varied so that none stays."""
    fleet = instance.fleet
    starts, ends, arrivals = np.sort(plan.start), np.sort(plan.start + fleet.minutes), np.sort(fleet.arrival)
    at_once = int((np.arange(1, instance.size + 1) - np.searchsorted(ends, starts, side="right")).max())
    size, span = max(EVS, SIZE_FACTOR * at_once), max(SPAN_MINUTES, 40 * int(fleet.minutes.mean()))
    moments = np.unique(np.concatenate([arrivals, starts]))
    present = present_at(moments, fleet.arrival, plan.start + fleet.minutes)
    present += LATE_EV * present_at(moments, fleet.arrival[late], (plan.start + fleet.minutes)[late])
    hindrance = (present + 1) * random.uniform(1, 2, len(moments))
    started = np.searchsorted(starts, moments)

    def reach(moment: int, share: float) -> int:
        by_cars = np.searchsorted(started, started[moment] + share * size)
        return max(moment + 1, int(min(by_cars, np.searchsorted(moments, moments[moment] + share * span))))

    cuts = [0]
    while reach(cuts[-1], 1.5) < len(moments):
        share = random.uniform(0.3 if len(cuts) == 1 else 0.7, 1)
        first, last = reach(cuts[-1], 0.6 * share), reach(cuts[-1], 1.3 * share)
        cuts.append(first + int(hindrance[first : last + 1].argmin()))
    return np.append(moments[cuts], ends[-1] + end_margin(fleet))


def present_at(moments: Ints, arrivals: Ints, ends: Ints) -> Ints:
    return np.searchsorted(np.sort(arrivals), moments) - np.searchsorted(np.sort(ends), moments, side="right")


def end_margin(fleet: Fleet) -> int:
    """Return the free minutes to leave after the last car, where the search can put a car that is in its way."""
    return int(fleet.minutes.max())


def cut_out(instance: Instance, plan: Plan, since: int, until: int, spare: Ints) -> Window:
    ends = plan.start + instance.fleet.minutes
    evs = np.flatnonzero((plan.start < until) & (ends > since))
    whole, line = instance.fleet.select(evs), plan.line[evs]
    start, end = plan.start[evs] - since, ends[evs] - since
    minutes = min(until - since, int(end.max(initial=0)) + end_margin(instance.fleet))
    pinned = whole.pinned | (start < 0) | (end > minutes)
    start, end = np.maximum(start, 0), np.minimum(end, minutes)
    fleet = Fleet(
        arrival=np.where(pinned, start, np.maximum(whole.arrival - since, 0)),
        minutes=end - start,
        due=np.where(pinned, end, whole.due - since),
        weight=whole.weight,
        line=np.where(pinned, line, whole.line),
        pinned=pinned,
    )
    max_active, imbalance_cap, _, changes, caps = instance.supply
    room = spare + np.bincount(line[fleet.line == FREE], minlength=len(spare))
    supply = Supply(max_active, imbalance_cap, room, np.concatenate([changes[:1], changes[1:] - since]), caps)
    return Window(since, minutes, evs, Instance(fleet, supply), Plan(start, line))
