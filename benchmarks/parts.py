"""What each part of `hybrid` contributes: tardiness above the bound with that part taken out."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from statistics import geometric_mean
from typing import Any
from unittest.mock import patch

from chargeplan.solver import Options, solve
from chargeplan.solver.station.hybrid import cooling, rounds
from tests.support.station_days import hard_days


def every_regime_with(**changes: Any) -> AbstractContextManager[object]:
    usual = cooling.temperature_at
    return patch.object(cooling, "temperature_at", lambda regime, *rest: usual(regime._replace(**changes), *rest))


WITHOUT: dict[str, Callable[[], AbstractContextManager[object]]] = {
    "nothing": nullcontext,
    "the ants": lambda: patch.object(rounds, "guided_plan", lambda instance, prices, search: search.best),
    "annealing": lambda: patch.object(rounds, "cool", lambda window, *_: window.plan),
    "fresh starts from the prices": lambda: patch.object(rounds, "FRESH_MOVES", math.inf),
    "the toll": lambda: every_regime_with(toll=0.0),
    "fines that let plans break rules": lambda: every_regime_with(base_fine=1e6),
    "the fine prices": lambda: patch.object(rounds, "FINE_SHARE", 0),
}


def main() -> None:
    days = hard_days()
    bounds = [solve(day).lower_bound or 1 for day in days]
    print("| Without | Above the bound in 0.1 s | In 2 s | Certified gap in 2 s |\n|---|--:|--:|--:|")
    for name, taken_out in WITHOUT.items():
        with taken_out():
            quick = [[solve(day, Options(time_limit_seconds=0.1, seed=seed)) for day in days] for seed in range(5)]
            full = [solve(day) for day in days]
        above = [
            geometric_mean(one.objective / bound for run in runs for one, bound in zip(run, bounds, strict=True)) - 1
            for runs in (quick, [full])
        ]
        print(
            f"| {name} | {above[0]:.1%} | {above[1]:.1%} | {sum(one.gap or 0 for one in full) / len(full):.1%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
