"""Days at a workplace of 32 A points on three lines of 150 A: what share of the wanted energy is delivered?"""

import tempfile
from collections import defaultdict
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path
from statistics import mean
from typing import Annotated, Any

import typer
from acnportal import acnsim, algorithms

from benchmarks.closed_loop.schedulers import LINE_AMPS, POINT_AMPS, VOLTS, LiveSite, Peer, Recording
from benchmarks.closed_loop.sessions import DAY_STEPS, STEP_MINUTES, Session, exported, generated
from benchmarks.targets import Targets
from chargeplan.solver import SiteProblem, solve
from tests.support.service import Serve

WARM_DAYS = 14
PEERS: dict[str, Callable[[], Any]] = {
    "earliest deadline": lambda: algorithms.SortedSchedulingAlgo(algorithms.earliest_deadline_first),
    "least laxity": lambda: algorithms.SortedSchedulingAlgo(algorithms.least_laxity_first),
    "round robin": lambda: algorithms.RoundRobin(algorithms.first_come_first_served),
}


def from_midnight(sessions: list[Session], first: int) -> list[Session]:
    times = ("arrival", "departure", "stated_departure")
    return [one._replace(**{name: getattr(one, name) - first for name in times}) for one in sessions]


def percent_delivered(scheduler: Recording, sessions: list[Session], lines: dict[str, int]) -> float:
    network, whole_amps = acnsim.ChargingNetwork(), [0, *range(6, POINT_AMPS + 1)]
    for point in lines:
        takes_means = isinstance(scheduler, LiveSite)
        network.register_evse(
            acnsim.EVSE(point, POINT_AMPS) if takes_means else acnsim.FiniteRatesEVSE(point, whole_amps), VOLTS, 0
        )
    for line in (1, 2, 3):
        network.add_constraint(acnsim.Current([point for point in lines if lines[point] == line]), LINE_AMPS)
    events = acnsim.EventQueue()
    for one in sessions:
        battery = acnsim.Battery(one.kwh, 0, POINT_AMPS * VOLTS / 1000)
        events.add_event(
            acnsim.PluginEvent(one.arrival, acnsim.EV(one.arrival, one.departure, one.kwh, one.point, one.id, battery))
        )
    simulator = acnsim.Simulator(network, scheduler, events, datetime(2027, 1, 1), period=STEP_MINUTES, verbose=False)
    simulator.run()
    return float(100 * acnsim.proportion_of_energy_delivered(simulator))


def bound(sessions: list[Session], lines: dict[str, int]) -> float:
    """What a job that knows the whole day proves."""
    points = [{"id": one.id, "lines": [lines[one.point]], "max_amps": POINT_AMPS} for one in sessions]
    evs = [
        {"id": one.id, "point": one.id, "energy_kwh": one.kwh, "min_amps": 1}
        | {"arrival": one.arrival * STEP_MINUTES, "due": one.departure * STEP_MINUTES}
        for one in sessions
    ]
    problem = SiteProblem.model_validate(
        {"site": {"volts": VOLTS, "max_amps": LINE_AMPS, "points": points}, "evs": evs}
    )
    return 100 * (1 - (solve(problem).lower_bound or 0) / sum(one.kwh for one in sessions))


def run_day(service: Serve, sessions: list[Session], day: int, figures: dict[str, list[tuple[float, float]]]) -> int:
    """Add each scheduler's percent and pauses a car; return the most amps that the site offered on a line."""
    first, highest = day * DAY_STEPS, 0
    lines = {point: 1 + index % 3 for index, point in enumerate(sorted({one.point for one in sessions}))}
    today = [one for one in sessions if first <= one.arrival < first + DAY_STEPS]
    figures["bound"].append((bound(today, lines), 0))
    for inputs, told in (("true", [one.told_truly() for one in today]), ("stated", today)):
        site, simulated = LiveSite(told, service.http, lines, first), from_midnight(told, first)
        if inputs == "stated":
            site.show_history(
                [one for one in sessions if first - WARM_DAYS * DAY_STEPS <= one.arrival and one.departure < first]
            )
        schedulers = {name: Peer(simulated, rule()) for name, rule in PEERS.items()} | {"chargeplan": site}
        for name, scheduler in schedulers.items():
            figures[f"{inputs}, {name}"].append(
                (percent_delivered(scheduler, simulated, lines), scheduler.pauses() / len(told))
            )
        highest = max(highest, site.highest_amps)
    return highest


def main(
    file: Annotated[Path | None, typer.Option(help="An export of ACN-Data, in place of generated days.")] = None,
    day: Annotated[list[datetime] | None, typer.Option(help="With --file: a day to run. May be repeated.")] = None,
) -> None:
    if bool(file) != bool(day):
        raise typer.BadParameter("give --file and --day together")
    runs = [(generated(WARM_DAYS + 1, seed), WARM_DAYS) for seed in (101, 102, 103)]
    if file and day:
        runs = [(exported(file, one - timedelta(days=WARM_DAYS)), WARM_DAYS) for one in day]
    figures: dict[str, list[tuple[float, float]]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder, Serve(folder) as service:
        highest = max(run_day(service, *run, figures) for run in runs)
    percent, pauses = ({name: mean(row[column] for row in rows) for name, rows in figures.items()} for column in (0, 1))
    print("| Inputs, scheduler | Percent delivered | Pauses a car |\n|---|--:|--:|")
    print("\n".join(f"| {name} | {percent[name]:.2f} | {pauses[name]:.1f} |" for name in figures))
    with Targets() as targets:
        targets.at_most("most amps offered on a line", highest, LINE_AMPS)
        targets.at_most("true inputs: points below the bound", percent["bound"] - percent["true, chargeplan"], 0.5)
        best_peer = max(percent[f"stated, {name}"] for name in PEERS)
        targets.at_least("stated inputs: points above the best rule", percent["stated, chargeplan"] - best_peer, 1)
        targets.at_most("pauses a car", max(pauses["true, chargeplan"], pauses["stated, chargeplan"]), 1.5)


if __name__ == "__main__":
    typer.run(main)
