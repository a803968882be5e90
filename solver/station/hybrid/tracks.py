"""A plan as tracks: each line has up to N of them, and a track charges one car after another.

Cars that follow each other without a gap weigh on their line as one block. A move pushes or pulls the rest of a
block along, so however many cars it moves, the load changes only near the ends of blocks.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chargeplan.solver.compiled.arrays import Ints
from chargeplan.solver.compiled.kernel import at, inlined, kernel
from chargeplan.solver.inputs.times import NEVER
from chargeplan.solver.station.instance import FREE, Fleet, Instance, Plan, cost_of


class Tracks(NamedTuple):
    fleet: Fleet
    plan: Plan
    horizon: int  # no car may end later
    room: Ints  # [line]: the points left for cars with a free line
    first_track: Ints  # [line]: its tracks run up to the next line's first
    line: Ints  # [track]
    length: Ints  # [track]
    cars: NDArray[np.int32]  # [track, place]
    track: Ints  # [ev]
    place: Ints  # [ev]
    ready: Ints  # [ev]: its earliest start, given the car before it. A later start is a delay on purpose
    by_start: Ints  # the cars, as of the last laying
    by_end: Ints
    top: Ints  # [line]: while laying, the top of its stack of idle tracks
    under: Ints  # [track]: the next track down in that stack


class Edit(NamedTuple):
    """A change to a track: the first `drafted` cars of a draft replace those from place `cut` up to `resume`."""

    track: int
    cut: int
    resume: int
    drafted: int


class Drafts(NamedTuple):
    """The cars and starts that a move proposes for each of its sides, which are the one or two tracks it changes."""

    cars: Ints  # [side, place]
    starts: Ints  # [side, place]


def highest_load(instance: Instance) -> int:
    """Return the most cars that a line of a balanced plan can charge at once, and so the most tracks it needs."""
    supply = instance.supply
    return min(supply.max_active, instance.size // len(supply.room) + supply.imbalance_cap + 1)


def empty_tracks(instance: Instance, plan: Plan, horizon: int) -> Tracks:
    fleet, supply, size = instance.fleet, instance.supply, instance.size
    lines, is_free = len(supply.room), fleet.line == FREE
    eligible = np.bincount(fleet.line[~is_free], minlength=lines) + np.minimum(supply.room, is_free.sum())
    first_track = np.concatenate([[0], np.minimum(eligible, highest_load(instance)).cumsum()])
    line = np.repeat(np.arange(lines), np.diff(first_track))
    most_in_a_row = np.searchsorted(np.sort(fleet.minutes).cumsum(), horizon, side="right")
    length, under = np.zeros((2, len(line)), np.int64)
    track, place, ready = np.zeros((3, size), np.int64)
    return Tracks(
        fleet=fleet,
        plan=plan.copy(),
        horizon=horizon,
        room=instance.spare_points(plan),
        first_track=first_track,
        line=line,
        length=length,
        cars=np.zeros((len(line), most_in_a_row + 1), np.int32),
        track=track,
        place=place,
        ready=ready,
        by_start=np.argsort(plan.start, kind="stable"),
        by_end=np.argsort(plan.start + fleet.minutes, kind="stable"),
        top=np.zeros(lines, np.int64),
        under=under,
    )


@kernel
def lay(tracks: Tracks) -> None:
    """Put each car behind the one that ended last before it, which makes blocks as long as they can be.

    Left to chance, moves would scatter a block over the spare tracks, where its cars no longer push each other.
    """
    sort_again(tracks, tracks.by_start, 0)
    sort_again(tracks, tracks.by_end, 1)
    for track in range(len(tracks.length)):
        tracks.length[track], tracks.under[track] = 0, track + 1
    for line in range(len(tracks.top)):
        tracks.top[line] = tracks.first_track[line]
    ended = 0
    for ev in tracks.by_start:
        while end_of(tracks, tracks.by_end[ended]) <= tracks.plan.start[ev]:
            idle = tracks.track[tracks.by_end[ended]]
            tracks.under[idle], tracks.top[tracks.line[idle]] = tracks.top[tracks.line[idle]], idle
            ended += 1
        track = tracks.top[tracks.plan.line[ev]]
        tracks.top[tracks.plan.line[ev]] = tracks.under[track]
        tracks.track[ev], tracks.place[ev] = track, tracks.length[track]
        tracks.ready[ev] = max(free_since(tracks, track, tracks.length[track]), tracks.fleet.arrival[ev])
        tracks.cars[track, tracks.length[track]] = ev
        tracks.length[track] += 1


@inlined
def sort_again(tracks: Tracks, cars: Ints, share: int) -> None:
    """Sort cars by start if `share` is 0, or by end if it is 1. Insertion is quick, as few are out of order."""
    start, minutes = tracks.plan.start, tracks.fleet.minutes
    for rank in range(len(cars)):
        ev = cars[rank]
        key = start[at(ev)] + share * minutes[at(ev)]
        while rank > 0 and start[at(cars[at(rank - 1)])] + share * minutes[at(cars[at(rank - 1)])] > key:
            cars[at(rank)] = cars[at(rank - 1)]
            rank -= 1
        cars[at(rank)] = ev


@inlined
def end_of(tracks: Tracks, ev: int) -> int:
    end: int = tracks.plan.start[at(ev)] + tracks.fleet.minutes[at(ev)]
    return end


@inlined
def free_since(tracks: Tracks, track: int, place: int) -> int:
    """Return the minute at which the car before a place ends, or 0 for the first place."""
    return end_of(tracks, tracks.cars[at(track), at(place - 1)]) if place else 0


@inlined
def place_at(tracks: Tracks, track: int, minute: int) -> int:
    """Return how many of a track's cars start before a minute."""
    place = 0
    while place < tracks.length[at(track)] and tracks.plan.start[at(tracks.cars[at(track), at(place)])] < minute:
        place += 1
    return place


