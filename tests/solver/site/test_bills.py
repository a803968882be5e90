"""Jobs at sites with fees, solar, peak charges and a value for energy."""

import pytest
from pydantic import ValidationError

from chargeplan.solver import SiteClaim, SiteOptions, SiteProblem, solve, verify
from tests.support.bill_optimum import ExactBill
from tests.support.site_cases import random_billed_site, spans

ROUNDS = SiteOptions(max_iterations=3, time_limit_seconds=60)
STEPS = [{"from_kw": 0, "price": 10}, {"from_kw": 5, "price": 20}, {"from_kw": 10, "price": 50}]


def at(hour, day="2026-03-10"):
    return f"{day}T{hour:02}:00"


def car(name, kwh, arrival=None, due=None, **more):
    """At 250 V on one phase, each 4 A are a kW."""
    times = {"arrival": arrival or at(8), "due": due or at(16)}
    return {"id": name, **times, "energy_kwh": kwh, "phases": 1, "max_amps": 32, **more}


def problem(*evs, **site):
    return SiteProblem(site={"lines": 1, "volts": 250, "max_amps": 100, "timezone": "Europe/Oslo", **site}, evs=evs)


def peaks(plan):
    return [(peak.period, peak.kw, peak.kw_without) for peak in plan.bill.peaks]


def test_a_price_for_each_kw_spreads_the_load():
    site = problem(car("a", 16), car("b", 16), peak_charges=[{"price_per_kw": 10}])
    plan, equal = solve(site, ROUNDS), solve(site, SiteOptions(algorithm="equal"))
    assert (plan.shortfall_kwh, plan.cost, peaks(plan)) == (0, 40, [("2026-03", 4, 0)])
    assert plan.cost_lower_bound == pytest.approx(40, rel=0.01)
    assert (equal.bill.peak_cost, equal.total) == (160, None)


def test_cheap_hours_are_used_up_to_just_below_the_next_step():
    tariff = [{"from": "00:00", "price": 1}, {"from": "12:00", "price": 0.5}]
    plan = solve(problem(car("a", 12), car("b", 12), tariff=tariff, peak_charges=[{"steps": STEPS}]), ROUNDS)
    assert (plan.shortfall_kwh, plan.bill.peak_cost, peaks(plan)) == (0, 0, [("2026-03", 4.75, 0)])
    assert plan.bill.energy_cost == pytest.approx(19 * 0.5 + 5, rel=0.02)


@pytest.mark.parametrize(
    "charge", [{"floor_kw": 6}, {"peaks_so_far": [{"at": at(9, "2026-03-02"), "kw": 6}]}], ids=["floor", "so far"]
)
def test_a_peak_that_is_paid_anyway_is_free(charge):
    fees = [{"price": 1, "until": "12:00"}]
    plan = solve(problem(car("a", 24), fees=fees, peak_charges=[{"price_per_kw": 10, **charge}]), ROUNDS)
    assert (plan.shortfall_kwh, plan.cost, peaks(plan)) == (0, 0, [("2026-03", 6, 6)])


def test_last_months_peak_is_not_free_and_a_stay_is_billed_in_both_its_months():
    charge = {"price_per_kw": 10, "peaks_so_far": [{"at": at(9, "2026-03-02"), "kw": 8}]}
    plan = solve(problem(car("a", 16, at(22, "2026-03-31"), at(6, "2026-04-01")), peak_charges=[charge]), ROUNDS)
    assert (plan.cost, peaks(plan)) == (0, [("2026-03", 8, 8), ("2026-04", 0, 0)])


def test_a_car_whose_least_current_is_above_the_even_load_is_filled():
    plan = solve(problem(car("a", 4, min_amps=16), peak_charges=[{"price_per_kw": 10}]), ROUNDS)
    assert plan.shortfall_kwh == 0
    assert plan.bill.peaks[0].kw <= 4


def test_spare_solar_goes_first_and_costs_what_it_would_have_earned():
    solar = [{"from": "00:00", "kw": 0}, {"from": "11:00", "kw": 5}, {"from": "14:00", "kw": 0}]
    site = {"fees": [{"price": 0.3}], "solar": solar, "export_price": 0.1, "base_load": [{"from": "00:00", "amps": 4}]}
    plan = solve(problem(car("a", 12), **site), ROUNDS)
    assert (plan.bill.solar_kwh, plan.cost) == (12, 1.2)
    assert [amps for _, _, amps in spans(plan.evs[0])] == [16]


