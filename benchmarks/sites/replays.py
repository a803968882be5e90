"""Whole days through a live site, one event at a time, against the linear program that has hindsight."""

import tempfile
from collections.abc import Iterable
from typing import NamedTuple

from benchmarks.sites.days import Day, pauses, price_of, reference_of
from benchmarks.targets import Targets
from chargeplan import Client
from chargeplan.app.replay.stated import replay_site
from chargeplan.solver import SiteOptions, solve
from chargeplan.solver.site.example import KINDS, example_site
from chargeplan.solver.site.rules import RULES
from tests.support.service import Serve

REPLAN = SiteOptions(time_limit_seconds=0.1)
WEEK_SEEDS = range(201, 208)


class Replayed(NamedTuple):
    """Energies are shares of the most."""

    name: str
    best_rule: float
    energy: float
    price: float
    pauses: float


def replayed(client: Client, day: Day, after_a_week: bool) -> Replayed:
    """The rules are run as jobs. They know the whole day then, and take less time than live."""
    kinds = [kind for kind in KINDS if kind == day.name and after_a_week]
    earlier = [example_site(kind, seed=seed) for kind in kinds for seed in WEEK_SEEDS]
    claim, best = replay_site(client, day.problem, REPLAN, earlier=earlier), reference_of(day)
    by_rule = max(solve(day.problem, SiteOptions(algorithm=rule)).delivered_kwh for rule in RULES)
    kwh, cost = claim.delivered_kwh or 0, claim.cost or 0
    shares = by_rule / best.most_kwh, kwh / best.most_kwh
    return Replayed(day.name, *shares, price_of(cost, kwh, best), pauses(claim.evs) / len(claim.evs))


def check_replays(days: Iterable[Day], targets: Targets, after_a_week: bool) -> None:
    print("| Day | Best rule | Energy | Price | Pauses |\n|---|--:|--:|--:|--:|")
    found: list[Replayed] = []
    with tempfile.TemporaryDirectory() as folder, Serve(folder) as service, Client(service.url) as client:
        for day in days:
            if after_a_week and day.name not in KINDS:
                raise SystemExit(f"no like days can be generated for {day.name!r}: the kinds are {', '.join(KINDS)}")
            found.append(one := replayed(client, day, after_a_week))
            print(f"| {one.name} | {one.best_rule:.1%} | {one.energy:.1%} | {one.price:.3f} | {one.pauses:.1f} |")
    targets.at_least("energy against the best rule", min(one.energy / one.best_rule for one in found), 1)
    for one in found:
        if after_a_week and one.name != "relays":
            targets.at_least(f"{one.name}: energy, of the most", one.energy, 0.97)
        elif one.name.endswith("roomy"):
            targets.at_least(f"{one.name}: energy, of the most", one.energy, 0.98)
            targets.at_most(f"{one.name}: price, against the least", one.price, 1.05)
