"""The load on each line over time, kept as breakpoints so that cost follows the cars and not the horizon."""

from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Ints, Shorts
from chargeplan.solver.compiled.kernel import at, inlined, kernel
from chargeplan.solver.compiled.simd import WIDTH, at_least, leading, lower, lowest_bit, read, write
from chargeplan.solver.inputs.times import NEVER
from chargeplan.solver.station.instance import Fleet, Plan, Supply


class Profile(NamedTuple):
    """The lines' loads and caps. Segment s lasts from time[s] to time[s + 1]; times past the last are NEVER."""

    supply: Supply
    space: int  # the most segments
    size: Ints  # one number: the segments in use
    time: Ints
    load: Shorts  # [line, segment]
    cap: Shorts  # [line, segment]
    floor: Shorts  # [segment]: the load of the lightest line


def empty_profile(supply: Supply, charges: int) -> Profile:
    """Return a profile with no cars, and with space for that many charges to be added or removed."""
    shape = len(supply.room), 2 * charges + len(supply.since) + 2 * WIDTH
    time, cap = np.full(shape[1], NEVER), np.repeat(supply.caps[0].astype(np.int16), shape[1]).reshape(shape)
    profile = Profile(
        supply,
        shape[1] - 2 * WIDTH,
        np.zeros(1, np.int64),
        time,
        np.zeros(shape, np.int16),
        cap,
        np.zeros(shape[1], np.int16),
    )
    clear(profile)
    return profile


@kernel
def clear(profile: Profile) -> None:
    since = profile.supply.since
    for segment in range(len(since), profile.size[0]):
        profile.time[at(segment)] = NEVER
    for segment in range(len(since)):
        profile.time[segment], profile.floor[segment] = since[segment], 0
        for line in range(len(profile.load)):
            profile.load[line, segment] = 0
            profile.cap[line, segment] = profile.supply.caps[segment, line]
    profile.size[0] = len(since)


@inlined
def segment_at(profile: Profile, minute: int) -> int:
    segment, left = 0, profile.size[0]
    while left > 8 * WIDTH:
        half = left >> 1
        segment += half * (profile.time[at(segment + half)] <= minute)
        left -= half
    # Counting has no branch to mispredict and no chain of loads to wait for, as halving has.
    block = segment
    for probe in range(segment + WIDTH, segment + left, WIDTH):
        block += WIDTH * (profile.time[at(probe)] <= minute)
    return int(block + lowest_bit(at_least(read(profile.time, block), minute + 1) | 1 << WIDTH) - 1)


@inlined
def blocked_from(profile: Profile, line: int, segment: int) -> int:
    """Return a bit for each of the next WIDTH segments, set where one more car on the line would break a rule.

    The car can only raise the lightest line, so no other line suffers from it.
    """
    load = read(profile.load, (line, segment))
    full: int = at_least(load, read(profile.cap, (line, segment)))
    unbalanced: int = at_least(load - read(profile.floor, segment), profile.supply.imbalance_cap)
    return full | unbalanced


@inlined
def first_gap(profile: Profile, line: int, minutes: int, earliest: int, segment: int) -> tuple[int, int]:
    """Return the first start from `earliest`, which lies in `segment`, at which a charge fits, and its segment."""
    start, first = earliest, segment
    while start < NEVER:
        blocked = blocked_from(profile, line, segment)
        while blocked:
            if profile.time[at(segment + lowest_bit(blocked))] >= start + minutes:
                return start, first
            # Adding the lowest bit carries through the first run of blocked segments.
            carried = blocked + (blocked & -blocked)
            first = segment + lowest_bit(carried)
            start = profile.time[at(first)]
            blocked &= carried
        segment += WIDTH
        if profile.time[at(segment)] >= start + minutes:
            break
    return start, first


@inlined
def split(profile: Profile, segment: int, minute: int) -> int:
    """Make a segment begin at a minute that lies in `segment`, and return that segment's index."""
    if profile.time[at(segment)] == minute:
        return segment
    caps_vary = len(profile.supply.since) > 1
    block = segment + (profile.size[0] - 1 - segment) // WIDTH * WIDTH
    while block >= segment:
        write(profile.time, block + 1, read(profile.time, block))
        write(profile.floor, block + 1, read(profile.floor, block))
        for line in range(len(profile.load)):
            write(profile.load, (line, block + 1), read(profile.load, (line, block)))
            if caps_vary:
                write(profile.cap, (line, block + 1), read(profile.cap, (line, block)))
        block -= WIDTH
    profile.time[at(segment + 1)] = minute
    profile.size[0] += 1
    return segment + 1


@inlined
def add_from(profile: Profile, segment: int, line: int, start: int, end: int, cars: int) -> None:
    """Add cars to a line from `start`, which lies in `segment`, until `end`."""
    last = split(profile, segment_at(profile, end), end)
    first = split(profile, segment, start)
    last += first - segment
    for block in range(first, last, WIDTH):
        floor = read(profile.load, (line, block)) + leading(last - block, cars)
        write(profile.load, (line, block), floor)
        for other in range(len(profile.load)):
            floor = lower(floor, read(profile.load, (other, block)))
        write(profile.floor, block, floor)


@kernel
def add(profile: Profile, line: int, start: int, end: int, cars: int) -> None:
    """Add `cars` to a line's load from `start` until `end`: 1 adds a car, and -1 removes one."""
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
