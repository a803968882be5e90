"""What the gateway decides, with no sockets."""

import random

import pytest

from chargeplan.app.gateway.rules.fitting import Form, fitted, is_news
from chargeplan.app.gateway.rules.sending import FOR_GOOD, Standing, permits
from chargeplan.app.gateway.rules.skew import Skew
from chargeplan.app.ocpp.profiles import Connector
from chargeplan.solver.site.live.offers import amps_at, combined, joined

NOW = 30_000_000


def test_a_raise_waits_only_in_the_minutes_in_which_another_holds_too_much():
    points = {"a": Standing([(0, 10, 16)], [(0, 30, 16)]), "b": Standing([(5, 60, 16)], [(20, 25, 6)])}
    found = permits(points, 0)
    assert (found["a"].allowed, found["a"].must_lower) == ([(0, 10, 16)], True)
    assert (found["b"].allowed, found["b"].must_lower) == ([(5, 10, 16), (20, 25, 6), (30, 60, 16)], False)


def test_no_handover_is_sent_ahead_from_a_charger_whose_one_period_holds_for_good():
    points = {"a": Standing([(0, 10, 16)], [], takes_schedules=False), "b": Standing([(0, 10, 6), (10, 60, 22)], [])}
    assert [one.allowed for one in permits(points, 0).values()] == [[(0, FOR_GOOD, 16)], [(0, 60, 6)]]


def test_whichever_profiles_arrive_the_limits_never_add_up_to_more_than_the_fuse():
    draw, fuse, raises = random.Random(1), 32, 0

    def safe_plan():
        shares = [sorted(draw.choices(range(fuse + 1), k=3)) for _ in range(4)]
        amps = [[high - low for low, high in zip([0, *cuts], cuts, strict=False)] for cuts in shares]
        return [joined((10 * part, 10 * part + 10, amps[part][point]) for part in range(4)) for point in range(3)]

    for _ in range(60):
        may_hold, takes_schedules = [[], [], []], [draw.random() < 0.7 for _ in range(3)]
        for now in range(0, 40, 2):
            if now % 8 == 0:
                plan = safe_plan()
            standings = dict(enumerate(map(Standing, plan, may_hold, takes_schedules)))
            for point, permit in permits(standings, now).items():
                raises += amps_at(permit.allowed, now) > amps_at(may_hold[point], now)
                is_confirmed = draw.random() < 0.6
                may_hold[point] = permit.allowed if is_confirmed else combined(may_hold[point], permit.allowed, max)
            assert all(sum(amps_at(offers, minute) for offers in may_hold) <= fuse for minute in range(now, 50))
    assert raises > 300


def test_a_profile_that_was_cut_short_is_sent_again_in_time_and_not_sooner():
    offers = [(NOW + 10 * part, NOW + 10 * part + 10, 6 + part) for part in range(9)]
    form = Form(Connector(1, 7), "1.6", "A", most_periods=5)
    _, held = fitted(offers, form, NOW, is_running=False)
    assert held.offers == offers[:4]
    assert [minute for minute in range(37) if is_news(offers, form, held, NOW + minute)] == [35, 36]


@pytest.mark.parametrize(
    ("offsets", "skew"),
    [
        ([-2, 5, -60], 0),
        ([7200], 7200),
        ([-3601], -3601),
        ([-1.8e9], -1.8e9),
        ([-900, -500, -200], 0),  # a backlog
        ([-400, -402], -402),
        ([7200, 6000], 7200),
        ([7200, 1], 0),
    ],
)
def test_a_wrong_clock_is_told_from_a_backlog(offsets, skew):
    found = Skew()
    for minute, offset in enumerate(offsets):
        found.observe(1.8e9 + 60 * minute + offset, 1.8e9 + 60 * minute)
    assert found.seconds == skew
