import pytest

from chargeplan.solver.inputs.times import DAY
from tests.support.live_site import SiteController, points

DEAR_THEN_CHEAP = [{"from": "00:00", "price": 0.4}, {"from": "04:00", "price": 0.2}]


def test_a_replan_moves_a_charge_into_the_cheap_hours_and_leaves_the_first_charge(open_site):
    site = open_site(tariff=DEAR_THEN_CHEAP, timezone="UTC")
    site.arrive("a", 8.1, 360, max_amps=16)
    site.replan()
    assert site.periods == {"a": [(0, 4, 6), (240, 360, 16)]}


def test_a_replan_with_no_news_changes_no_current(open_site):
    site = open_site(tariff=DEAR_THEN_CHEAP, timezone="UTC")
    for name, kwh, due in (("a", 8, 400), ("b", 6, 300), ("c", 3, 100)):
        site.arrive(name, kwh, due)
    site.replan(max_iterations=20)
    settled = [site.amps(minute) for minute in range(120)]
    for seed in range(3):
        site.replan(seed=seed)
    assert [site.amps(minute) for minute in range(120)] == settled


def test_a_stale_proposal_is_made_safe(site):
    site.arrive("a", 8, 120)
    proposal = site.rules.propose(site.state, site.state.config.solver, site.experience)
    site.configure(limits=[{"max_amps": 8}])
    site.state = site.rules.adopt(site.state, proposal)
    assert site.periods == {"a": [(0, 120, 8)]}


@pytest.mark.parametrize(("past_days", "kwh"), [(0, 8), (3, 16)])
def test_cheap_hours_that_later_cars_will_need_are_left_to_them(past_days, kwh):
    site = SiteController(tariff=DEAR_THEN_CHEAP, max_imbalance_amps=20)
    for day in range(past_days + 1):
        site.arrive("a", 8, day * DAY + 360, arrival=day * DAY, max_amps=16)
        site.replan()
        site.arrive("b", 8, day * DAY + 360, arrival=day * DAY + 240)
        site.replan()
        delivered = sum(site.depart(name, at=day * DAY + 360).kwh for name in "ab")
    assert delivered == pytest.approx(kwh, abs=0.2)


def test_a_driver_who_always_leaves_early_comes_to_be_served_first():
    site = SiteController(points=points(2, lines=[[1]]))
    for day in range(7):
        zero = day * DAY
        site.arrive("a", 8, zero + 900, arrival=zero)  # but leaves after 130 minutes
        site.arrive("b", 12, zero + 400, arrival=zero)
        site.replan()
        got = [site.depart(name, at=zero + leaves).kwh for name, leaves in (("a", 130), ("b", 400))]
        if day == 0:
            first = got
    assert (first[0] < 7, got) == (True, pytest.approx([8, 12], abs=0.11))  # b has a first charge


def test_like_cars_share_all_the_amps_if_no_further_event_comes():
    site = SiteController(max_amps=32, points=points(6, lines=[[1]]))
    for name in "abcde":
        site.arrive(name, 8, 240)
        site.replan(max_iterations=20)
    kwh = [site.state.kwh_by(stay, 240) for stay in site.state.stays]
    assert sum(kwh) == pytest.approx(32, abs=0.2)
    assert min(kwh) > 5.5
