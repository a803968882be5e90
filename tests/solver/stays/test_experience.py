import pytest

from chargeplan.solver.inputs.times import DAY
from chargeplan.solver.site.live.stay import SiteStay
from chargeplan.solver.stays.experience import Experience


def stay(arrival, stated_minutes=480, stated_kwh=20, overstay=0, took=None, id="x", **more):
    due = arrival + stated_minutes
    ended = {"departed": due + overstay, "kwh": took or stated_kwh, "stopped_at": 0}
    fields = {"id": id, "serial": 0, "weight": 1, "fingerprint": ""}
    return SiteStay(arrival=arrival, due=due, energy_kwh=stated_kwh, **fields | ended | more)


def parked(arrival, **more):
    return stay(arrival, **more | {"departed": None, "stopped_at": None})


def test_with_too_little_history_drivers_are_believed():
    assert Experience([stay(0, overstay=-100)] * 9).outcomes(parked(DAY), DAY, 0) is None


def test_a_car_is_judged_by_those_that_stated_the_same():
    leave_early = [stay(day * DAY, 480, 20, overstay=-120, took=10) for day in range(6)]
    stay_on = [stay(day * DAY, 240, 8, overstay=60) for day in range(6)]
    outcomes = Experience(leave_early + stay_on).outcomes(parked(9 * DAY), 9 * DAY, 0)
    assert (set(outcomes.departure), set(outcomes.need)) == ({9 * DAY + 360}, {10})


def test_outcomes_that_the_car_has_outlasted_are_ruled_out():
    known = Experience([stay(0, overstay=-120, took=10)] * 10 + [stay(0, overstay=60, took=15)])
    assert set(known.outcomes(parked(DAY), DAY + 400, 0).departure) == {DAY + 540}
    assert set(known.outcomes(parked(DAY), DAY, 12).need) == {15}
    assert known.outcomes(parked(DAY), DAY, 16) is None


def test_a_car_that_left_still_drawing_does_not_teach_that_it_needed_less():
    known = Experience([stay(0, took=5, stopped_at=None, read_kwh=5)] * 10)
    assert set(known.outcomes(parked(DAY), DAY, 0).need) == {20}


@pytest.mark.parametrize(("mornings", "evenings"), [(8, 20), (1, 2)])
def test_the_cars_to_come_are_those_of_the_days_that_began_like_today(mornings, evenings):
    def day(number, early, late):
        return [stay(number * DAY + 480 + n) for n in range(early)] + [
            stay(number * DAY + 1080 + n) for n in range(late)
        ]

    past = [one for number in range(10) for one in (day(number, 8, 20) if number % 2 else day(number, 1, 2))]
    today = [parked(10 * DAY + 480 + n) for n in range(mornings)]
    expected = Experience(past).expected(today, 10 * DAY + 500, until=11 * DAY)
    assert [one.stay.arrival + one.shift - 10 * DAY for one in expected] == list(range(1080, 1080 + evenings))


def test_with_no_past_day_the_unused_places_are_guessed_to_fill():
    today, known = [parked(600 + 60 * n) for n in range(6)], Experience([])
    assert known.expected(today, 900, until=2000) is None
    assert [len(known.guessed(today[:seen], 900, places=30)) for seen in (4, 6)] == [0, 24]
