"""Simulated annealing on tracks."""

import math
from typing import NamedTuple

import numpy as np

from solver.decoder import copy_plan
from solver.hybrid.moves import Move, Neighbours, draw_move
from solver.hybrid.strain import Grid, Shift, add_load, empty_grid, price_shift, revise_fines
from solver.hybrid.tracks import Drafts, Edit, Tracks, end_of, empty_tracks, lay, make_edit, retime
from solver.instance import FREE, Instance, Plan, objective_of
from solver.kernel import Floats, Ints, Random, at, inlined, kernel, uniform
from solver.problem import NEVER


class Annealer(NamedTuple):
    tracks: Tracks
    grid: Grid
    drafts: Drafts
    near: Neighbours
    mixes_lines: bool
    steps: Ints  # where a move changes a load: 4 × minute + 2 × (is on the second line) + (is a rise)
    random: Random
    best: Plan  # the best feasible plan met
    best_objective: Ints
    paid: Floats


class Climate(NamedTuple):
    temperature: float
    rise: float
    fall: float
    base_fine: float
    fine_per_worth: float
    toll: float


def new_annealer(instance: Instance, plan: Plan, horizon: int, random: Random, T: Floats) -> Annealer:
    fleet, size = instance.fleet, instance.size
    grid = empty_grid(instance.supply, horizon)
    fill(grid, fleet.minutes, plan)
    mixes_lines = bool((fleet.line == FREE).any())
    order = np.lexsort((plan.start, plan.line * (not mixes_lines)))
    return Annealer(
        tracks=empty_tracks(instance, plan, horizon),
        grid=grid,
        drafts=Drafts(np.zeros((2, size), np.int64), np.zeros((2, size), np.int64)),
        near=Neighbours(np.flatnonzero(~fleet.pinned), order, np.argsort(order), T),
        mixes_lines=mixes_lines,
        steps=np.zeros(8 * size, np.int64),
        random=random,
        best=plan.copy(),
        best_objective=np.array([objective_of(fleet, plan)]),
        paid=np.zeros((len(grid.load), horizon + 1)),
    )


@kernel
def fill(grid: Grid, minutes: Ints, plan: Plan) -> None:
    for ev in range(len(minutes)):
        add_load(grid, plan.line[ev], plan.start[ev], plan.start[ev] + minutes[ev], 1)


@kernel
def anneal(annealer: Annealer, climate: Climate, sweeps: int, moves: int) -> int:
    """Try `moves` moves between revisions of the fines, `sweeps` times. Return the excess that is left."""
    tracks, grid, drafts = annealer.tracks, annealer.grid, annealer.drafts
    objective, excess = objective_of(tracks.fleet, tracks.plan), 0
    for sweep in range(sweeps):
        if sweep % int(annealer.near.T[10]) == 0:
            sort_neighbours(annealer)
            lay(tracks, annealer.near.cars)
        fines, excess = revise_fines(grid, climate.rise, climate.fall, climate.base_fine, climate.fine_per_worth)
        for _ in range(moves):
            move = draw_move(tracks, drafts, annealer.near, annealer.random)
            first, second, added = move.first, move.second, 0 if move.sides else NEVER
            for side in range(move.sides):
                edit, wanted = (second, move.second_wanted) if side else (first, move.first_wanted)
                edit, cost = retime(tracks, drafts, side, edit, wanted)
                first, second, added = (first, edit, added + cost) if side else (edit, second, added + cost)
            if added > NEVER // 2:
                continue
            toll = 0.0
            for side in range(move.sides):
                edit = second if side else first
                line = tracks.line[edit.track]
                for place in range(edit.count):
                    ev, start = at(drafts.cars[side, place]), drafts.starts[side, place]
                    old, was, minutes = at(tracks.plan.line[ev]), tracks.plan.start[ev], tracks.fleet.minutes[ev]
                    toll += annealer.paid[at(line), at(start + minutes)] - annealer.paid[at(line), at(start)]
                    toll -= annealer.paid[old, at(was + minutes)] - annealer.paid[old, at(was)]
            toll *= climate.toll
            if added + toll - fines > 16 * climate.temperature:
                continue
            budget = -climate.temperature * math.log(uniform(annealer.random)) - added - toll
            if -fines > budget:
                continue
            move = Move(move.sides, first, 0, second, 0)
            steps = list_steps(annealer, move) if grid.can_break else 0
            more_fines, more_excess = price_steps(annealer, move, steps, budget + fines)
            if more_fines > budget:
                continue
            make_move(annealer, move, steps)
            objective, fines, excess = objective + added, fines + more_fines, excess + more_excess
            if excess == 0:
                fines = 0.0
                if objective < annealer.best_objective[0]:
                    annealer.best_objective[0] = objective
                    copy_plan(tracks.plan, annealer.best)
    return excess


