"""A live site's peaks, its aim and its solar. At 250 V on one line, each 4 A are a kW. Minute 0 begins 1 March."""

from functools import partial

import pytest

from chargeplan.solver.inputs.errors import InvalidInputError
from chargeplan.solver.inputs.times import DAY
from chargeplan.solver.site.live.bill.view import bill_of
from chargeplan.solver.site.live.offers import pauses
from chargeplan.solver.site.live.replan.remaining import level_for
from chargeplan.solver.site.live.state import SiteState
from tests.support.live_site import SiteController, points

CHARGE = {"price_per_kw": 10}
STEPS = {"steps": [{"from_kw": 0, "price": 10}, {"from_kw": 3, "price": 90}], "top_days": 3, "window_minutes": 60}
KNOWN = {"phases": 1, "max_amps": 16}
billed_site = partial(SiteController, clock="wall", guard_seconds=0, timezone="UTC", max_amps=63, peak_charges=[CHARGE])


def peak(site):
    site.tick(1)  # out of February's last minute
    return bill_of(site.state).peaks[0]


def paid(kw, **more):
    return [CHARGE | {"peaks_so_far": [{"at": "2027-03-01T00:00", "kw": kw}], **more}]


def test_peaks_are_counted_from_the_series_and_the_offers_even_of_a_car_that_has_left():
    site = billed_site(base_load=[{"from": 0, "amps": 4}], fees=[{"price": 0.5}])
    site.arrive("a", 2, 600, 15, **KNOWN)
    site.depart("a", 300)
    bill = bill_of(site.state)
    assert (peak(site).period, peak(site).kw, peak(site).kw_without) == ("2027-03", 5, 1)
    assert (bill.energy_cost, bill.peak_cost, bill.cost) == pytest.approx((1, 40, 41))


def test_the_main_meter_is_believed_over_the_series_and_no_car_counts_twice():
    site = billed_site(base_load=[{"from": 0, "amps": 4}])
    site.arrive("a", arrival=0, **KNOWN)
    for minute in range(1, 31):
        site.read(minute, grid_amps=40, a={"amps": [16]})
    assert (peak(site).kw, peak(site).kw_without) == pytest.approx((10, 6), abs=0.01)


def test_peaks_last_through_storing_and_a_new_price_but_not_a_new_window_or_month():
    site = billed_site()
    site.read(15, base_load_amps=40)
    site.tick(20 * DAY)
    site.configure(peak_charges=[{"price_per_kw": 99}], fees=[{"price": 1}])
    stored = site.state.model_dump(mode="json", by_alias=True)
    site.state = SiteState.model_validate(stored | {"config": site.state.config})
    kept = site.state
    assert peak(site).kw == pytest.approx(10, abs=0.01)
    site.configure(peak_charges=[CHARGE | {"window_minutes": 5}])
    assert peak(site).kw == 0
    site.state = kept
    site.tick(31 * DAY + 60)
    assert (peak(site).period, peak(site).kw) == ("2027-04", 0)


def test_the_ledger_does_not_grow_over_a_year():
    site = billed_site(peak_charges=[CHARGE | {"period": "year", "top_days": 2}])
    for day in range(100):
        site.read(day * DAY + 15, base_load_amps=day * 7 % 50)
    assert len(site.state.ledger.charges[0].days) <= 32
    assert peak(site).kw == pytest.approx(49 / 4, abs=0.01)


def test_with_no_history_the_peak_is_what_the_parked_cars_need():
    site = billed_site()
    for name in "ab":
        site.arrive(name, 20, 600, 0, **KNOWN)
    site.replan()
    assert peak(site).aim_kw == pytest.approx(4, abs=0.3)
    assert [site.ev(name)["shortfall_kwh"] for name in "ab"] == pytest.approx([0, 0], abs=0.1)
    assert max(sum(site.amps(minute).values()) for minute in range(600)) <= 17


def test_a_peak_that_is_paid_for_is_used_and_holds_the_cars_back():
    site = billed_site(peak_charges=paid(5))
    for name in "ab":
        site.arrive(name, 10, 600, 0, **KNOWN)
    site.replan()
    site.tick(6)
    assert 16 <= sum(site.amps(6).values()) <= 20
    assert "peak" in {site.ev(name)["held_by"] for name in "ab"}


def test_the_peak_that_history_says_the_month_will_need_is_used_from_the_first_night():
    site = billed_site(peak_charges=None)
    for day in range(24, 31):
        for name in "abc":
            site.arrive(name, 16, day * DAY + 240, day * DAY, **KNOWN)
        for name in "abc":
            site.depart(name, day * DAY + 240)
    site.configure(peak_charges=[CHARGE])
    site.arrive("a", 16, 31 * DAY + 1200, 31 * DAY + 300, **KNOWN)
    site.replan()
    assert 10 < peak(site).aim_kw <= 12.2


