import pytest

from chargeplan.solver import Claim, SiteClaim, verify
from tests.support.site_cases import car, claim, problem

HOUR = [(0, 60, 16)]
TREE = {
    "circuits": [{"id": "floor", "max_amps": 15}, {"id": "row", "parent": "floor", "max_amps": 32}],
    "points": [{"id": "p", "lines": [2, 3], "max_amps": 16, "circuit": "row", "line_to_line": True}],
}


def broken(given, **periods):
    return [one.rule for one in verify(given, claim(**periods)).violations]


def test_a_car_pays_only_for_what_it_takes_of_its_last_minute():
    given = problem(car(energy_kwh=0.1, weight=2), car("b"), tariff=[{"from": 0, "price": 1}, {"from": 1, "price": 3}])
    verdict = verify(given, claim(a=[(0, 2, 15)], b=[]))
    assert verdict.feasible
    assert (verdict.delivered_kwh, verdict.objective, verdict.peak_kw) == (0.1, 3.68, 3.45)
    assert verdict.cost == pytest.approx(0.0575 + 3 * 0.0425)


@pytest.mark.parametrize(
    ("fields", "periods", "rule"),
    [
        ({"arrival": 0.5}, [(0, 9, 16)], "stay"),
        ({}, [(50, 10**17, 16)], "stay"),
        ({}, [(0, 9.5, 16)], "time"),
        ({}, [(0, 9, 16), (8, 12, 6)], "time"),
        ({}, [(9, 9, 16)], "time"),
        ({}, [("2026-01-01T00:00Z", "2026-01-01T01:00Z", 16)], "time"),
        ({}, [(0, 9, 5)], "amps"),
        ({}, [(0, 9, 17)], "amps"),
        ({}, [(0, 9, 6.5)], "amps"),
        ({}, [(0, 9, -6)], "amps"),
        ({"amp_minutes": 160}, [(0, 11, 16)], "full"),
        ({"amp_minutes": 160}, [(0, 10, 16), (20, 21, 6)], "full"),
        ({"can_pause": False}, [(0, 9, 16), (10, 60, 16)], "pause"),
        ({"can_pause": False}, [(0, 59, 16)], "pause"),
        ({"line": None}, HOUR, "lines"),
    ],
)
def test_each_rule_of_a_car_is_checked(fields, periods, rule):
    assert broken(problem(car(**fields)), a=periods) == [rule]


def test_a_claim_may_spell_out_its_pauses_as_no_current():
    assert broken(problem(car(can_pause=False)), a=[(0, 9, 0), (9, 60, 16)]) == []


@pytest.mark.parametrize(
    ("site", "expected"),
    [
        ({"max_amps": [15.9, 32, 32]}, ("fuse", [1], 0, 60)),
        ({"base_load": [{"from": 0, "amps": 16}, {"from": 30.5, "amps": [17, 0, 0]}]}, ("fuse", [1], 30, 60)),
        ({"max_imbalance_amps": 15}, ("imbalance", [1, 2, 3], 0, 60)),
        ({"limits": [{"max_amps": 15, "from": 10.5, "until": 19.5}]}, ("limit", [1], 10, 20)),
        ({"limits": [{"max_kw": 3.67, "until": 5}, {"max_amps": 0, "line": 2}]}, ("limit", [], 0, 5)),
    ],
)
def test_an_overload_is_named_with_its_time(site, expected):
    (found,) = verify(problem(car(), **site), claim(a=HOUR)).violations
    assert (found.rule, found.lines, found.start, found.end) == expected


def test_a_car_between_two_lines_loads_both_in_every_fuse_above_it():
    verdict = verify(problem(car(point="p"), **TREE), claim(a=HOUR))
    assert [(one.circuit, one.lines) for one in verdict.violations] == [("floor", [2]), ("floor", [3])]
    assert verdict.delivered_kwh == 3.68


def test_every_car_must_be_listed_once():
    listed = SiteClaim(evs=[{"id": name, "periods": []} for name in "aac"])
    assert [one.rule for one in verify(problem(car(), car("b")), listed).violations] == [
        "duplicate",
        "missing",
        "unknown",
    ]


@pytest.mark.parametrize("name", ["delivered_kwh", "shortfall_kwh", "objective", "lower_bound", "cost", "peak_kw"])
def test_stated_figures_are_checked(name):
    (found,) = verify(problem(car()), claim(a=HOUR).model_copy(update={name: 5})).violations
    assert found.rule == "reported" and name in found.message


def test_a_schedule_is_no_plan():
    with pytest.raises(TypeError, match="SiteClaim"):
        verify(problem(), Claim(evs=[]))
