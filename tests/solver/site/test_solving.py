import pytest

from chargeplan.solver import Options, SiteOptions, solve, verify
from chargeplan.solver.inputs.errors import InvalidInputError
from chargeplan.solver.site.example import example_site
from chargeplan.solver.site.solving import ALGORITHMS
from tests.support.site_cases import car, problem, random_site, spans


def options(algorithm="hybrid", iterations=2, **more):
    return SiteOptions(algorithm=algorithm, max_iterations=iterations, time_limit_seconds=600, acs={"ants": 5}, **more)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_plan_obeys_the_rules(algorithm):
    for seed in range(80):
        given = random_site(seed)
        plan = solve(given, options(algorithm, 1))
        assert verify(given, plan).feasible
        assert all((ev.shortfall_reason is not None) == (ev.shortfall_kwh > 0) for ev in plan.evs)
        assert all(ev.unavoidable_shortfall_kwh <= ev.shortfall_kwh for ev in plan.evs)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("evs", [[], [car(arrival=10.2, due=10.8)], [car(arrival=9, due=3)], [car(energy_kwh=1e-9)]])
def test_there_may_be_nothing_to_plan(algorithm, evs):
    plan = solve(problem(*evs), options(algorithm))
    assert plan.delivered_kwh == 0 and [(ev.start, ev.periods) for ev in plan.evs] == [(None, [])] * len(evs)


@pytest.mark.parametrize(("algorithm", "first"), [("fcfs", "early"), ("edt", "due"), ("lst", "needy")])
def test_each_rule_serves_its_car_first(algorithm, first):
    evs = car("early", 0, 200, 160), car("due", 1, 100, 160), car("needy", 1, 150, 1600)
    plan = solve(problem(*evs, max_amps=16), options(algorithm))
    assert [ev.id for ev in plan.evs if any(start <= 1 < end for start, end, _ in spans(ev))] == [first]


def test_equal_shares_are_dealt_again_when_a_car_is_full():
    plan = solve(problem(car(amp_minutes=80), car("b"), car("c"), max_amps=24), options("equal"))
    assert [spans(ev) for ev in plan.evs] == [[(0, 10, 8)], *[[(0, 10, 8), (10, 60, 12)]] * 2]


def test_the_colony_finds_an_order_that_the_due_times_miss():
    given = problem(car(due=59), car("b", weight=5), max_amps=16)
    assert [ev.delivered_kwh for ev in solve(given, SiteOptions(algorithm="acs")).evs] == [0, 3.68]


def test_the_options_of_a_station_serve_where_they_can():
    assert solve(problem(car()), Options(algorithm="edt")).algorithm == "edt"
    with pytest.raises(InvalidInputError, match="algorithm"):
        solve(problem(car()), Options(algorithm="ga"))


@pytest.mark.parametrize("algorithm", ["hybrid", "acs"])
def test_a_search_can_be_watched_and_cancelled(algorithm):
    given, seen = example_site(evs=40), []
    endless = SiteOptions(algorithm=algorithm, time_limit_seconds=600, acs={"stall_iterations": 10**6})
    plan = solve(given, endless, lambda progress: seen.append(progress) or len(seen) == 2)
    assert plan.stop_reason == "cancelled"
    early = seen[0].schedule()
    assert early.stop_reason is None and early.objective == pytest.approx(seen[0].objective)
    assert plan.objective <= early.objective and verify(given, early).feasible


def test_times_come_back_as_they_were_given():
    night = car(arrival="2026-10-24T21:00:30", due="2026-10-25T08:00", amp_minutes=16 * 300)
    tariff = [{"from": "00:00", "price": 0.1}, {"from": "04:00", "price": 0.4}]
    (ev,) = solve(problem(night, timezone="Europe/Oslo", tariff=tariff)).model_dump(mode="json")["evs"]
    assert ev["periods"] == [{"start": "2026-10-25T00:00:00+02:00", "end": "2026-10-25T04:00:00+01:00", "amps": 16}]


@pytest.mark.parametrize(("times", "words"), [((0, 30), None), ((0,), None), ((10, 60), "begins 10"), ((0, 20), "40")])
def test_a_tariff_that_does_not_cover_the_stays_gets_a_note(times, words):
    notes = solve(problem(car(), tariff=[{"from": time, "price": 1} for time in times]), options("edt")).notes
    assert [words in note for note in notes] == [True] * bool(words)


BELOW = {
    "circuits": [{"id": "floor", "max_amps": 10}],
    "points": [{"id": "p", "lines": [2], "max_amps": 16, "circuit": "floor"}],
}


@pytest.mark.parametrize(
    ("ev", "site", "reason", "unavoidable"),
    [
        (car(due=30), {}, ("own_limit", None, None), 1.84),
        (car(point="p", min_amps=20), BELOW, ("own_limit", None, None), 3.68),
        (car(), {"max_amps": 5}, ("fuse", None, 1), 3.68),
        (car(point="p"), BELOW, ("fuse", "floor", 2), 1.38),
        (car(), {"limits": [{"max_kw": 0, "until": 15}]}, ("limit", None, None), 0.92),
        (car(), {"max_imbalance_amps": 8}, ("imbalance", None, 1), 1.84),
    ],
)
def test_a_short_car_is_told_what_bound_it(ev, site, reason, unavoidable):
    (found,) = solve(problem(ev, **site), options()).evs
    assert (found.shortfall_reason.kind, found.shortfall_reason.circuit, found.shortfall_reason.line) == reason
    assert found.shortfall_kwh == found.unavoidable_shortfall_kwh == unavoidable
