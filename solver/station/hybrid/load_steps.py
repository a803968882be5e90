"""What a move does to the loads, as a list of steps: 4 × minute + 2 × (is on the second line) + (is a rise)."""

import math

from chargeplan.solver.compiled.arrays import Ints
from chargeplan.solver.compiled.kernel import at, inlined
from chargeplan.solver.station.hybrid.moves import Move
from chargeplan.solver.station.hybrid.overload import Grid, Shift, add_load, fines_of_shift
from chargeplan.solver.station.hybrid.tracks import Drafts, Tracks, end_of


@inlined
def note_step(steps: Ints, count: int, step: int) -> int:
    """Append a step, or cancel the last if this undoes it, as happens inside a block. Return the new count."""
    if count > 0 and steps[at(count - 1)] == step ^ 1:
        return count - 1
    steps[at(count)] = step
    return count + 1


@inlined
def list_steps(tracks: Tracks, drafts: Drafts, move: Move, steps: Ints) -> int:
    """List the steps in time order, and return how many there are."""
    count = 0
    for side in range(move.sides):
        edit = move.second if side else move.first
        which = 2 * (tracks.line[at(edit.track)] != tracks.line[at(move.first.track)])
        for place in range(edit.cut, edit.resume):
            ev = tracks.cars[at(edit.track), at(place)]
            count = note_step(steps, count, 4 * tracks.plan.start[at(ev)] + which)
            count = note_step(steps, count, 4 * end_of(tracks, ev) + which + 1)
        for place in range(edit.drafted):
            start = drafts.starts[side, place]
            count = note_step(steps, count, 4 * start + which + 1)
            count = note_step(steps, count, 4 * (start + tracks.fleet.minutes[at(drafts.cars[side, place])]) + which)
    for index in range(1, count):
        step = steps[index]
        while index > 0 and steps[at(index - 1)] > step:
            steps[at(index)] = steps[at(index - 1)]
            index -= 1
        steps[at(index)] = step
    return count


@inlined
def no_shift(tracks: Tracks, move: Move) -> Shift:
    return Shift(0, 0, tracks.line[at(move.first.track)], 0, tracks.line[at(move.second.track)], 0)


@inlined
def after_step(shift: Shift, steps: Ints, index: int) -> Shift:
    """Return the shift in the loads that holds from the step at `index` until the next."""
    step = steps[at(index)]
    cars, is_second = 2 * (step & 1) - 1, (step >> 1) & 1
    own, other = shift.cars + cars * (1 - is_second), shift.other_cars + cars * is_second
    return Shift(step >> 2, steps[at(index + 1)] >> 2, shift.line, own, shift.other_line, other)


@inlined
def fines_of_steps(tracks: Tracks, grid: Grid, move: Move, steps: Ints, count: int, most: float) -> tuple[float, int]:
    """Return what the steps add to the fines and to the excess. The fines are infinite once they pass `most`."""
    shift, fines, excess = no_shift(tracks, move), 0.0, 0
    for index in range(count - 1):
        shift = after_step(shift, steps, index)
        if shift.since < shift.until and (shift.cars or shift.other_cars):
            more_fines, more_excess = fines_of_shift(grid, shift, most - fines)
            fines, excess = fines + more_fines, excess + more_excess
            if more_fines == math.inf:
                break
    return fines, excess


@inlined
def take_steps(tracks: Tracks, grid: Grid, move: Move, steps: Ints, count: int) -> None:
    shift = no_shift(tracks, move)
    for index in range(count - 1):
        shift = after_step(shift, steps, index)
        if shift.since < shift.until and shift.cars:
            add_load(grid, shift.line, shift.since, shift.until, shift.cars)
        if shift.since < shift.until and shift.other_cars:
            add_load(grid, shift.other_line, shift.since, shift.until, shift.other_cars)
