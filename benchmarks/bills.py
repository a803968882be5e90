"""Sites with peak charges and solar: jobs against HiGHS and an exact solver, scaling, and live sites."""

import argparse
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psutil

from benchmarks.sites.days import pauses
from benchmarks.sites.linear import LinearProgram
from benchmarks.targets import Targets
from chargeplan import Client, SiteClaim, SiteOptions, SitePlan, SiteProblem, solve
from chargeplan.app.replay.stated import replay_site
from chargeplan.solver.site.example import Kind, example_site
from tests.support.bill_optimum import ExactBill
from tests.support.service import Serve
from tests.support.site_cases import dated, random_billed_site

DAYS, LIVE_DAYS, SEED = 28, 14, 301  # the solver was tuned on other stays
STEPS = [{"from_kw": kw, "price": price} for kw, price in [(0, 15), (15, 55), (25, 120), (50, 190), (75, 260)]]
SUN = [{"from": f"{hour:02}:00", "kw": round(max(0, 90 * math.sin((hour - 6) / 13 * math.pi)))} for hour in range(24)]
BILLS: dict[str, tuple[Kind, int, dict[str, Any]]] = {
    "homes, steps": ("homes-roomy", 20, {"peak_charges": [{"steps": STEPS, "window_minutes": 60, "top_days": 3}]}),
    "work, a price a kW": ("work-roomy", 80, {"peak_charges": [{"price_per_kw": 12}]}),
    "work, solar": ("work-roomy", 35, {"peak_charges": [{"price_per_kw": 6}], "solar": SUN, "export_price": 0.06}),
}
PARTS = ("jobs", "scaling", "small", "live")


def month(name: str, days: int = DAYS, seed: int = SEED, start: str = "2027-02-01", times: int = 1) -> SiteProblem:
    """Generated stays under a fuse so roomy that the bill decides."""
    kind, evs, bill = BILLS[name]
    request = dated(example_site(kind, evs * times, seed, days), f"{start}T00:00+01:00", "Europe/Berlin")
    roomy = {"max_amps": 4 * request["site"]["max_amps"], "circuits": None, "kwh_value": 0.8}
    points = [point | {"circuit": None} for point in request["site"]["points"]]
    last = max(ev["arrival"] for ev in request["evs"])
    evs_within = [ev for ev in request["evs"] if ev["due"] <= last]
    return SiteProblem(site=request["site"] | bill | roomy | {"points": points}, evs=evs_within)


def total_of(plan: SitePlan | SiteClaim) -> float:
    assert plan.total is not None
    return plan.total


def bound_of(plan: SitePlan) -> float:
    assert plan.total_lower_bound is not None
    return plan.total_lower_bound


def problems_in(folder: Path | None) -> Iterator[tuple[str, SiteProblem]]:
    if folder is None:
        yield from ((name, month(name)) for name in BILLS)
    for path in sorted(folder.glob("*.json")) if folder else ():
        yield path.stem, SiteProblem.model_validate_json(path.read_bytes())


def check_jobs(folder: Path | None, targets: Targets) -> None:
    for name, problem in problems_in(folder):
        quick, plan = (solve(problem, SiteOptions(time_limit_seconds=seconds)) for seconds in (2, 20))
        least, seconds = LinearProgram(problem).least_total(plan)
        equal, cars = solve(problem, SiteOptions(algorithm="equal")), len(plan.evs)
        print(f"\n{name}: {cars:,} cars; HiGHS finds {least:,.1f} in {seconds:.1f} s")
        print(f"equal shares {total_of(equal) / least:.3f} ×; in 2 s {total_of(quick) / least:.4f} ×")
        targets.at_most(
            "total in 20 s, against the least", total_of(plan) / least, 1.03 if problem.site.solar else 1.01
        )
        targets.at_least("bound, against the least", bound_of(plan) / least, 0.98)
        targets.at_most("periods a car", sum(len(ev.periods) for ev in plan.evs) / cars, 6)
        targets.at_most("pauses a car", pauses(plan.evs) / cars, 1.5)


