"""`hybrid`: the rules, prices and bounds, and then rounds of annealing, each longer than the last."""

from collections.abc import Iterator

from solver.compiled.kernel import Floats
from solver.search.anytime import StopReason
from solver.site.hybrid.bounds import Bounds
from solver.site.hybrid.cooling import Annealer
from solver.site.rules import RULES, offer_rule
from solver.site.search import SiteSearch

LEEWAY = 0.005
GRACE_SECONDS = 1.0  # past the time limit, after which even the rules are cut off
FIRST_SWEEPS = 40
GROWTH = 4
STALL_ROUNDS = 30


def hybrid(search: SiteSearch) -> StopReason:
    bounds = Bounds(search)
    for rule in RULES:
        offer_rule(rule, search, lambda: search.remaining < -GRACE_SECONDS)
        if search.has_most_energy() or search.remaining < -GRACE_SECONDS:
            break
    search.ceiling, search.leeway = search.least_objective, LEEWAY
    if reason := search.stop_reason():
        return reason
    multipliers = bounds.find_prices()
    annealer = Annealer(search, search.planner, 0)
    sweeps, stalled = FIRST_SWEEPS, 0
    while stalled < STALL_ROUNDS:
        if reason := search.stop_reason():
            return reason
        before = search.figures.score
        run_round(search, annealer, multipliers, sweeps)
        if search.iterations == 0:
            bounds.tighten()
        search.iterations += 1
        stalled = 0 if search.figures.score < before - 1e-6 else stalled + 1
        sweeps = min(sweeps * GROWTH, 20 * search.instance.size**2 // 10 + FIRST_SWEEPS)
    return "stalled"


def paced(search: SiteSearch, sweeps: int, seconds: float) -> Iterator[float]:
    """How much of a run is done, by its sweeps or by the clock, whichever is further."""
    began = search.elapsed
    for sweep in range(sweeps):
        done = max(sweep / sweeps, (search.elapsed - began) / max(seconds, 1e-9))
        if done >= 1 or search.must_stop():
            return
        yield done


def run_round(search: SiteSearch, annealer: Annealer, multipliers: Floats, sweeps: int) -> None:
    planner, cars = annealer.planner, annealer.draft.cars
    assert search.best is not None
    planner.keep(search.best)
    is_rigid = ~cars["can_pause"] & (cars["min_amps"] == cars["max_amps"])
    if (~cars["can_pause"] | (cars["choices"] > 1)).any():
        annealer.placing_run(paced(search, 4 * sweeps, search.remaining * (0.9 if is_rigid.all() else 0.4)))
        annealer.mended()
        search.offer(planner.fill())
    if not is_rigid.all():
        annealer.exchange_run(paced(search, sweeps, search.remaining * 0.95), multipliers)
        annealer.mended()
    annealer.settle(2)
    search.offer(annealer.mended())
    search.offer(planner.fill())
