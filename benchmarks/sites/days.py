"""`hybrid` on whole days, against the rules and the linear program."""

import csv
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.sites.linear import LinearProgram, Reference
from benchmarks.targets import Targets
from chargeplan.solver import SiteOptions, SiteProblem, solve
from chargeplan.solver.site.example import KINDS, example_site
from chargeplan.solver.site.rules import RULES

FIRST_SEED = 101  # the solver was tuned on others
QUICK_SECONDS = 0.2
COLUMNS = (
    "Day",
    "Most kWh",
    "Best rule",
    "Energy",
    "Price",
    "Worst share",
    "Periods",
    "Pauses",
    "Bound",
    "In 0.2 s",
    "HiGHS",
)


class Day(NamedTuple):
    name: str
    problem: SiteProblem
    known: dict[str, str]  # its row of reference.csv


class Result(NamedTuple):
    """Energies are shares of the most, and the worst share is a share of the best."""

    best_rule: float
    energy: float
    price: float
    worst_share: float
    periods: float
    pauses: float
    bound: float
    quick_energy: float
    quick_seconds: float
    highs_seconds: float
    edt: float


def generated_days(each: int) -> Iterator[Day]:
    for seed in range(FIRST_SEED, FIRST_SEED + each):
        for kind in KINDS:
            yield Day(kind, example_site(kind, seed=seed), {})


def days_in(folder: Path) -> Iterator[Day]:
    table = folder / "reference.csv"
    rows = {row["day"]: row for row in csv.DictReader(table.read_text().splitlines())} if table.exists() else {}
    paths = sorted(folder.glob("*.json"))
    if not paths:
        raise SystemExit(f"{folder} holds no .json file")
    for path in paths:
        yield Day(path.stem, SiteProblem.model_validate_json(path.read_bytes()), rows.get(path.stem, {}))


def measure(day: Day) -> tuple[Reference, Result]:
    problem, size = day.problem, len(day.problem.evs)
    plan, quick = solve(problem), solve(problem, SiteOptions(time_limit_seconds=QUICK_SECONDS))
    rules = {rule: solve(problem, SiteOptions(algorithm=rule)).delivered_kwh for rule in RULES}
    for rule in RULES:
        rules[rule] = max(rules[rule], float(day.known.get(f"{rule}_kwh") or 0))
    program = LinearProgram(problem)
    _, highs_seconds = program.most_kwh()
    best = reference_of(day)
    shares = [ev.delivered_kwh / alone for ev, alone in zip(plan.evs, program.alone, strict=True) if alone > 0]
    return best, Result(
        best_rule=max(rules.values()) / best.most_kwh,
        energy=plan.delivered_kwh / best.most_kwh,
        price=price_of(plan.cost, plan.delivered_kwh, best),
        worst_share=min(shares) / best.best_worst_share if best.best_worst_share else 1,
        periods=sum(len(ev.periods) for ev in plan.evs) / size,
        pauses=pauses(plan.evs) / size,
        bound=(plan.delivered_kwh + plan.shortfall_kwh - (plan.lower_bound or 0)) / best.most_kwh,
        quick_energy=quick.delivered_kwh / best.most_kwh,
        quick_seconds=quick.solve_seconds,
        highs_seconds=highs_seconds,
        edt=rules["edt"] / best.most_kwh,
    )


def reference_of(day: Day) -> Reference:
    if day.known:
        return Reference(*(float(day.known[name]) for name in Reference._fields))
    program = LinearProgram(day.problem)
    return program.reference(program.most_kwh()[0])


def price_of(cost: float, kwh: float, best: Reference) -> float:
    least_price = best.least_cost / best.most_kwh
    return 1 + (cost / kwh - least_price) / (abs(least_price) or 1)


def pauses(evs: Iterable[Any]) -> int:
    return sum(one.end != following.start for ev in evs for one, following in pairwise(ev.periods))


def check_days(days: Iterable[Day], targets: Targets) -> None:
    print(f"| {' | '.join(COLUMNS)} |\n|---{'|--:' * (len(COLUMNS) - 1)}|")
    variable: list[Result] = []
    relays: list[Result] = []
    for day in days:
        best, one = measure(day)
        (variable if any(ev.can_pause for ev in day.problem.evs) else relays).append(one)
        print(
            f"| {day.name} | {best.most_kwh:,.0f} | {one.best_rule:.1%} | {one.energy:.2%} | {one.price:.3f} "
            f"| {one.worst_share:.2f} | {one.periods:.1f} | {one.pauses:.2f} | {one.bound:.2%} "
            f"| {one.quick_energy:.1%} | {one.highs_seconds:.1f} s |",
            flush=True,
        )
    if variable:
        lowest, highest = (Result(*map(extreme, zip(*variable, strict=True))) for extreme in (min, max))
        targets.at_least("least energy, of the most", lowest.energy, 0.99)
        targets.at_most("highest price, against the least", highest.price, 1.02)
        targets.at_least("lowest worst share, of the best", lowest.worst_share, 0.8)
        targets.at_most("most periods a car", highest.periods, 6)
        targets.at_most("most pauses a car", highest.pauses, 1)
        targets.at_most("loosest bound, against the most", highest.bound, 1.005)
    if relays:
        way = min((one.energy - one.edt) / max(1 - one.edt, 1e-9) for one in relays)
        targets.at_least("relays: the way from edt to the most", way, 0.5)
    every = variable + relays
    targets.at_least(
        "in 0.2 s: energy against the best rule", min(one.quick_energy / one.best_rule for one in every), 1
    )
    targets.at_most("that time against HiGHS's", max(one.quick_seconds / one.highs_seconds for one in every), 1)