def test_solar_adds_no_room_under_a_fuse():
    plan = solve(problem(car("a", 100), max_amps=10, solar=[{"from": "00:00", "kw": 50}]), ROUNDS)
    assert plan.delivered_kwh == 20


def test_energy_that_costs_more_than_its_value_is_left_and_the_reason_says_so():
    fees = [{"price": 0.1}, {"price": 1, "from": "09:00"}]
    plan = solve(problem(car("a", 20), car("b", 20, weight=3), fees=fees, kwh_value=0.5), ROUNDS)
    assert [ev.delivered_kwh for ev in plan.evs] == [8, 20]
    assert plan.total == pytest.approx(plan.cost + 0.5 * 12)
    assert plan.total_lower_bound == pytest.approx(plan.total, rel=1e-3)
    assert plan.evs[0].shortfall_reason.message.startswith("the bill")


def test_with_no_value_the_last_kwh_is_bought_whatever_its_peak_costs():
    plan = solve(problem(car("a", 1000), car("b", 0.5, due=at(9)), peak_charges=[{"price_per_kw": 1000}]), ROUNDS)
    assert plan.delivered_kwh == 64.5


def test_the_verifier_finds_a_wrong_bill():
    site = problem(car("a", 16), peak_charges=[{"price_per_kw": 10}], kwh_value=9)
    claim = solve(site, ROUNDS).model_dump()
    claim["bill"]["peaks"][0]["kw"] += 1
    claim["total_lower_bound"] += 1
    messages = [one.message for one in verify(site, SiteClaim(**claim)).violations]
    assert [message.split()[0] for message in messages] == ["total_lower_bound", "bill.peaks[0].kw"]


@pytest.mark.parametrize(
    ("site", "field"),
    [
        ({"peak_charges": [{"steps": STEPS[::-1]}]}, "steps[1].from_kw"),
        ({"peak_charges": [{"steps": [STEPS[1], {"from_kw": 6, "price": 1}]}]}, "steps[1].price"),
        ({"peak_charges": [{"price_per_kw": 1, "steps": STEPS}]}, "price_per_kw"),
        ({"peak_charges": [{"price_per_kw": 1, "window_minutes": 7}]}, "window_minutes"),
        ({"peak_charges": [{"price_per_kw": 1}] * 9}, "peak_charges"),
        ({"peak_charges": [{"price_per_kw": 1}], "timezone": None}, "timezone"),
        ({"fees": [{"price": 1, "days": ["mon"]}], "timezone": None}, "timezone"),
        ({"fees": [{"price": 1, "from": "25:00"}]}, "from"),
        ({"solar": [{"from": "00:00", "kw": -1}]}, "kw"),
        ({"kwh_value": 0}, "kwh_value"),
    ],
)
def test_bad_input_names_its_field(site, field):
    with pytest.raises(ValidationError) as refusal:
        problem(car("a", 1, "2026-03-10T08:00Z", "2026-03-10T09:00Z"), **site)
    assert field in str(refusal.value)


@pytest.mark.parametrize("algorithm", ["hybrid", "acs", "equal", "edt"])
def test_every_plan_is_billed_as_the_verifier_bills_it(algorithm):
    for seed in range(30):
        site = random_billed_site(seed)
        plan = solve(site, SiteOptions(algorithm=algorithm, max_iterations=1, time_limit_seconds=60))
        bill = verify(site, plan).bill
        assert peaks(plan) == [(one.period, pytest.approx(one.kw), pytest.approx(one.kw_without)) for one in bill.peaks]
        parts = {"energy_cost", "peak_cost", "solar_kwh"}
        assert plan.bill.model_dump(include=parts) == pytest.approx(bill.model_dump(include=parts), abs=1e-5)


def test_no_bound_is_above_what_an_exact_solver_finds():
    compared = 0
    for seed in range(25):
        site = random_billed_site(seed, most_evs=3, minutes=26)
        plan, exact = solve(site, ROUNDS), ExactBill(site)
        if site.site.kwh_value:
            bound, (found, _) = plan.total_lower_bound, exact.least_total(0.1)
        else:
            weighted_kwh = sum(ev.weight * ev.energy_kwh for ev in site.evs) - plan.objective
            bound, (found, _) = plan.cost_lower_bound, exact.least_bill(weighted_kwh, 0.1)
        if found is not None:
            compared += 1
            assert bound <= found + 2e-3, seed
    assert compared >= 20