@pytest.mark.parametrize(("kwh_value", "expected_kwh"), [(None, 4), (0.1, 2)])
def test_a_hurried_car_raises_the_peak_unless_its_energy_is_worth_less(kwh_value, expected_kwh):
    site = billed_site(peak_charges=paid(2), kwh_value=kwh_value)
    site.arrive("a", 4, 60, 0, **KNOWN)
    site.replan()
    assert site.ev("a")["expected_kwh"] == pytest.approx(expected_kwh, abs=0.1)


def test_a_cap_is_lifted_to_a_cars_least_current():
    site = billed_site()
    site.arrive("a", 1, 600, 0, min_amps=10, **KNOWN)
    site.replan()
    assert (peak(site).aim_kw, site.ev("a")["shortfall_kwh"]) == (pytest.approx(2.5, abs=0.25), 0)


def test_steps_are_used_up_to_just_below_the_next():
    site = billed_site(peak_charges=[STEPS])
    site.arrive("a", 10, 600, 0, **KNOWN)
    site.replan()
    assert max(amps for *_, amps in site.periods["a"]) == 11


@pytest.mark.parametrize(
    ("past", "days", "level"), [([], 9, 25), ([35, 10], 9, 20), ([35, 10], 1, 30), ([30, 30, 30], 9, 0)]
)
def test_past_days_move_the_level_at_which_a_step_begins(past, days, level):
    assert level_for(25, past, top_days=3, days=days) == level


def test_a_step_that_one_month_has_reached_is_not_taken_into_the_next():
    site = billed_site(peak_charges=[STEPS | {"top_days": 1, "peaks_so_far": [{"at": "2027-03-05T00:00", "kw": 9}]}])
    site.arrive("a", 20, 31 * DAY + 600, 31 * DAY - 60, **KNOWN)
    site.replan()
    assert site.ev("a")["shortfall_kwh"] == 0
    assert max(site.amps(31 * DAY + minute)["a"] for minute in range(600)) <= 11


def test_a_window_makes_up_for_what_the_building_has_drawn():
    site = billed_site(peak_charges=paid(6), kwh_value=0.01)
    site.read(0, base_load_amps=8)
    site.arrive("a", 30, 900, 0, **KNOWN)
    site.replan()
    drawn = []
    for minute in range(45):
        building = 28 if 15 <= minute < 20 else 8
        site.read(minute, base_load_amps=building)
        drawn.append((building + site.amps(minute)["a"]) / 4)
    assert 5 <= sum(drawn[15:30]) / 15 <= 6
    assert peak(site).kw == 6
    assert drawn[-1] >= 5.5


def three_phase_site(**config):
    return billed_site(lines=3, volts=230, points=points(), peak_charges=[{"price_per_kw": 8}], **config)


def play(site, minutes, building_amps, every=5):
    """Return each car's currents. The cars follow their offers, and are read with the building."""
    currents = {stay.id: [] for stay in site.state.stays}
    for minute in range(1, minutes, every):
        evs = {name: {"amps": [amps] * 3} for name, amps in site.amps(minute - 1).items()}
        site.read(minute, base_load_amps=building_amps, **evs)
        site.replan_if_asked()
        for name, amps in site.amps(minute).items():
            currents[name].append(amps)
    return currents


@pytest.mark.parametrize("kwh", [24, 30, 37])
def test_three_phase_cars_are_filled_although_they_use_a_cap_in_steps_of_three(kwh):
    site = three_phase_site()
    for name in "abc":
        site.arrive(name, kwh, 720, 0, phases=3, max_amps=16)
    site.replan()
    assert [site.ev(name)["shortfall_kwh"] for name in "abc"] == pytest.approx([0, 0, 0], abs=0.15)
    assert peak(site).aim_kw <= 3 * kwh / 12 + 1


def test_metered_cars_do_not_raise_the_peak_to_be_full_an_hour_early():
    site = three_phase_site()
    site.read(0, base_load_amps=7)
    for name in "abc":
        site.arrive(name, 30, 360, 0, phases=3, max_amps=16)
    play(site, 360, building_amps=7)
    assert peak(site).kw <= 23
    assert min(site.ev(name)["expected_kwh"] for name in "abc") >= 29.7


def test_a_car_at_its_minimum_under_a_metered_building_is_not_paused():
    site = three_phase_site()
    site.read(0, base_load_amps=1.5)
    site.arrive("a", 24, 720, 0, phases=3, max_amps=16)
    assert 0 not in play(site, 120, building_amps=1.5, every=1)["a"][10:]


def test_cars_with_no_meter_and_no_stated_need_do_not_keep_the_cap_from_another():
    site = three_phase_site()
    for name in "abc":
        site.arrive(name, arrival=0)
    for minute in range(1, 780, 30):
        site.read(minute)
        site.replan_if_asked()
    assert min(site.ev(name)["delivered_kwh"] for name in "abc") >= 25


