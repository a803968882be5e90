"""One run of annealing on one window, from hot to cold."""

import math
import time
from typing import NamedTuple

import numpy as np

from solver.hybrid.annealing import Annealer, Climate, anneal, new_annealer
from solver.hybrid.pricing import Prices
from solver.hybrid.tune import TUNE
from solver.hybrid.windows import Window
from solver.instance import Plan
from solver.kernel import Random, uniform
from solver.lanes import WIDTH
from solver.search import Search

STEPS = 40  # the least number of temperatures in a run
CALL_MOVES = 8_000  # for three lines and charges of some hours: about 2 ms in the kernel


class Effort(NamedTuple):
    """A run is over after so many moves for each car or so many seconds, whichever comes first."""

    moves_per_ev: float
    seconds: float = math.inf


def cool(window: Window, prices: Prices | None, effort: Effort, random: Random, search: Search, floor: int) -> Plan:
    """Return the best feasible plan met. An objective of `floor` cannot be beaten, and ends the run."""
    began, fleet = time.perf_counter(), window.instance.fleet
    T = np.array([TUNE[k] for k in "wide slide trk tail ins seg w0 w1 w2 w3 re".split()], float)
    annealer = new_annealer(window.instance, window.plan, window.minutes, random, T)
    weight, minutes = fleet.weight[~fleet.pinned], float(fleet.minutes[~fleet.pinned].mean())
    hot = weight.mean() * minutes * (TUNE["t0"] + TUNE["tn"] * uniform(random) / window.movable)
    cold = weight.min() * minutes * TUNE["t1"]
    levy(annealer, window, prices, float(weight.mean()))

    moves = effort.moves_per_ev * window.movable
    sweep = max(1, min(round(TUNE["sweep"] * window.movable), round(moves / TUNE["revs"])))
    slowness = 1 + minutes * len(annealer.grid.load) / 10_000
    sweeps = max(1, int(min(CALL_MOVES / slowness, moves / STEPS) / sweep))
    done = 0
    while (progress := max(done / moves, (time.perf_counter() - began) / effort.seconds)) < 1:
        if annealer.best_objective[0] <= floor or search.stop_reason():
            break
        anneal(annealer, climate_at(progress, hot, cold, float(weight.mean())), sweeps, sweep)
        done += sweeps * sweep
        search.count(sweeps * sweep)
    return annealer.best


def levy(annealer: Annealer, window: Window, prices: Prices | None, weight: float) -> None:
    grid = annealer.grid
    if prices is not None:
        price = prices.at(window.since + np.arange(grid.load.shape[1]))
        annealer.paid[:, 1:] = price[:, : window.minutes].cumsum(axis=1)
        grid.worth[:] = np.abs(price).max(axis=0).reshape(-1, WIDTH).mean(axis=1)
    grid.fine[:] = weight * TUNE["f0"]


def climate_at(progress: float, hot: float, cold: float, weight: float) -> Climate:
    toll = TUNE["k0"] * max(0, 1 - (progress / TUNE["ke"]) ** TUNE["kp"])
    closing = max(0, progress - TUNE["end"]) / (1 - TUNE["end"])
    return Climate(
        temperature=hot * (cold / hot) ** progress,
        rise=1 + TUNE["rise"] + TUNE["rend"] * closing,
        fall=1 - TUNE["fall"] * TUNE["fe"] ** progress * (closing == 0),
        base_fine=TUNE["fb"] * weight,
        fine_per_worth=TUNE["fa"] * (1 - toll),
        toll=float(toll),
    )
