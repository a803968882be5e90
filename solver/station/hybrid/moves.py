"""The moves that annealing tries, drawn at random."""

from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Ints, Random
from chargeplan.solver.compiled.kernel import at, below, inlined, uniform
from chargeplan.solver.station.hybrid.tracks import Drafts, Edit, Tracks, end_of, free_since, place_at
from chargeplan.solver.station.instance import FREE, Fleet

# Each group shares out one draw; a number is the chance of its case and those before it, and the rest is the last.
SLIDE, ANY_TRACK = 0.25, 0.4  # else: a neighbour's track
TAILS, ONE_WAY, RUNS = 0.15, 0.25, 0.33  # else: one car for one
EARLIEST, OWN_START, SAME_START, SAME_END = 0.07, 0.125, 0.165, 0.335  # else: the start that goes with the place


class Move(NamedTuple):
    """Edits of `sides` tracks, each with the minute at which its draft should start. With 0 sides it is void."""

    sides: int
    first: Edit
    first_wanted: int
    second: Edit
    second_wanted: int


class Neighbours(NamedTuple):
    """The cars by line and then start, or by start alone if lines are free. Close ones are worth swapping."""

    movable: Ints
    cars: Ints
    rank: Ints
    mixes_lines: bool


def new_neighbours(fleet: Fleet) -> Neighbours:
    cars, rank = np.zeros((2, len(fleet.line)), np.int64)
    return Neighbours(np.flatnonzero(~fleet.pinned), cars, rank, bool((fleet.line == FREE).any()))


@inlined
def find_neighbours(near: Neighbours, tracks: Tracks) -> None:
    rank = 0
    for line in range(1 if near.mixes_lines else len(tracks.room)):
        for ev in tracks.by_start:
            if near.mixes_lines or tracks.plan.line[at(ev)] == line:
                near.cars[rank], near.rank[at(ev)] = ev, rank
                rank += 1


@inlined
def one_sided(edit: Edit, wanted: int, sides: int = 1) -> Move:
    return Move(sides, edit, wanted, edit, wanted)


@inlined
def signed_step(random: Random, scales: int) -> int:
    """Return a random step of either sign up to 2^scales, with each order of magnitude equally likely."""
    step = 1 + below(random, 1 << below(random, scales + 1))
    return step * (2 * below(random, 2) - 1)


@inlined
def draw_move(tracks: Tracks, drafts: Drafts, near: Neighbours, random: Random) -> Move:
    ev = near.movable[at(below(random, len(near.movable)))]
    track, place = tracks.track[at(ev)], tracks.place[at(ev)]
    kind = uniform(random)
    rank = near.rank[at(ev)] + signed_step(random, 3) * (1 + below(random, 2))
    other = near.cars[at(rank if 0 <= rank < len(near.cars) else below(random, len(near.cars)))]
    if kind < SLIDE:
        return slide(tracks, drafts, ev, random)
    other_track, other_place = tracks.track[at(other)], tracks.place[at(other)]
    if kind < ANY_TRACK:
        line = below(random, len(tracks.room)) if tracks.fleet.line[at(ev)] == FREE else tracks.plan.line[at(ev)]
        choice = tracks.first_track[at(line + 1)] - tracks.first_track[at(line)]
        if choice == 0:
            return one_sided(Edit(track, 0, 0, 0), 0, 0)
        other_track = tracks.first_track[at(line)] + below(random, choice)
        other_place = place_at(tracks, other_track, tracks.plan.start[at(other)])
    if other_track == track:
        return reorder(tracks, drafts, track, min(place, other_place), max(place, other_place), random)
    return exchange(tracks, drafts, track, place, other_track, other_place, random)


@inlined
def slide(tracks: Tracks, drafts: Drafts, ev: int, random: Random) -> Move:
    """Return a move that shifts a car and its block by a step, or until an end of it meets an end of another car."""
    track, place = tracks.track[at(ev)], tracks.place[at(ev)]
    step = signed_step(random, 8)
    if below(random, 4) == 0:
        other = below(random, len(tracks.track))
        target = end_of(tracks, other) if below(random, 2) else tracks.plan.start[at(other)]
        step = target - (end_of(tracks, ev) if below(random, 2) else tracks.plan.start[at(ev)])
    while step < 0 and place > 0 and free_since(tracks, track, place) == tracks.plan.start[at(ev)]:
        place -= 1
        ev = tracks.cars[at(track), at(place)]
    drafts.cars[0, 0] = ev
    can_move = step > 0 or tracks.plan.start[at(ev)] > tracks.ready[at(ev)]
    return one_sided(Edit(track, place, place + 1, 1), tracks.plan.start[at(ev)] + step, int(can_move))


