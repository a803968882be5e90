"""Days played through a live station's rules in this process, with or without days of history before them."""

import csv
import math
import random
from collections.abc import Sequence
from datetime import datetime
from itertools import groupby
from pathlib import Path

from chargeplan.solver import Claim, Ev, Problem, Station, verify
from chargeplan.solver.inputs.times import DAY
from chargeplan.solver.station.live.state import StationStay
from tests.support.live import Controller

CHARGER_KW = 3.6
LINE_SHARES = (45, 35, 20)


def garage_days(file: Path, station: Station, seeds: Sequence[int], evs: int = 180) -> list[Problem]:
    """Stays drawn from Sørensen and others' Norwegian garages, each at its own time of day, and due when it left."""
    with file.open(encoding="utf-8-sig") as lines:
        rows = [row for row in csv.DictReader(lines, delimiter=";") if "NA" not in row.values()]

    def car(number: int, row: dict[str, str], chance: random.Random) -> Ev:
        came, left = (datetime.fromisoformat(row[name]) for name in ("plugin_time", "plugout_time"))
        arrival, kwh = 60 * came.hour + came.minute, float(row["energy_session"].replace(",", "."))
        return Ev(
            id=f"ev-{number}",
            arrival=arrival,
            due=arrival + int((left - came).total_seconds() // 60),
            charging_minutes=max(1, math.ceil(60 * kwh / CHARGER_KW)),
            line=chance.choices((1, 2, 3), LINE_SHARES)[0],
        )

    return [
        Problem(station=station, evs=[car(number, row, chance) for number, row in enumerate(chance.sample(rows, evs))])
        for chance in map(random.Random, seeds)
    ]


def history_of(days: Sequence[Problem]) -> list[StationStay]:
    """The days before minute 0, the last of them yesterday."""
    cars = [
        (DAY * (number - len(days)), ev, stay)
        for number, day in enumerate(days)
        for ev, stay in zip(day.evs, day.stays(), strict=True)
    ]
    return [
        StationStay(
            **ev.model_dump(include={"id", "line", "weight"}),
            serial=-serial,
            fingerprint="",
            minutes=ev.charging_minutes,
            arrival=stay.arrival + shift,
            due=stay.due + shift,
            departed=stay.due + shift,
        )
        for serial, (shift, ev, stay) in enumerate(cars, start=1)
    ]


def played(day: Problem, algorithm: str, before: Sequence[Problem] = (), **options: object) -> int:
    """The verified objective. A re-plan follows each minute's arrivals, if the station asks for one."""
    station = Controller(**day.station.model_dump(exclude_unset=True), solver={"algorithm": algorithm})
    station.remember(history_of(before))
    for minute, together in groupby(sorted(day.evs, key=lambda ev: ev.arrival), key=lambda ev: ev.arrival):
        for ev in together:
            station.arrive(ev.id, ev.charging_minutes, ev.due, minute, line=ev.line)
        if station.rules.could_improve(station.state):
            station.replan(seed=station.state.revision, **options)
    slots = [
        {"id": stay.id, "line": stay.line, "start": stay.periods[0][0], "end": stay.end} for stay in station.state.stays
    ]
    verdict = verify(day, Claim(evs=slots))
    assert verdict.feasible
    return verdict.objective
