from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pydantic import ValidationError

from chargeplan.solver import Site, SiteProblem
from chargeplan.solver.inputs.errors import explain
from chargeplan.solver.inputs.times import minute_down
from chargeplan.solver.site.model.series import Horizon
from tests.support.site_cases import car, problem

POINT = {"id": "p", "lines": [1, 2, 3], "max_amps": 16}
AT_POINT = car(point="p")
DATED = car(arrival="2026-03-01T10:00Z", due="2026-03-01T12:00Z")


def circuit(name, parent=None):
    return {"id": name, "parent": parent, "max_amps": 16}


def tariff(*times):
    return [{"from": time, "price": 1} for time in times]


@pytest.mark.parametrize(
    ("site", "evs", "field", "words"),
    [
        ({"circuits": [circuit("a", "b"), circuit("b", "a")]}, [], "site.circuits[0].parent", "loop"),
        ({"circuits": [circuit("a", "b"), circuit("b", "b")]}, [], "site.circuits[1].parent", "loop"),
        ({"circuits": [circuit("a", "x")]}, [], "site.circuits[0].parent", "no circuit 'x'"),
        ({"circuits": [circuit("a"), circuit("a")]}, [], "site.circuits[1].id", "duplicate"),
        ({"circuits": [circuit(str(n)) for n in range(201)]}, [], "site.circuits", "200"),
        ({"points": [POINT | {"circuit": "x"}]}, [], "site.points[0].circuit", "no circuit 'x'"),
        ({"points": [POINT | {"lines": [1, 1]}]}, [], "site.points[0].lines", "twice"),
        ({"points": [POINT | {"lines": "RSX"}]}, [], "site.points[0].lines", "R, S and T"),
        ({"points": [POINT | {"line_to_line": True}]}, [], "site.points[0].lines", "two lines"),
        ({"points": [POINT], "lines": 1}, [], "site.points[0].lines", "no line 3"),
        ({"points": [POINT | {"id": str(n)} for n in range(2001)]}, [], "site.points", "2000"),
        (
            {"points": [POINT | {"id": name, "charge_point_id": "c"} for name in "pq"]},
            [],
            "site.points[1].connector_id",
            "already",
        ),
        ({"max_amps": [16, 16]}, [], "site.max_amps", "each of the 3 lines"),
        ({"max_amps": float("nan")}, [], "site.max_amps", "must be a number"),
        ({"limits": [{"from": 0}]}, [], "site.limits[0].max_amps", "exactly one"),
        ({"limits": [{"max_kw": 4, "line": 1}]}, [], "site.limits[0].line", "only with max_amps"),
        ({"limits": [{"max_kw": 4, "from": 9, "until": 9}]}, [], "site.limits[0].until", "after from"),
        ({"limits": [{"max_kw": 4, "circuit": "x"}]}, [], "site.limits[0].circuit", "no circuit"),
        ({"base_load": [{"from": 0, "amps": -1}]}, [], "site.base_load[0].amps", "from 0"),
        ({"tariff": tariff(0, 60, 30)}, [], "site.tariff[2].from", "in order"),
        ({"tariff": tariff("22:00", "06:00")}, [], "site.tariff[1].from", "in order"),
        ({"tariff": tariff("06:00", 500)}, [], "site.tariff[1].from", "time of day"),
        ({"tariff": tariff("24:00")}, [], "site.tariff[0].from", "23:59"),
        ({"tariff": tariff(*range(50_001))}, [], "site.tariff", "50000"),
        ({"tariff": tariff("2026-03-01T10:00")}, [], "site.tariff[0].from", "site.timezone"),
        ({"tariff": tariff(0)}, [DATED], "site.tariff[0].from", "timestamps"),
        ({"tariff": tariff("06:00")}, [DATED], "site.timezone", "required"),
        ({}, [AT_POINT], "evs[0].point", "no point 'p'"),
        ({"points": [POINT]}, [car()], "evs[0].point", "required"),
        ({"points": [POINT]}, [AT_POINT | {"line": 1}], "evs[0].line", "without points"),
        ({"points": [POINT]}, [AT_POINT, car("b", 59, 90, point="p")], "evs[1].point", "'a' is still at"),
        ({"lines": 2}, [car(line=3)], "evs[0].line", "no line 3"),
        ({}, [car(), car()], "evs[1].id", "duplicate"),
        ({}, [car(min_amps=10, max_amps=8)], "evs[0].min_amps", "above max_amps"),
        ({}, [car(min_amps=20)], "evs[0].min_amps", "above max_amps"),
        ({}, [car(energy_kwh=float("inf"))], "evs[0].energy_kwh", "finite"),
        ({}, [car(due=367 * 1440)], "evs[0].due", "a year"),
        ({}, [car()] * 20_001, "evs", "20000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_by_the_name_of_its_field(site, evs, field, words):
    with pytest.raises(ValidationError) as caught:
        problem(*evs, **site)
    fault = explain(caught.value).faults[0]
    assert fault.field == field and words in fault.message


def test_a_point_is_free_from_the_minute_its_car_is_due():
    assert len(problem(AT_POINT, car("b", 60, 90, point="p"), points=[POINT]).stays()) == 2


@pytest.mark.parametrize(
    ("point", "fields", "lines", "phases", "amps"),
    [
        ({"lines": "STR"}, {"phases": 2}, (2, 3), 2, (6, 16)),
        ({"lines": [3]}, {"phases": 3, "max_amps": 32}, (3,), 1, (6, 16)),
        ({"lines": [3, 1], "line_to_line": True}, {"phases": None}, (3, 1), 1, (6, 16)),
        ({}, {"phases": None, "min_amps": 9.2, "max_amps": 13.9}, (1, 2, 3), 3, (10, 13)),
    ],
)
def test_a_car_draws_what_both_it_and_its_point_allow(point, fields, lines, phases, amps):
    (stay,) = problem(AT_POINT | fields, points=[POINT | point]).stays()
    assert stay[2:4] == amps and stay.connections == ((None, lines, phases),)


def test_a_problem_survives_being_written_and_read():
    given = problem(DATED, timezone="Europe/Oslo", tariff=tariff("6:00", "22:00"), limits=[{"max_kw": 4}])
    assert SiteProblem.model_validate_json(given.model_dump_json()) == given


@pytest.mark.parametrize("day", ["2026-03-28", "2026-10-24", "2026-10-03"])
@pytest.mark.parametrize("zone", ["Europe/Oslo", "Australia/Lord_Howe"])
def test_a_daily_series_follows_the_wall_clock_when_the_clocks_change(day, zone):
    steps = {"02:15": 1, "02:45": 2, "22:00": 3}
    site = Site(max_amps=16, timezone=zone, tariff=[{"from": since, "price": price} for since, price in steps.items()])
    first = datetime.fromisoformat(day).replace(hour=1, minute=7, tzinfo=UTC)
    clocks = [f"{(first + timedelta(minutes=m)).astimezone(ZoneInfo(zone)):%H:%M}" for m in range(4000)]
    expected = [max((price for since, price in steps.items() if since <= clock), default=3) for clock in clocks]
    assert site.prices(Horizon(minute_down(first, None), 4000, True)).at(np.arange(4000)).tolist() == expected


def test_plain_minutes_count_from_a_midnight():
    site = Site(max_amps=16, tariff=[{"from": "06:00", "price": 2}, {"from": "22:00", "price": 1}])
    assert site.prices(Horizon(1440 + 359, 2000, False)).at([0, 1, 960, 961]).tolist() == [1, 2, 2, 1]


def test_a_minute_has_the_highest_base_load_of_any_part_of_it():
    steps = [{"from": since, "amps": amps} for since, amps in ((1, 5), (2.2, 9), (2.4, 1), (4.5, 3))]
    base = Site(max_amps=16, base_load=steps).base_loads(Horizon(0, 6, False))[0]
    assert base.at(np.arange(6)).tolist() == [5, 5, 9, 1, 3, 3]
