import json

import pytest

from chargeplan.app.examples import CHEAP_HOURS, TWO_CARS
from chargeplan.app.reading.options import JobOptions
from chargeplan.app.reading.reader import read_request
from chargeplan.app.reading.site_reader import SiteFiles
from chargeplan.solver.inputs.errors import InvalidInputError

WIRING = {"max_amps": 40, "points": [{"id": name, "lines": [2, 3, 1], "max_amps": 32} for name in ("A", "B")]}


def read(content, site=None, **options):
    files = SiteFiles(site and json.dumps(site).encode())
    return read_request(content.encode(), JobOptions(**({} if site else {"max_amps": 25}) | options), files=files)


def refusal(content, **options):
    with pytest.raises(InvalidInputError) as raised:
        read(content, **options)
    return {fault.field: fault.message for fault in raised.value.faults}


def draw(columns="", cells="", **options):
    (ev,) = read(f"arrival;due;kWh;{columns}\n0;60;5;{cells}", **options).request.evs
    return ev.phases, ev.max_amps


def stays(column, *rows):
    return "\n".join([f"arrival;due;kWh;{column}", *(f"{arrival};{due};5;{cells}" for arrival, due, cells in rows)])


def test_a_fuse_turns_a_table_into_a_site_and_the_notes_say_what_was_assumed():
    request, notes = read("id,arrival,due,kWh\nvan,0,60,5")
    assert (request.site.max_amps, request.evs[0].energy_kwh, request.site.points) == (25, 5, None)
    assert "up to 16 A, for 1 car; 3 phases, for 1 car" in notes[1]
    assert "every car finds a point" in notes[2]


@pytest.mark.parametrize(
    ("columns", "cells", "options", "expected"),
    [
        ("Phases;Max current (A)", "1;32", {}, (1, 32)),
        ("Number of phases;Amps", "three-phase;10 A", {"phases": 1, "ev_max_amps": 32}, (3, 10)),
        ("Phases;Max current (A)", ";unknown", {"phases": 2, "ev_max_amps": 20}, (2, 20)),
        ("Max power (kW)", "11", {}, (3, 16)),
        ("Ladeleistung", "7,4 kW", {}, (1, 32)),
        ("Peak power", "3680", {}, (1, 16)),
        ("Power;Phases", "7,4;L1 L2", {}, (2, 16)),
        ("Average power (kW)", "2", {}, (3, 16)),
        ("", "", {"charger_kw": 6.6, "volts": 208}, (1, 32)),
    ],
)
def test_phases_and_current_come_from_columns_and_else_from_options(columns, cells, options, expected):
    assert draw(columns, cells, **options) == expected


def test_a_charging_time_becomes_energy_at_full_current():
    assert read("arrival,due,charging_minutes\n0,90,30", phases=1).request.evs[0].energy_kwh == 1.84


def test_points_take_the_lines_in_turn_by_their_names():
    request = read(stays("Charger;Connector", (0, 60, "p10;1"), (0, 60, "p2;1"), (0, 60, "p2;2"))).request
    assert {point.id: point.lines[0] for point in request.site.points} == {"p2/1": 1, "p2/2": 2, "p10/1": 3}


def test_a_point_column_whose_stays_overlap_is_left_out_with_a_note():
    request, notes = read(stays("EVSE ID", (0, 60, "A 1"), (59, 90, "A\u00a01")))
    assert (request.site.points, request.evs[0].point) == (None, None)
    assert any("'EVSE ID' is left out: 1 stay overlaps" in note for note in notes)


def test_cars_take_the_wirings_points_by_name_or_as_they_are_free():
    named = read(stays("point", (0, 60, "B")), site=WIRING | {"clock": "manual"}).request
    assert (named.site.max_amps, named.evs[0].point, named.evs[0].max_amps) == (40, "B", None)
    seated = read(stays("", (0, 60, ""), (10, 20, ""), (20, 90, "")), site=WIRING, max_amps=10).request
    assert (seated.site.max_amps, [ev.point for ev in seated.evs]) == (10, ["A", "B", "B"])
    assert "all are taken when car 'car-3'" in refusal(stays("", *[(0, 60, "")] * 3), site=WIRING)["site"]
    assert "has no point 'C'" in refusal(stays("point", (0, 60, "C")), site=WIRING)["site"]


def test_more_than_a_year_asks_for_a_part_and_a_year_of_arrivals_is_one_job():
    table = "arrival,due,kWh\n2028-01-01T00:00Z,2028-01-01T09:00Z,5\n2028-12-31T20:00Z,2029-01-03T09:00Z,5\n"
    longer = table + "2029-02-01T00:00Z,2029-02-01T09:00Z,5"
    assert refusal(longer).keys() == {"from", "until"}
    request, notes = read(longer, until="2029-01-01T00:00Z")
    assert request.evs[1].due.isoformat() == "2029-01-01T00:00:00+00:00"
    assert any("a year after the first arrival" in note for note in notes)


def test_too_many_cars_are_told_where_to_end(monkeypatch):
    monkeypatch.setattr("chargeplan.app.reading.site_reader.MAX_EVS", 2)
    table = stays("", (30, 60, ""), (0, 60, ""), (10, 60, ""))
    assert "more than 2 cars, and those before 30" in refusal(table)["until"]
    assert len(read(table, until="30").request.evs) == 2


def test_options_override_a_sites_request():
    request = read(json.dumps(CHEAP_HOURS), max_amps=10, algorithm="equal").request
    assert (request.site.max_amps, request.site.max_imbalance_amps, request.solver.algorithm) == (10, 20, "equal")


@pytest.mark.parametrize(
    ("content", "options", "field"),
    [
        (json.dumps(TWO_CARS), {}, "max_amps"),
        (json.dumps(CHEAP_HOURS), {"max_active": 2}, "max_active"),
        (json.dumps(CHEAP_HOURS), {"phases": 1}, "phases"),
        (json.dumps(CHEAP_HOURS | {"site": 5}), {}, "site"),
        (json.dumps(CHEAP_HOURS | TWO_CARS), {}, "site"),
        (stays("", (0, 60, "")), {"algorithm": "ga"}, "solver.algorithm"),
        (stays("", (0, 60, "")), {"max_amps": None, "phases": 1}, "max_amps"),
        (stays("", (0, 60, "")), {"max_amps": -1}, "site.max_amps"),
        (stays("", (0, 60, "")), {"site": [{"id": "A"}]}, "site"),
        (stays("phases", (0, 60, "4"), (0, 60, "1")), {}, "row 2"),
    ],
)
def test_what_does_not_fit_is_named(content, options, field):
    assert field in refusal(content, **options)
