"""One run of annealing on one window, from hot to cold.

The numbers here were tuned on generated days and on days drawn from real stays.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.kernel import seeded
from chargeplan.solver.station.hybrid.annealing import Temperature, anneal, new_annealer
from chargeplan.solver.station.hybrid.pricing import Prices, usual_weight
from chargeplan.solver.station.hybrid.rounding import unbalanced_plan
from chargeplan.solver.station.hybrid.windows import Window
from chargeplan.solver.station.instance import Plan
from chargeplan.solver.station.search import Search


class Regime(NamedTuple):
    """The settings of a run. Heat is in mean charging times × weight; fines are in usual weights per car-minute."""

    hot: float
    hot_for_few: float  # a few cars need more heat: their charging times lie further apart
    first_fine: float
    base_fine: float
    fine_per_worth: float
    toll: float
    ceiling: tuple[float, float] | None = None  # on fines, in weights + worth: at the start, and when closing begins


FROM_BEST = Regime(hot=0.006, hot_for_few=1.5, first_fine=0.6, base_fine=0.06, fine_per_worth=1.5, toll=0.96)
# Heat or high fines would destroy the plan that the prices suggest, so this regime balances it gently.
FROM_PRICES = Regime(
    hot=0.002, hot_for_few=0, first_fine=0.03, base_fine=0.02, fine_per_worth=1.0, toll=0.99, ceiling=(0.02, 5)
)
POLISH = FROM_BEST._replace(hot=0.003, hot_for_few=0, toll=0.5)
COLD = 0.0012

# How fines change after each sweep.
RISE = 0.012
FALL = 0.013, 0.002  # at the start and at the end
CLOSING = 0.85  # from here on fines only rise, and ever faster, so that the run ends on a feasible plan
CLOSING_RISE = 0.28
FULL_SWEEPS = 2500  # a run with fewer changes its fines faster

TOLL_ENDS = 0.84

SWEEP_MOVES_PER_EV = 3.5
FEWEST_SWEEPS = 250
FEWEST_TEMPERATURES = 40
USUAL_MOVES_PER_SECOND = 4e6
CALL_MOVES = 8_000  # for three lines and charges of some hours: about 2 ms in the kernel


class Effort(NamedTuple):
    """The budget of a run, which ends after so many moves for each car or so many seconds, whichever comes first."""

    moves_per_ev: float
    seconds: float = math.inf
    regime: Regime = FROM_BEST

    def part(self, share: float, regime: Regime) -> "Effort":
        return Effort(share * self.moves_per_ev, share * self.seconds, regime)


def cool(window: Window, prices: Prices | None, effort: Effort, seed: int, search: Search, floor: int) -> Plan:
    """Return the best feasible plan met. An objective of `floor` cannot be beaten, and ends the run."""
    began, movable = time.perf_counter(), window.instance.fleet.select(~window.instance.fleet.pinned)
    size, weight, minutes = window.movable, usual_weight(movable), float(movable.minutes.mean())
    regime = effort.regime
    hot = weight * minutes * (regime.hot + regime.hot_for_few * np.random.default_rng(seed).random() / size)
    cold = float(movable.weight.min()) * minutes * COLD
    start = unbalanced_plan(window, prices) if prices and regime is FROM_PRICES else None
    annealer = new_annealer(window.instance, start or window.plan, window.plan, window.minutes, seeded(seed))
    grid = annealer.grid
    grid.fine[:] = regime.first_fine * weight
    if prices is not None:
        grid.take_prices(prices.at(window.since + np.arange(grid.load.shape[1])))

    moves = effort.moves_per_ev * size
    expected = max(1, min(moves, effort.seconds * USUAL_MOVES_PER_SECOND))
    call = min(CALL_MOVES / (1 + minutes * len(grid.load) / 10_000), expected / FEWEST_TEMPERATURES)
    sweep = max(1, round(min(SWEEP_MOVES_PER_EV * size, expected / FEWEST_SWEEPS, call)))
    sweeps, speedup = max(1, int(call / sweep)), max(1, FULL_SWEEPS * sweep / expected) ** 0.9
    done = 0
    while (progress := max(done / moves, (time.perf_counter() - began) / effort.seconds)) < 1:
        if annealer.best_objective[0] <= floor or search.stop_reason():
            break
        if regime.ceiling and progress < CLOSING:
            first, last = regime.ceiling
            np.minimum(grid.fine, (weight + grid.worth) * first * (last / first) ** (progress / CLOSING), out=grid.fine)
        temperature = temperature_at(regime, progress, hot * (cold / hot) ** progress, weight, min(speedup, 20))
        anneal(annealer, temperature, sweeps, sweep)
        done += sweeps * sweep
        search.count(sweeps * sweep)
    return annealer.best


def temperature_at(regime: Regime, progress: float, temperature: float, weight: float, speedup: float) -> Temperature:
    toll = regime.toll * max(0.0, 1 - (progress / TOLL_ENDS) ** 2)
    closing = max(0.0, progress - CLOSING) / (1 - CLOSING)
    fall = 0.0 if closing else FALL[0] * (FALL[1] / FALL[0]) ** progress
    return Temperature(
        value=temperature,
        rise=(1 + RISE + CLOSING_RISE * closing) ** speedup,
        fall=(1 - fall) ** speedup,
        base_fine=regime.base_fine * weight,
        fine_per_worth=regime.fine_per_worth * (1 - toll),
        toll=toll,
    )