def test_a_heavy_car_does_not_lift_the_price_cap_for_a_light_one():
    site = billed_site(peak_charges=None, fees=[{"price": 0.5}], kwh_value=0.3)
    site.arrive("a", 20, 600, 0, **KNOWN)
    site.arrive("b", 2, 600, 0, weight=5, **KNOWN)
    site.replan()
    assert (site.ev("a")["expected_kwh"], site.ev("b")["expected_kwh"]) == (
        pytest.approx(0, abs=0.4),
        pytest.approx(2, abs=0.15),
    )


def test_a_car_counts_with_what_it_was_read_to_draw_whatever_it_is_offered():
    site = billed_site(limits=[{"max_amps": 0}])
    site.arrive("a", arrival=0, **KNOWN)
    for minute in range(31):
        site.read(minute, grid_amps=20, a={"amps": [16]})
    assert (peak(site).kw, peak(site).kw_without) == pytest.approx((5, 1), abs=0.01)


def test_an_offer_that_the_main_meter_does_not_show_is_no_solar():
    site = billed_site(peak_charges=paid(9))
    site.arrive("a", arrival=0, **KNOWN)
    for minute in range(1, 60):
        site.read(minute, grid_amps=4)
    assert bill_of(site.state).solar_kwh == 0


def test_a_wild_reading_is_not_billed_and_a_wrong_peak_can_be_dropped():
    site = billed_site()
    site.read(15, grid_amps=6553.5, solar_kw=6900)
    assert [value.field for value in site.ignored_values] == ["solar_kw", "grid_amps"]
    site.read(30, grid_amps=100)
    site.tick(60)
    assert peak(site).kw == pytest.approx(25, abs=0.01)
    site.state = site.rules.forget_bill(site.state)
    assert peak(site).kw == 0


def test_a_noisy_building_does_not_make_currents_swing():
    site = billed_site(peak_charges=paid(12), kwh_value=0.001, max_amps=100)
    site.arrive("a", 60, 2000, 0, **KNOWN)
    currents = []
    for minute in range(120):
        site.read(minute, base_load_amps=36 + (minute * 7 % 5 - 2) / 4)
        site.replan_if_asked()
        currents.append(site.amps(minute)["a"])
    assert len(set(currents[20:])) <= 2
    assert peak(site).kw == 12


def test_a_car_that_is_kept_awake_gets_its_minimum_whatever_the_bill_and_that_is_no_conflict():
    site = billed_site(fees=[{"price": 1}], kwh_value=0.5)
    site.arrive("a", 5, 600, 0, keep_awake=True, **KNOWN)
    site.replan()
    site.tick(10)
    assert (site.amps(10), site.conflicts) == ({"a": 6}, [])


def test_a_stated_car_waits_for_the_forecast_sun():
    solar = [{"from": 0, "kw": 0}, {"from": 300, "kw": 4}]
    site = billed_site(peak_charges=None, fees=[{"price": 0.3}], solar=solar)
    site.arrive("a", 8, 600, 0, **KNOWN)
    site.replan()
    site.tick(30)
    assert (site.amps(30), site.ev("a")["held_by"]) == ({"a": 0}, "price")
    site.tick(600)
    assert bill_of(site.state).solar_kwh == pytest.approx(7.9, abs=0.1)


@pytest.mark.parametrize("stated", [{"kwh": 12}, {}], ids=["searched", "waiting"])
@pytest.mark.parametrize("peak_charges", [None, paid(4)], ids=["no peak", "peak"])
def test_measured_solar_goes_to_a_waiting_car_and_a_cloud_does_not_stop_it(stated, peak_charges):
    fees = [{"price": 0.1}, {"price": 0.3, "until": "08:00"}]
    site = billed_site(peak_charges=peak_charges, fees=fees)
    site.arrive("a", due=1400, arrival=0, **stated, **KNOWN)
    currents = []
    for minute in range(1, 130):
        solar_amps = 0 if minute < 40 or 90 <= minute < 94 or 105 <= minute < 108 else 10
        site.read(minute, base_load_amps=-solar_amps, a={"amps": [site.amps(minute - 1)["a"]]})
        site.replan_if_asked()
        currents.append(site.amps(minute)["a"])
    assert set(currents[20:38]) == {0}
    assert 6 <= min(currents[60:]) <= max(currents[60:]) <= 10
    assert pauses([offer for offer in site.state.stays[0].periods if offer[0] < site.zero + 130]) <= 1


def test_solar_in_a_reading_is_added_back_for_the_fuse():
    site = billed_site(max_amps=20, peak_charges=None)
    site.arrive("a", arrival=0, **KNOWN)
    site.read(5, base_load_amps=-2, solar_kw=3)
    assert site.amps(5) == {"a": 10}


def test_peak_charges_refuse_plain_minutes():
    with pytest.raises(InvalidInputError, match="timestamp"):
        SiteController(timezone="UTC", peak_charges=[CHARGE])  # which sets its clock to minute 0
    site = SiteController(timezone="UTC")
    with pytest.raises(InvalidInputError, match="peak_charges"):
        site.configure(peak_charges=[CHARGE])
