"""Waiting: ending it where it is needless, and explaining it where it is not."""

import math
import time

import numpy as np

from chargeplan.solver.compiled.arrays import Ints
from chargeplan.solver.compiled.kernel import inlined, kernel
from chargeplan.solver.inputs.times import NEVER
from chargeplan.solver.station.instance import FREE, Fleet, Instance, Plan
from chargeplan.solver.station.profile import Profile, add, earliest_start, empty_profile, profile_of, segment_at
from chargeplan.solver.station.schedule import WaitReason

BATCH = 500


def settled(instance: Instance, plan: Plan, seconds: float = math.inf) -> Plan:
    """Return the plan with cars moved forward until none can start earlier without making or adding to a breach."""
    plan, fleet, supply = plan.copy(), instance.fleet, instance.supply
    room = instance.spare_points(plan)
    deadline, profile = time.perf_counter() + seconds, profile_of(supply, fleet, plan, spare=instance.size)
    while True:
        waiting = np.flatnonzero(plan.start > fleet.arrival)
        order, moved = waiting[np.argsort(plan.start[waiting], kind="stable")], False
        if profile.size[0] + 2 * len(order) > profile.space:
            profile = profile_of(supply, fleet, plan, spare=instance.size)
        for first in range(0, len(order), BATCH):
            moved |= advance_all(profile, fleet, plan, room, order[first : first + BATCH])
            if time.perf_counter() > deadline:
                return plan
        if not moved:
            return plan


@kernel
def advance_all(profile: Profile, fleet: Fleet, plan: Plan, room: Ints, order: Ints) -> bool:
    moved = False
    for ev in order:
        moved |= advance(profile, fleet, plan, room, ev)
    return moved


@inlined
def advance(profile: Profile, fleet: Fleet, plan: Plan, room: Ints, ev: int) -> bool:
    """Move one car to the earliest start that keeps the support it gives, and return whether it moved."""
    was, own, minutes = plan.start[ev], plan.line[ev], fleet.minutes[ev]
    add(profile, own, was, was + minutes, -1)
    needed_until = support_needed_until(profile, own, was, was + minutes)
    for line in range(len(room)):
        if line == own or (fleet.line[ev] == FREE and room[line] > 0 and needed_until == -NEVER):
            start = earliest_start(profile, line, minutes, max(fleet.arrival[ev], needed_until - minutes))
            if start < plan.start[ev]:
                plan.start[ev], plan.line[ev] = start, line
    add(profile, plan.line[ev], plan.start[ev], plan.start[ev] + minutes, 1)
    room[own] += 1
    room[plan.line[ev]] -= 1
    return bool(plan.start[ev] < was)


@inlined
def support_needed_until(profile: Profile, line: int, start: int, end: int) -> int:
    """Return the end of the last segment in this time where the line is more than K below another, or -NEVER."""
    segment, until = segment_at(profile, start), -NEVER
    while profile.time[segment] < end:
        for other in range(len(profile.load)):
            if profile.load[other, segment] - profile.load[line, segment] > profile.supply.imbalance_cap:
                until = profile.time[segment + 1]
        segment += 1
    return until


def wait_reasons(instance: Instance, plan: Plan) -> list[WaitReason | None]:
    """Return what stops each car of a settled plan from starting a minute sooner, or None if it does not wait."""
    fleet, supply = instance.fleet, instance.supply
    profile = profile_of(supply, fleet, plan)
    before, last = np.searchsorted(profile.time, [plan.start - 1, plan.start + fleet.minutes - 1], side="right") - 1
    load = profile.load[plan.line, before]
    causes: dict[WaitReason | None, np.ndarray] = {
        None: plan.start == fleet.arrival,
        "line_full": load >= supply.max_active,
        "line_limit": load >= profile.cap[plan.line, before],
        "imbalance": load - profile.floor[before] >= supply.imbalance_cap,
        "supports_other_line": profile.load.max(axis=0)[last] - profile.load[plan.line, last] >= supply.imbalance_cap,
    }
    names = list(causes)
    return [names[first] for first in np.argmax(list(causes.values()), axis=0).tolist()]


def unavoidable_tardiness(instance: Instance) -> Ints:
    """Return how late each car would be with the station to itself, where only a limit of 0 can hold it up."""
    fleet = instance.fleet
    starts = fleet.arrival.copy()
    if (instance.supply.caps == 0).any():
        starts_alone(empty_profile(instance.supply, 0), fleet, starts)
    late: Ints = np.maximum(0, starts + fleet.minutes - fleet.due)
    return late


@kernel
def starts_alone(profile: Profile, fleet: Fleet, starts: Ints) -> None:
    for ev in range(len(starts)):
        starts[ev] = NEVER
        for line in range(len(profile.load)):
            if fleet.line[ev] == line or (fleet.line[ev] == FREE and profile.supply.room[line] > 0):
                starts[ev] = min(starts[ev], earliest_start(profile, line, fleet.minutes[ev], fleet.arrival[ev]))
