import pytest

from chargeplan.solver import SiteOptions, SiteProblem, solve
from chargeplan.solver.site.comparing import compare
from chargeplan.solver.site.sizing import FuseSizing


def test_no_control_is_dear_and_overloads_the_fuse_until_the_cars_are_full():
    tariff = [{"from": 0, "price": 1}, {"from": 60, "price": 0.5}]
    site = {"lines": 1, "max_amps": 21, "base_load": [{"from": 0, "amps": 5}], "tariff": tariff}
    evs = [{"id": name, "arrival": 0, "due": 240, "energy_kwh": 3.68} for name in "ab"]
    problem = SiteProblem(site=site, evs=evs)
    found = compare(problem, solve(problem, SiteOptions(max_iterations=20)))
    assert found.no_control.model_dump(exclude={"bill", "total"}) == pytest.approx(
        {
            "delivered_kwh": 7.36,
            "shortfall_kwh": 0,
            "short_evs": 0,
            "pauses": 0,
            "cost": 7.36,
            "peak_kw": 7.36,
            "peak_amps": 37,
            "overload_minutes": 60,
        }
    )
    assert (found.equal_shares.cost, found.equal_shares.peak_amps) == pytest.approx((5.52, 21))
    assert (found.planned.cost, found.planned.overload_minutes) == pytest.approx((3.68, 0), abs=0.04)


def test_a_fuse_must_carry_the_building_even_while_no_car_charges():
    load = [{"from": 0, "amps": 0}, {"from": 600, "amps": 79.5}, {"from": 660, "amps": 0}]
    problem = SiteProblem(
        site={"lines": 1, "max_amps": 25, "base_load": load},
        evs=[{"id": "a", "arrival": 0, "due": 240, "energy_kwh": 3}],
    )
    assert "the building alone takes up to 79.5 A" in solve(problem).notes[0]
    assert FuseSizing(problem, SiteOptions()).smallest()[:2] == (80, True)
