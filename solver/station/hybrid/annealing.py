"""Simulated annealing on tracks. A move is judged by the tardiness, the fines and the toll that it adds.

The toll is a share of the Lagrangian prices. With nearly all of it, a car that takes a scarce minute pays for it
and one that gives support is paid, so the plan takes the right shape before its gaps are closed. It ends at 0.
"""

import math
from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Ints, Random
from chargeplan.solver.compiled.kernel import at, inlined, kernel, uniform
from chargeplan.solver.inputs.times import NEVER
from chargeplan.solver.station.decoder import copy_plan
from chargeplan.solver.station.hybrid.load_steps import fines_of_steps, list_steps, take_steps
from chargeplan.solver.station.hybrid.moves import Move, Neighbours, draw_move, find_neighbours, new_neighbours
from chargeplan.solver.station.hybrid.overload import Grid, add_load, empty_grid, revise_fines
from chargeplan.solver.station.hybrid.tracks import Drafts, Tracks, empty_tracks, lay, make_edit, retime
from chargeplan.solver.station.instance import Instance, Plan, objective_of

SWEEPS_BETWEEN_LAYINGS = 4
HOPELESS = 16  # a move that is worse by this many temperatures is refused without a draw


class Annealer(NamedTuple):
    tracks: Tracks
    grid: Grid
    drafts: Drafts
    near: Neighbours
    steps: Ints
    random: Random
    best: Plan  # the best feasible plan met
    best_objective: Ints


class Temperature(NamedTuple):
    """The temperature at one point of a run, with the fine settings and the toll that go with it."""

    value: float
    rise: float
    fall: float
    base_fine: float
    fine_per_worth: float
    toll: float


def new_annealer(instance: Instance, plan: Plan, best: Plan, horizon: int, random: Random) -> Annealer:
    """Return an annealer that starts from `plan`, which may be out of balance, and must beat the feasible `best`."""
    fleet, size = instance.fleet, instance.size
    grid = empty_grid(instance.supply, horizon)
    fill(grid, fleet.minutes, plan)
    return Annealer(
        tracks=empty_tracks(instance, plan, horizon),
        grid=grid,
        drafts=Drafts(np.zeros((2, size), np.int64), np.zeros((2, size), np.int64)),
        near=new_neighbours(fleet),
        steps=np.zeros(8 * size, np.int64),
        random=random,
        best=best.copy(),
        best_objective=np.array([objective_of(fleet, best)]),
    )


@kernel
def fill(grid: Grid, minutes: Ints, plan: Plan) -> None:
    for ev in range(len(minutes)):
        add_load(grid, plan.line[ev], plan.start[ev], plan.start[ev] + minutes[ev], 1)


@kernel
def anneal(annealer: Annealer, temperature: Temperature, sweeps: int, moves: int) -> None:
    """Revise the fines and then try `moves` moves, `sweeps` times."""
    tracks, grid, drafts, near, steps, random, best, best_objective = annealer
    objective = objective_of(tracks.fleet, tracks.plan)
    for sweep in range(sweeps):
        if sweep % SWEEPS_BETWEEN_LAYINGS == 0:
            lay(tracks)
            find_neighbours(near, tracks)
        fines, excess = revise_fines(
            grid, temperature.rise, temperature.fall, temperature.base_fine, temperature.fine_per_worth
        )
        for _ in range(moves):
            move, added = timed_move(tracks, drafts, draw_move(tracks, drafts, near, random))
            if added >= NEVER // 2:
                continue
            # A move can at best save all the fines, so most are turned down before any load is looked at.
            uphill = added + temperature.toll * added_price(tracks, grid, drafts, move)
            if uphill - fines > HOPELESS * temperature.value:
                continue
            budget = -temperature.value * math.log(uniform(random)) - uphill
            if -fines > budget:
                continue
            count = list_steps(tracks, drafts, move, steps) if grid.can_break else 0
            more_fines, more_excess = fines_of_steps(tracks, grid, move, steps, count, budget + fines)
            if more_fines > budget:
                continue
            take_steps(tracks, grid, move, steps, count)
            for side in range(move.sides):
                make_edit(tracks, drafts, side, move.second if side else move.first)
            objective, excess = objective + added, excess + more_excess
            fines = fines + more_fines if excess else 0.0
            if excess == 0 and objective < best_objective[0]:
                best_objective[0] = objective
                copy_plan(tracks.plan, best)


@inlined
def timed_move(tracks: Tracks, drafts: Drafts, move: Move) -> tuple[Move, int]:
    """Return the move with its drafts timed, and what it adds to the objective: about NEVER if it cannot be made."""
    first, second, added = move.first, move.second, 0 if move.sides else NEVER
    for side in range(move.sides):
        edit, wanted = (second, move.second_wanted) if side else (first, move.first_wanted)
        edit, cost = retime(tracks, drafts, side, edit, wanted)
        first, second, added = (first, edit, added + cost) if side else (edit, second, added + cost)
    return Move(move.sides, first, 0, second, 0), added


@inlined
def added_price(tracks: Tracks, grid: Grid, drafts: Drafts, move: Move) -> float:
    added = 0.0
    for side in range(move.sides):
        edit = move.second if side else move.first
        line = at(tracks.line[at(edit.track)])
        for place in range(edit.drafted):
            ev, start = at(drafts.cars[side, place]), drafts.starts[side, place]
            old_line, was, minutes = at(tracks.plan.line[ev]), tracks.plan.start[ev], tracks.fleet.minutes[ev]
            added += grid.paid[line, at(start + minutes)] - grid.paid[line, at(start)]
            added -= grid.paid[old_line, at(was + minutes)] - grid.paid[old_line, at(was)]
    return added
