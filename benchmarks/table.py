"""The paper's Table I for all methods, the bound and CP-SAT; a plot of quality against time; and harder days."""

from collections import Counter, defaultdict
from pathlib import Path
from typing import Annotated

import typer
from matplotlib.figure import Figure
from rich.console import Console
from rich.progress import track

from chargeplan.solver import Options, Problem, solve
from chargeplan.solver.inputs.options import Algorithm
from tests.support.station_days import Case, generated_cases, hard_cases, stored_cases
from tests.support.station_optimum import solve_with_cpsat

METHODS: tuple[Algorithm, ...] = ("fcfs", "lst", "edt", "pd", "ga", "acs", "hybrid")
PLOTTED: dict[Algorithm, str] = {"ga": "s:", "acs": "^--", "hybrid": "o-"}
PLOTTED_SECONDS = (0.02, 0.05, 0.1, 0.3, 1.0)
PAPERS_EVS = 180
HARD_DAYS = 3  # of each kind, at least: their gaps differ much from day to day


def hybrid_seconds(day: Problem) -> float:
    return 2 * max(1, len(day.evs) / PAPERS_EVS)


def measure(case: Case, cpsat_seconds: float) -> Counter[str]:
    """Longer inputs get the 2 s of `hybrid` for each 180 cars, and neither CP-SAT nor the slow baselines."""
    totals = Counter[str]()
    for day in case.days:
        scale = max(1, len(day.evs) / PAPERS_EVS)
        for method in METHODS if scale < 2 else ("fcfs", "lst", "edt", "hybrid"):
            limit = hybrid_seconds(day) if method == "hybrid" else None
            schedule = solve(day, Options(algorithm=method, time_limit_seconds=limit))
            totals.update({method: schedule.objective})
        totals.update(bound=schedule.lower_bound or 0)
        if scale < 2:
            if cpsat_seconds:
                totals.update({"CP-SAT": solve_with_cpsat(day, cpsat_seconds, workers=2).objective})
            for method in PLOTTED:
                for seconds in PLOTTED_SECONDS:
                    options = Options(algorithm=method, time_limit_seconds=seconds)
                    totals.update({f"{method} {seconds}": solve(day, options).objective})
    totals.update(case.reference)
    return totals


def print_row(label: list[object], totals: Counter[str], columns: list[str]) -> None:
    figures = [f"{totals[column]:,}" if column in totals else "" for column in columns]
    gap = 1 - totals["bound"] / totals["hybrid"] if totals["hybrid"] else 0
    print("|", " | ".join(map(str, [*label, *figures, f"{gap:.1%}"])), "|")


def print_hard_kinds(days: int) -> None:
    print("| Kind | Seconds | edt | hybrid | bound | gap | worst day's gap |\n|---" + "|--:" * 6 + "|")
    for case in hard_cases(days):
        seconds = hybrid_seconds(case.days[0])
        by_rule = sum(solve(day, Options(algorithm="edt")).objective for day in case.days)
        schedules = [solve(day, Options(time_limit_seconds=seconds)) for day in case.days]
        objective, bound = sum(one.objective for one in schedules), sum(one.lower_bound or 0 for one in schedules)
        gap, worst = 1 - bound / objective if objective else 0, max(one.gap or 0 for one in schedules)
        figures = f"{by_rule:,} | {objective:,} | {bound:,} | {gap:.1%} | {worst:.1%}"
        print(f"| {case.kind} | {seconds:g} | {figures} |", flush=True)


def plot(sums: dict[str, Counter[str]], path: Path) -> None:
    kinds = {kind: totals for kind, totals in sums.items() if "acs" in totals and totals["bound"]}
    figure = Figure(figsize=(4.5 * len(kinds), 3.4), layout="constrained")
    for axes, (kind, totals) in zip(figure.subplots(1, len(kinds), squeeze=False)[0], kinds.items(), strict=True):
        for method, style in PLOTTED.items():
            above = [100 * (totals[f"{method} {seconds}"] / totals["bound"] - 1) for seconds in PLOTTED_SECONDS]
            axes.loglog(PLOTTED_SECONDS, above, style, label=method)
        axes.set(title=f"{kind} days", xlabel="time limit, seconds", ylabel="tardiness above the bound, %")
        axes.set_xticks(PLOTTED_SECONDS, [f"{seconds:g}" for seconds in PLOTTED_SECONDS])
        axes.yaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
        axes.legend()
    figure.savefig(path, dpi=110)


def main(
    days: Annotated[int, typer.Option(help="Generated days of each kind.")] = 1,
    folder: Annotated[Path | None, typer.Option(help="Read the days here, in place of generating them.")] = None,
    reference: Annotated[Path | None, typer.Option(help="With --folder: the CSV table of rows to run.")] = None,
    cpsat_seconds: Annotated[float, typer.Option(help="For each day, on two cores; 0 leaves CP-SAT out.")] = 30,
    picture: Path = Path("quality-against-time.png"),
    only_hard: Annotated[bool, typer.Option(help="Print only the table of the hard kinds of day.")] = False,
) -> None:
    """Print total tardiness in minutes as Markdown tables."""
    if (folder is None) != (reference is None):
        raise typer.BadParameter("give --folder and --reference together")
    if only_hard:
        print_hard_kinds(max(days, HARD_DAYS))
        return
    cases = stored_cases(folder, reference) if folder and reference else generated_cases(days)
    rows = [measure(case, cpsat_seconds) for case in track(cases, "Solving", console=Console(stderr=True))]
    extras = dict.fromkeys(column for case in cases for column in case.reference)
    columns = [*METHODS, *(["CP-SAT"] if cpsat_seconds else []), *extras, "bound"]
    print("|", " | ".join(["Days", "N", "Δ", *columns, "gap"]), "|")
    print("|---" + "|--:" * (len(columns) + 3) + "|")
    sums: dict[str, Counter[str]] = defaultdict(Counter)
    for case, totals in zip(cases, rows, strict=True):
        print_row([case.kind, case.days[0].station.max_active, case.days[0].station.max_imbalance], totals, columns)
        sums[case.kind].update(totals)
    for kind, totals in sums.items():
        print_row([f"**{kind}**", "all", "all"], totals, columns)
    plot(sums, picture)
    if folder is None:
        print()
        print_hard_kinds(max(days, HARD_DAYS))


if __name__ == "__main__":
    typer.run(main)