@inlined
def reorder(tracks: Tracks, drafts: Drafts, track: int, low: int, high: int, random: Random) -> Move:
    """Return a move that swaps two cars of a track, or takes one of them past the other."""
    high = min(high, tracks.length[at(track)] - 1)
    count = high - low + 1
    if count < 2:
        return one_sided(Edit(track, 0, 0, 0), 0, 0)
    kind = below(random, 3)
    for place in range(count):
        if kind == 0:
            source = high if place == 0 else low if place == count - 1 else low + place
        elif kind == 1:
            source = high if place == 0 else low + place - 1
        else:
            source = low if place == count - 1 else low + place + 1
        drafts.cars[0, place] = tracks.cars[at(track), at(source)]
    return one_sided(Edit(track, low, high + 1, count), slot_start(tracks, track, low))


@inlined
def exchange(
    tracks: Tracks, drafts: Drafts, track: int, place: int, other: int, other_place: int, random: Random
) -> Move:
    """Return a move that trades a run of cars on one track for a run, which may be empty, on another."""
    left, other_left = tracks.length[at(track)] - place, tracks.length[at(other)] - other_place
    shape = uniform(random)
    if shape < TAILS:
        given, taken = left, other_left
    elif shape < ONE_WAY:
        given, taken = 1, 0
        other_place += min(other_left, below(random, 2))
    elif shape < RUNS:
        given, taken = min(left, 1 + below(random, 3)), min(other_left, 1 + below(random, 2))
    else:
        given, taken = 1, min(1, other_left)
    first, second = Edit(track, place, place + given, taken), Edit(other, other_place, other_place + taken, given)

    line, other_line = tracks.line[at(track)], tracks.line[at(other)]
    allowed = True
    for index in range(taken):
        ev = drafts.cars[0, index] = tracks.cars[at(other), at(other_place + index)]
        allowed &= line == other_line or tracks.fleet.line[at(ev)] == FREE
    for index in range(given):
        ev = drafts.cars[1, index] = tracks.cars[at(track), at(place + index)]
        allowed &= line == other_line or tracks.fleet.line[at(ev)] == FREE
    if line != other_line:
        allowed &= tracks.room[at(line)] >= taken - given and tracks.room[at(other_line)] >= given - taken
    wanted = wanted_start(tracks, drafts, 0, first, random)
    return Move(2 * allowed, first, wanted, second, wanted_start(tracks, drafts, 1, second, random))


@inlined
def slot_start(tracks: Tracks, track: int, place: int) -> int:
    """Return the start at a place if it is delayed on purpose, or else 0. The delay passes to the next car there."""
    if place == tracks.length[at(track)]:
        return 0
    ev = at(tracks.cars[at(track), at(place)])
    return tracks.plan.start[ev] if tracks.plan.start[ev] > tracks.ready[ev] else 0


@inlined
def wanted_start(tracks: Tracks, drafts: Drafts, side: int, edit: Edit, random: Random) -> int:
    way = uniform(random)
    if way >= SAME_END:
        return slot_start(tracks, edit.track, edit.cut)
    if way < EARLIEST:
        return 0
    if way < OWN_START and edit.drafted > 0:
        return int(tracks.plan.start[at(drafts.cars[side, 0])])
    if edit.cut == tracks.length[at(edit.track)]:
        return free_since(tracks, edit.track, edit.cut)
    wanted: int = tracks.plan.start[at(tracks.cars[at(edit.track), at(edit.cut)])]
    if way < SAME_START:
        return wanted
    if edit.resume > edit.cut:
        wanted = end_of(tracks, tracks.cars[at(edit.track), at(edit.resume - 1)])
    for place in range(edit.drafted):
        wanted -= tracks.fleet.minutes[at(drafts.cars[side, place])]
    return wanted