def check_scaling(targets: Targets) -> None:
    figures = []
    for times in (1, 10):
        command = [sys.executable, "-m", "benchmarks.bills", "--one-size", str(times)]
        figures.append([*map(float, subprocess.run(command, capture_output=True, check=True).stdout.split())])
    print(f"\nSeconds, MB and total against the bound: {figures[0]}, and with ten times the cars {figures[1]}")
    targets.at_most("time for ten times the cars", figures[1][0] / figures[0][0], 15)
    targets.at_most("memory for ten times the cars", figures[1][1] / figures[0][1], 15)


def measure_size(times: int) -> None:
    """Print the seconds and the memory that two rounds of search take, and their total against their bound."""
    options, process = SiteOptions(max_iterations=2, time_limit_seconds=600), psutil.Process()
    solve(month("work, solar", days=2), options)
    problem, began = month("work, solar", times=times), time.perf_counter()
    before, sizes = process.memory_info().rss, []
    plan = solve(problem, options, lambda _: sizes.append(process.memory_info().rss))
    print(f"{time.perf_counter() - began:.1f} {(max(sizes) - before) / 1e6:.0f} {total_of(plan) / bound_of(plan):.3f}")


def check_small_cases(cases: int, targets: Targets) -> None:
    proven = near = cut_off = 0
    for seed in range(1000, 1000 + cases):
        problem = random_billed_site(seed, most_evs=4, minutes=30)
        problem.site.kwh_value = problem.site.kwh_value or 1
        plan, (least, is_proven) = (
            solve(problem, SiteOptions(time_limit_seconds=0.5)),
            ExactBill(problem).least_total(0.5),
        )
        cut_off += least is not None and bound_of(plan) > least + 2e-3
        proven, near = proven + is_proven, near + (is_proven and total_of(plan) <= least + 0.01 * abs(least) + 2e-3)
    print(f"\nOf {cases} small sites, CP-SAT proved the least total of {proven}, and hybrid came within 1% in {near}")
    targets.at_most("bounds that cut off an optimum", cut_off, 0)


def check_live(targets: Targets) -> None:
    with tempfile.TemporaryDirectory() as folder, Serve(folder) as service, Client(service.url) as client:
        for name in BILLS:
            earlier, problem = month(name, LIVE_DAYS, SEED + 1), month(name, LIVE_DAYS, start="2027-02-15")
            bound = bound_of(solve(problem, SiteOptions(time_limit_seconds=5)))
            equal, options = (
                total_of(solve(problem, SiteOptions(algorithm="equal"))),
                SiteOptions(time_limit_seconds=0.05),
            )
            new, learnt = (replay_site(client, problem, options, earlier=past) for past in ([], [earlier]))
            per_car = pauses(learnt.evs) / len(learnt.evs)
            print(f"\n{name}: equal shares {equal / bound:.3f} × the bound; {per_car:.1f} pauses a car with history")
            targets.at_most("with no history, against the bound", total_of(new) / bound, equal / bound)
            targets.at_most("with history, against the bound", total_of(learnt) / bound, 1.15)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help="request bodies, each with a kwh_value, for the part `jobs`")
    parser.add_argument("--cases", type=int, default=100, help="how many small sites to try")
    parser.add_argument("--only", choices=PARTS, nargs="+", default=PARTS)
    parser.add_argument("--one-size", type=int, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.one_size:
        measure_size(given.one_size)
        return
    with Targets() as targets:
        if "jobs" in given.only:
            check_jobs(given.folder, targets)
        if "scaling" in given.only:
            check_scaling(targets)
        if "small" in given.only:
            check_small_cases(given.cases, targets)
        if "live" in given.only:
            check_live(targets)


if __name__ == "__main__":
    main()
