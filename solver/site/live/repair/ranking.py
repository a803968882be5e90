"""Who goes first when amps are short: the car that is most likely to leave short."""

import numpy as np

from chargeplan.solver.compiled.arrays import Floats, Ints
from chargeplan.solver.site.live.repair.board import Board
from chargeplan.solver.site.live.replan.outlook import Outlook
from chargeplan.solver.site.planner.instance import Fleet

SPARE_SCALE_MINUTES = 100  # a car with so much more time to spare has e times lower odds of leaving short
# A car that runs above its minimum counts for so much more, so that two do not keep changing places. It is less where
# the stay was stated, since the ranking is then surer.
RUNNING_FACTOR, STATED_RUNNING_FACTOR = 2.0, 1.3


def risk_of(outlook: Outlook, now: int, is_running: bool) -> float:
    """Return the chance that the car leaves short, times its phases, since it needs a freed amp on each of them."""
    spare = outlook.departure - now - outlook.lacking_kwh / outlook.kwh_a_minute
    odds = np.exp(np.clip(spare / SPARE_SCALE_MINUTES, -50, 50))
    risk = float(np.mean((outlook.lacking_kwh > 0) / (1 + odds))) * outlook.phases
    if not is_running:
        return risk
    return risk * (STATED_RUNNING_FACTOR if outlook.is_stated else RUNNING_FACTOR)


def by_rank(board: Board, fleet: Fleet) -> Ints:
    """Return the cars' indices by weight, then risk, then least time to spare. Cars that have stopped come last."""
    return np.lexsort((latest_starts(fleet), -board.risk, -fleet.weight, board.is_idle))


def latest_starts(fleet: Fleet) -> Floats:
    return np.asarray(fleet.due - fleet.energy_kwh / fleet.kwh_per_amp_minute / np.maximum(1, fleet.max_amps))
