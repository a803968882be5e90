"""The load on each line over time, kept as breakpoints so that cost follows the cars and not the horizon."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.instance import Fleet, Plan, Supply
from solver.kernel import Ints, at, inlined, kernel
from solver.problem import NEVER


class Profile(NamedTuple):
    """Segment s lasts from time[s] to time[s + 1]. Its numbers stand in row[s] of the tables.

    Rows never move, so a new breakpoint shifts two numbers for each later segment however many lines there are.
    """

    supply: Supply
    size: Ints  # one number: the segments in use
    time: Ints
    row: NDArray[np.uint32]
    load: NDArray[np.int32]  # [line, row]
    cap: NDArray[np.int32]  # [line, row]
    floor: NDArray[np.int32]  # [row]: the load of the lightest line


def empty_profile(supply: Supply, charges: int) -> Profile:
    """A profile with space for that many charges to be added or removed."""
    rows, lines = 2 * charges + len(supply.since) + 1, len(supply.room)
    load, cap = np.zeros((2, lines, rows), np.int32)
    time, row, floor = np.zeros(rows, np.int64), np.zeros(rows, np.uint32), np.zeros(rows, np.int32)
    profile = Profile(supply, np.zeros(1, np.int64), time, row, load, cap, floor)
    clear(profile)
    return profile


@kernel
def clear(profile: Profile) -> None:
    size = profile.size[0] = len(profile.supply.since)
    for segment in range(size):
        profile.time[segment] = profile.supply.since[segment]
        profile.row[segment] = segment
        profile.floor[segment] = 0
        for line in range(len(profile.load)):
            profile.load[line, segment] = 0
            profile.cap[line, segment] = profile.supply.caps[segment, line]
    profile.time[size] = NEVER


@inlined
def segment_at(profile: Profile, minute: int) -> int:
    segment, left = 0, profile.size[0]
    while left > 1:
        half = left >> 1
        segment += half * (profile.time[at(segment + half)] <= minute)
        left -= half
    return segment


@inlined
def is_blocked(profile: Profile, line: int, segment: int) -> bool:
    """Whether one more car on the line would break a rule. It can only raise the floor, so no other line suffers."""
    row = profile.row[at(segment)]
    ceiling = min(profile.cap[at(line), row], profile.floor[row] + profile.supply.spread)
    blocked: bool = profile.load[at(line), row] >= ceiling
    return blocked


@inlined
def first_gap(profile: Profile, line: int, minutes: int, earliest: int, segment: int) -> tuple[int, int]:
    """The first start from `earliest`, which lies in `segment`, at which a charge fits; and the segment of that."""
    start, first = earliest, segment
    while profile.time[at(segment)] < start + minutes and start < NEVER:
        if is_blocked(profile, line, segment):
            first = segment + 1
            start = profile.time[at(first)]
        segment += 1
    return start, first


@inlined
def split(profile: Profile, segment: int, minute: int) -> int:
    """Make a segment begin at a minute that lies in `segment`, and return it."""
    if profile.time[at(segment)] == minute:
        return segment
    size = profile.size[0]
    for later in range(size, segment, -1):
        profile.time[at(later + 1)] = profile.time[at(later)]
        profile.row[at(later + 1)] = profile.row[at(later)]
    profile.time[at(segment + 1)] = minute
    profile.row[at(segment + 1)] = size
    source = profile.row[at(segment)]
    profile.floor[at(size)] = profile.floor[source]
    for line in range(len(profile.load)):
        profile.load[line, at(size)] = profile.load[line, source]
        profile.cap[line, at(size)] = profile.cap[line, source]
    profile.size[0] = size + 1
    return segment + 1


@inlined
def add_from(profile: Profile, segment: int, line: int, start: int, end: int, cars: int) -> None:
    """Add cars to a line from `start`, which lies in `segment`, until `end`."""
    segment = split(profile, segment, start)
    while profile.time[at(segment)] < end:
        if profile.time[at(segment + 1)] > end:
            split(profile, segment, end)
        row = profile.row[at(segment)]
        load = profile.load[at(line), row]
        profile.load[at(line), row] = load + cars
        if load == profile.floor[row]:
            floor = load + cars
            for other in range(len(profile.load)):
                floor = min(floor, profile.load[other, row])
            profile.floor[row] = floor
        segment += 1


@kernel
def add(profile: Profile, line: int, start: int, end: int, cars: int) -> None:
    """Add one car, or with -1 remove one."""
    add_from(profile, segment_at(profile, start), line, start, end, cars)


@kernel
def earliest_start(profile: Profile, line: int, minutes: int, earliest: int) -> int:
    return first_gap(profile, line, minutes, earliest, segment_at(profile, earliest))[0]


@kernel
def add_plan(profile: Profile, fleet: Fleet, plan: Plan, evs: Ints) -> None:
    for ev in evs:
        add(profile, plan.line[ev], plan.start[ev], plan.start[ev] + fleet.minutes[ev], 1)


def profile_of(supply: Supply, fleet: Fleet, plan: Plan, spare: int = 0) -> Profile:
    profile = empty_profile(supply, len(plan.start) + spare)
    add_plan(profile, fleet, plan, np.argsort(plan.start))
    return profile