@inlined
def sort_neighbours(annealer: Annealer) -> None:
    """By insertion, since they are nearly in order already."""
    cars, plan = annealer.near.cars, annealer.tracks.plan
    apart = 0 if annealer.mixes_lines else annealer.tracks.horizon
    for rank in range(len(cars)):
        ev = cars[rank]
        key = plan.line[ev] * apart + plan.start[ev]
        while rank > 0 and plan.line[cars[rank - 1]] * apart + plan.start[cars[rank - 1]] > key:
            cars[rank] = cars[rank - 1]
            rank -= 1
        cars[rank] = ev
    for rank in range(len(cars)):
        annealer.near.rank[cars[rank]] = rank


@inlined
def note_step(steps: Ints, count: int, step: int) -> int:
    """Add a step to a list, unless it undoes the one before, as the start of a car in a block does."""
    if count > 0 and steps[at(count - 1)] == step ^ 1:
        return count - 1
    steps[at(count)] = step
    return count + 1


@inlined
def list_steps(annealer: Annealer, move: Move) -> int:
    """List the steps in time order, and return how many there are."""
    tracks, drafts, steps, count = annealer.tracks, annealer.drafts, annealer.steps, 0
    for side in range(move.sides):
        edit: Edit = move.second if side else move.first
        lane = 2 * (tracks.line[at(edit.track)] != tracks.line[at(move.first.track)])
        for place in range(edit.cut, edit.resume):
            ev = tracks.cars[at(edit.track), at(place)]
            count = note_step(steps, count, 4 * tracks.plan.start[at(ev)] + lane)
            count = note_step(steps, count, 4 * end_of(tracks, ev) + lane + 1)
        for place in range(edit.count):
            start = drafts.starts[side, place]
            count = note_step(steps, count, 4 * start + lane + 1)
            count = note_step(steps, count, 4 * (start + tracks.fleet.minutes[at(drafts.cars[side, place])]) + lane)
    for index in range(1, count):
        step = steps[index]
        while index > 0 and steps[at(index - 1)] > step:
            steps[at(index)] = steps[at(index - 1)]
            index -= 1
        steps[at(index)] = step
    return count


@inlined
def after_step(shift: Shift, steps: Ints, index: int) -> Shift:
    step = steps[at(index)]
    cars, is_second = 2 * (step & 1) - 1, (step >> 1) & 1
    own, other = shift.cars + cars * (1 - is_second), shift.other_cars + cars * is_second
    return Shift(step >> 2, steps[at(index + 1)] >> 2, shift.line, own, shift.other_line, other)


@inlined
def no_shift(tracks: Tracks, move: Move) -> Shift:
    return Shift(0, 0, tracks.line[at(move.first.track)], 0, tracks.line[at(move.second.track)], 0)


@inlined
def price_steps(annealer: Annealer, move: Move, steps: int, most: float) -> tuple[float, int]:
    shift, fines, excess = no_shift(annealer.tracks, move), 0.0, 0
    for index in range(steps - 1):
        shift = after_step(shift, annealer.steps, index)
        if shift.since < shift.until and (shift.cars or shift.other_cars):
            more_fines, more_excess = price_shift(annealer.grid, shift, most - fines)
            fines, excess = fines + more_fines, excess + more_excess
            if fines > most:
                return math.inf, 0
    return fines, excess


@inlined
def make_move(annealer: Annealer, move: Move, steps: int) -> None:
    shift = no_shift(annealer.tracks, move)
    for index in range(steps - 1):
        shift = after_step(shift, annealer.steps, index)
        if shift.since < shift.until and shift.cars:
            add_load(annealer.grid, shift.line, shift.since, shift.until, shift.cars)
        if shift.since < shift.until and shift.other_cars:
            add_load(annealer.grid, shift.other_line, shift.since, shift.until, shift.other_cars)
    for side in range(move.sides):
        make_edit(annealer.tracks, annealer.drafts, side, move.second if side else move.first)
