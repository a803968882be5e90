import pytest

from chargeplan.solver import Claim, Problem, verify
from tests.support.cases import car, station

PROBLEM = Problem(
    station=station(3, 2, 0.5, points_per_line=[2, 1, 1], line_limits=[{"max_active": 0, "from": 90.5, "until": 99.5}]),
    evs=[car("a", 10, 15, arrival=5), car("b", 10, 20, weight=3), car("c", 10, 99, line=None)],
)
GOOD = {"a": (1, 5, 15), "b": (1, 15, 25), "c": (2, 0, 10)}


def judge(slots, **totals):
    listed = [{"id": name[0], "line": line, "start": start, "end": end} for name, (line, start, end) in slots.items()]
    return verify(PROBLEM, Claim(evs=listed, **totals))


def test_a_car_may_start_in_the_minute_in_which_another_ends():
    verdict = judge(GOOD, objective=15)
    assert (verdict.feasible, verdict.total_tardiness_minutes, verdict.objective) == (True, 5, 15)


@pytest.mark.parametrize(
    ("change", "rules"),
    [
        ({"a": (1, 4, 14)}, {"arrival"}),
        ({"a": (1, 5, 14)}, {"duration"}),
        ({"a": (3, 5, 15)}, {"line"}),
        ({"c": (4, 0, 10)}, {"line"}),
        ({"c": (1, 30, 40)}, {"points"}),
        ({"c": (2, 0.5, 10.5)}, {"time"}),
        ({"c": (2, "2027-01-01T00:00Z", "2027-01-01T00:10Z")}, {"time"}),
        ({"c": (2, 81, 91)}, {"line_limit"}),
        ({"c": (2, 99, 109)}, {"line_limit"}),
        ({"b": (1, 14, 24)}, {"imbalance"}),
        ({"b": (1, 5, 15), "c": (1, 5, 15)}, {"line_full", "imbalance", "points"}),
        ({"c again": (2, 0, 10)}, {"duplicate"}),
        ({"d": (3, 0, 10)}, {"unknown"}),
    ],
)
def test_each_broken_rule_is_named(change, rules):
    assert {violation.rule for violation in judge(GOOD | change).violations} == rules


def test_an_imbalance_comes_with_its_interval_and_lines():
    (violation,) = judge(GOOD | {"b": (1, 12, 22)}).violations
    assert (violation.start, violation.end, violation.lines) == (12, 15, [1, 2, 3])


def test_missing_cars_and_wrong_totals_are_violations():
    assert [violation.ev for violation in judge({"a": GOOD["a"]}).violations] == ["b", "c"]
    assert len(judge(GOOD, objective=5, total_tardiness_minutes=4, lower_bound=16).violations) == 3