@inlined
def retime(tracks: Tracks, drafts: Drafts, side: int, edit: Edit, wanted: int) -> tuple[Edit, int]:
    """Time a draft from `wanted` on, and take in the cars behind it that must move too.

    Return the edit so extended, and what it adds to the objective: NEVER if it cannot be made.
    """
    fleet, start_of = tracks.fleet, tracks.plan.start
    track, cut, resume, count = edit
    free, added, place = free_since(tracks, track, cut), 0, 0
    while place < count or resume < tracks.length[at(track)]:
        ev = at(drafts.cars[side, at(place)] if place < count else tracks.cars[at(track), at(resume)])
        start = max(free, fleet.arrival[ev])
        if start_of[ev] > tracks.ready[ev] and (place > 0 or count == 0):
            start = max(start, start_of[ev])
        elif place == 0:
            start = max(start, wanted)
        if place == count:
            if start == start_of[ev]:
                break
            drafts.cars[side, at(place)] = ev
            count, resume = count + 1, resume + 1
        free = start + fleet.minutes[ev]
        if free > tracks.horizon or (fleet.pinned[ev] and start != start_of[ev]):
            return edit, NEVER
        drafts.starts[side, at(place)] = start
        added += cost_of(fleet, ev, start) - cost_of(fleet, ev, start_of[ev])
        place += 1
    return Edit(track, cut, resume, count), added


@inlined
def make_edit(tracks: Tracks, drafts: Drafts, side: int, edit: Edit) -> None:
    track, cut, resume, count = edit
    behind = tracks.length[track] - resume
    for place in range(behind):
        drafts.cars[side, count + place] = tracks.cars[track, resume + place]
    free = free_since(tracks, track, cut)
    tracks.length[track] = cut + count + behind
    for place in range(count + behind):
        ev = at(drafts.cars[side, place])
        if place < count:
            tracks.plan.start[ev] = drafts.starts[side, place]
            tracks.room[at(tracks.plan.line[ev])] += 1
            tracks.room[at(tracks.line[track])] -= 1
            tracks.plan.line[ev] = tracks.line[track]
        tracks.cars[track, at(cut + place)] = ev
        tracks.track[ev], tracks.place[ev], tracks.ready[ev] = track, cut + place, max(free, tracks.fleet.arrival[ev])
        free = end_of(tracks, ev)
