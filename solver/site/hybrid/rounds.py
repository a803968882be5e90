"""`hybrid`: the rules, prices and bounds, and then rounds of annealing, each longer than the last."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from chargeplan.solver.search.anytime import StopReason
from chargeplan.solver.site.hybrid.bounds import Bounds, Prices, bound_energy, prove_plain_bounds
from chargeplan.solver.site.hybrid.cooling import Annealer
from chargeplan.solver.site.hybrid.metered import MeteredRelaxation
from chargeplan.solver.site.hybrid.relaxation import Relaxation
from chargeplan.solver.site.planner.aims import Figures
from chargeplan.solver.site.planner.planner import Planner
from chargeplan.solver.site.rules import RULES, offer_rule
from chargeplan.solver.site.search import SiteSearch

LEEWAY = 0.005
GRACE_SECONDS = 3.0  # past the time limit, after which even the rules are cut off
FIRST_SWEEPS, GROWTH = 16, 4
SHORT_ROUND = 0.08  # a round that would take more of the time that is left takes all of it
SECONDS_A_HOST = 1e-5  # a guess, until a round has been timed
RESCUE_SHARE = 0.04  # of a round's time, for making up energy that it gave away
GREED = 30  # how many times its usual worth energy has, in a round that is for energy alone
STALL_ROUNDS, STALL_ROUNDS_WITH_MOST_ENERGY = 100, 8
PLACING_SHARE, PLACING_SWEEPS = 0.15, 0.5
RIGID_SHARE, RIGID_RUNS = 0.85, 3  # where all cars are on relays, placing is all there is


def begin(search: SiteSearch) -> StopReason | None:
    """Prove the plain bounds and offer the rules' plans. Return why the search ends there, or None if it goes on."""
    prove_plain_bounds(search)
    offer_rules(search)
    return search.stop_reason() or ("completed" if has_nothing_to_move(search) else None)


def hybrid(search: SiteSearch) -> StopReason:
    if reason := begin(search):
        return reason
    planner = search.planner
    bounds = Bounds(search, MeteredRelaxation(planner, []) if search.instance.has_solar else Relaxation(planner))
    if reason := search.stop_reason():
        return reason
    prices = bounds.find_prices()
    bound_energy(search, None if search.instance.has_solar else bounds.relaxation)
    return anneal_in_rounds(search, bounds, prices)


def has_nothing_to_move(search: SiteSearch) -> bool:
    return not (search.planner.reach > 0)[~search.planner.draft.cars["is_fixed"]].any()


def offer_rules(search: SiteSearch) -> None:
    """Submit each rule's plan to the search. The best sets the first aim that the answer may not exceed."""

    def is_overdue() -> bool:
        return search.elapsed > search.options.seconds + GRACE_SECONDS

    for rule in RULES:
        offer_rule(rule, search, is_overdue)
        if (search.has_most_energy() and not search.instance.kwh_value) or is_overdue():
            break
    search.ceiling, search.leeway = search.least_first_aim, LEEWAY


def anneal_in_rounds(search: SiteSearch, bounds: Bounds, prices: Prices) -> StopReason:
    """Anneal in rounds and return why they stopped. In each, every thread starts from the best plan of all."""
    planners = [search.planner, *(Planner(search.instance) for _ in range(search.options.threads - 1))]
    annealers = [Annealer(search, planner, prices, seed) for seed, planner in enumerate(planners)]
    with ThreadPoolExecutor(len(annealers)) as pool:
        sweeps, stalled, sweep_seconds = FIRST_SWEEPS, 0, SECONDS_A_HOST * len(annealers[0].hosts)
        while not (reason := search.stop_reason()):
            if stalled >= (STALL_ROUNDS_WITH_MOST_ENERGY if search.has_most_energy() else STALL_ROUNDS):
                return "stalled"
            began, before = search.elapsed, search.figures.score
            is_last = search.options.max_iterations is None and sweeps * sweep_seconds > SHORT_ROUND * search.remaining
            work = partial(run_round, search, math.inf if is_last else sweeps)
            others = [pool.submit(work, annealer) for annealer in annealers[1:]]
            work(annealers[0])
            for other in others:
                other.result()
            sweep_seconds = (search.elapsed - began) / sweeps
            if is_last or search.iterations == 0:
                bounds.tighten_cost(search.remaining * (1 if is_last else 0.03))
            search.iterations += 1
            if is_last:
                return search.stop_reason() or "time_limit"
            stalled = 0 if search.figures.score < before - 1e-4 * search.aims.mean_kwh else stalled + 1
            sweeps = min(sweeps * GROWTH, most_sweeps(search))
    return reason


