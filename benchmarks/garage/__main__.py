"""Play generated days of four garages under a load manager and under a live site, and compare the two."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

from benchmarks.garage.controllers import Controller, LiveSite, LoadManager
from benchmarks.garage.days import KINDS, Visit, Week, generated_week
from benchmarks.targets import Targets
from chargeplan.solver.inputs.times import DAY

READING_MINUTES = 2
KNOWN = ("nothing", "history", "stated")


class Result(NamedTuple):
    percent: float  # of the energy that the cars needed
    price: float  # of a kWh
    pauses: float  # for each car, like the changes of current
    changes: float
    minutes_over: float  # in which a line that charges carries over 1.05 × the fuse


def played(week: Week, controller: Controller) -> Result:
    parked: list[Visit] = []
    cost, minutes_over, visits = 0.0, 0, week.judged
    for now in range(min(visit.arrival for visit in visits), max(visit.departure for visit in visits)):
        for visit in [visit for visit in parked if visit.departure == now]:
            controller.depart(visit)
            parked.remove(visit)
        coming = [visit for visit in visits if visit.arrival == now]
        if (parked and now % READING_MINUTES == 0) or (coming and not parked):
            controller.read(now, [visit.car.reading() for visit in parked], week.building[now - 1].round(1).tolist())
        for visit in coming:
            controller.arrive(visit)
            parked.append(visit)
        offers, load = controller.offers(now) if parked else {}, np.zeros(3)
        for visit in parked:
            cost += visit.car.charge(offers[visit.car.id]) * week.prices[now % DAY // 15]
            load[np.array(visit.lines) - 1] += visit.car.phase_amps()
        minutes_over += bool(((load > 0) & (load + week.building[now] > 1.05 * week.fuse)).any())
    kwh, need, pauses, changes = np.sum([(v.car.kwh, v.car.need_kwh, v.car.pauses, v.car.changes) for v in visits], 0)
    return Result(100 * kwh / need, cost / kwh, pauses / len(visits), changes / len(visits), minutes_over)


def result_of(name: str, known: str | None, seed: int) -> Result:
    """The load manager's if `known` is None; else the live site's, which knows that much."""
    week = generated_week(name, seed)
    if known is None:
        return played(week, LoadManager(week))
    site = LiveSite(week, is_stated=known == "stated")
    if known == "history":
        site.remember(week.past)
    return played(week, site)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weeks", type=int, default=3, help="how many times three days to play of each garage")
    seeds = range(101, 101 + parser.parse_args().weeks)
    print("| Garage | Run by | Energy | Gain, mean | Worst | Price | Pauses | Changes | Minutes over |")
    print("|---|---|--:|--:|--:|--:|--:|--:|--:|")
    gains = {}
    with ProcessPoolExecutor() as pool:
        for name in KINDS:
            for known in (None, *KNOWN):
                runs = np.array([*pool.map(result_of, *zip(*((name, known, seed) for seed in seeds), strict=True))])
                if known is None:
                    manager = runs
                mean, gain = Result(*runs.mean(axis=0)), runs[:, 0] - manager[:, 0]
                gains[name, known] = gain.mean()
                cells = (f"{gain.mean():+.1f}", f"{gain.min():+.1f}") if known else ("", "")
                steadiness = f"{mean.pauses:.1f} | {mean.changes:.0f} | {mean.minutes_over:.0f}"
                figures = f"{mean.percent:.1f}% | {' | '.join(cells)} | {mean.price / manager[:, 1].mean():.2f}"
                print(f"| {name} | {known or 'load manager'} | {figures} | {steadiness} |", flush=True)
    with Targets() as targets:
        for name in KINDS:
            least = -0.2 if name.endswith("roomy") else 1
            targets.at_least(f"{name}: points of energy gained, knowing nothing", gains[name, "nothing"], least)


if __name__ == "__main__":
    main()