def most_sweeps(search: SiteSearch) -> int:
    """Return the most sweeps in a round. A small site gains more from many short rounds than from a long one."""
    return FIRST_SWEEPS + search.instance.size**2


def paced(search: SiteSearch, sweeps: float, seconds: float) -> Iterator[float]:
    """Yield before each sweep the share of a run that is done, by its sweeps or the clock, whichever is further."""
    began, sweep = search.elapsed, 0
    while not search.must_stop():
        by_clock = (search.elapsed - began) / max(seconds, 1e-9)
        # A run with an end of its own ignores the clock while it is ahead, so that it can be repeated.
        done = max(sweep / sweeps, by_clock if by_clock > 0.5 or sweeps == math.inf else 0)
        if done >= 1:
            return
        yield done
        sweep += 1


def run_round(search: SiteSearch, sweeps: float, annealer: Annealer) -> None:
    """Anneal one round. Once rounds stop growing, every other is for energy alone and every third starts empty."""
    planner, cars = annealer.planner, annealer.draft.cars
    is_restart = search.iterations >= 3 and sweeps == most_sweeps(search)
    is_greedy = is_restart and search.iterations % 2 == 1 and not search.has_most_energy()
    if is_restart:
        annealer.vary()
    annealer.aim_at(GREED if is_greedy else 1)
    planner.keep(planner.least if is_restart and search.iterations % 3 == 0 else search.standing().periods)

    is_rigid = (~cars["can_pause"] & (cars["min_amps"] == cars["max_amps"]))[annealer.movable]
    seconds = search.remaining * (1 - RESCUE_SHARE) - annealer.finishing_seconds
    if is_rigid.all():
        # Now and then an overload outlasts a run, and mending it unravels a chain of cars that support each other.
        for runs_left in range(RIGID_RUNS, 0, -1):
            annealer.placing_run(paced(search, sweeps, RIGID_SHARE * search.remaining / runs_left))
            search.offer(annealer.mended())
    else:
        share = PLACING_SHARE + 0.5 * is_rigid.mean()
        if not is_restart or search.iterations % 3 != 2:
            annealer.placing_run(paced(search, PLACING_SWEEPS * sweeps, share * seconds))
            annealer.mended()
            if is_restart:
                search.offer(planner.fill())
        seconds = search.remaining * (1 - RESCUE_SHARE) - annealer.finishing_seconds
        annealer.exchange_run(paced(search, sweeps, seconds))
    figures = finish(search, annealer)
    if figures.first_aim > search.most_first_aim and figures.score < search.figures.score:
        annealer.aim_at(GREED)
        annealer.exact_run(paced(search, min(sweeps, 500) / 4, search.remaining - annealer.finishing_seconds))
        finish(search, annealer)


def finish(search: SiteSearch, annealer: Annealer) -> Figures:
    """Submit the draft as it is, and again with all spare current taken. Return the figures of the second."""
    began = search.elapsed
    annealer.mended()
    annealer.settle()
    search.offer(annealer.mended())
    figures = search.offer(annealer.planner.fill())
    annealer.finishing_seconds = search.elapsed - began
    return figures
