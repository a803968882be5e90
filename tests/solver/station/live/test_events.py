from datetime import datetime

import pytest

from solver.inputs.errors import ConflictError, InvalidInputError, NotFoundError
from solver.stays.clock import at_wall_time
from tests.live import Controller


def test_a_car_that_finishes_early_lets_the_next_start(single):
    single.arrive("a", 120, 500)
    single.arrive("b", 60, 500)
    single.tick(20)
    single.amend("a", charging_minutes=20)
    assert single.periods == {"a": [(0, 20)], "b": [(20, 80)]}


def test_a_car_that_charges_slower_holds_up_the_next(single):
    single.arrive("a", 120, 500)
    single.arrive("b", 60, 500)
    single.tick(115)
    single.amend("a", charging_minutes=125)
    assert (single.periods, single.conflicts) == ({"a": [(0, 125)], "b": [(125, 185)]}, [])


def test_a_smaller_need_does_not_rewrite_the_past(single):
    single.arrive("a", 120, 500)
    single.tick(50)
    single.amend("a", charging_minutes=10)
    assert single.periods == {"a": [(0, 50)]}


def test_a_charged_car_that_needs_more_queues_for_it(single):
    single.arrive("a", 10, 500)
    single.arrive("b", 60, 500)
    single.tick(30)
    single.amend("a", charging_minutes=15)
    assert (single.periods["a"], single.plan.evs[0].state) == ([(0, 10), (70, 75)], "paused")


def test_a_car_that_leaves_early_frees_its_place_and_may_come_back(single):
    single.arrive("a", 120, 200, arrival=0)
    single.arrive("b", 60, 500)
    assert single.depart("a", at=30).periods == [(0, 30)]
    single.arrive("a", 50, 900, arrival=700)
    assert single.periods == {"b": [(30, 90)], "a": [(700, 750)]}


def test_events_that_are_sent_again_have_no_second_effect(single):
    first = single.arrive("a", 120, 200, arrival=0)
    assert (single.arrive("a", 120, 200, arrival=0), single.state.revision) == (first, 2)
    with pytest.raises(ConflictError, match="already parked"):
        single.arrive("a", 121, 200, arrival=0)
    gone = single.depart("a", at=30)
    single.arrive("a", 50, 900, arrival=700)
    settled = single.state
    assert single.depart("a", at=30) == single.arrive("a", 120, 200, arrival=0) == gone
    assert single.state == settled


def test_a_departure_of_an_unknown_car_changes_nothing(single):
    with pytest.raises(NotFoundError):
        single.depart("stranger", at=99)
    assert (single.state.now, single.state.revision) == (0, 1)


def test_late_events_are_taken_as_of_now(single):
    single.tick(100)
    single.tick(40)
    assert single.arrive("a", 30, 90, arrival=10).periods == [(100, 130)]
    single.tick(110)
    assert single.depart("a", at=101).periods == [(100, 110)]


def test_free_cars_get_a_line_until_the_station_is_full():
    station = Controller(lines=2, points_per_line=1)
    assert [station.arrive(name, 10, 99, connector_id=number).line for number, name in enumerate("ab", 1)] == [1, 2]
    with pytest.raises(ConflictError, match="full"):
        station.arrive("c", 10, 99)
    station.depart("a")
    with pytest.raises(ConflictError, match="connector 2"):
        station.arrive("c", 10, 99, connector_id=2)


def test_the_wall_clock_plans_from_the_next_whole_minute_and_takes_announcements():
    station = Controller(clock="wall")
    station.state = at_wall_time(station.state, datetime.fromisoformat("2027-03-01T12:00:30Z"))
    station.arrive("later", 30, "2027-03-01T18:00Z", arrival="2027-03-01T15:00Z")
    station.arrive("here", 30, "2027-03-01T18:00Z")
    assert [slot.start.strftime("%H:%M") for slot in station.plan.evs] == ["15:00", "12:01"]
    with pytest.raises(InvalidInputError, match="timestamps"):
        station.arrive("numbers", 30, 500)
    with pytest.raises(ConflictError):
        station.tick("2027-03-01T13:00Z")


def test_an_arrival_from_two_stays_back_is_old_news(single):
    for arrival in (0, 200):
        single.arrive("a", 60, arrival + 99, arrival=arrival)
        single.depart("a", at=arrival + 30)
    single.arrive("a", 60, 99, arrival=0)
    assert single.periods == {}


def test_a_returning_car_can_cancel_its_announced_stay():
    station = Controller(clock="wall")
    station.state = at_wall_time(station.state, datetime.fromisoformat("2027-03-01T08:00Z"))
    station.arrive("a", 30, "2027-03-01T18:00Z")
    station.depart("a")
    station.state = at_wall_time(station.state, datetime.fromisoformat("2027-03-01T09:00Z"))
    station.arrive("a", 30, "2027-03-02T18:00Z", arrival="2027-03-02T08:00Z")
    station.depart("a", at="2027-03-01T09:00Z")
    assert station.periods == {}


def test_a_clock_that_was_never_set_can_be_shown_west_of_greenwich():
    station = Controller(line_limits=[{"max_active": 1, "from": "2027-01-01T17:00-05:00"}])
    assert station.plan.now.timestamp() == 0


@pytest.mark.parametrize(("holds", "start"), [(True, 44), (False, 4)])
def test_in_a_rush_a_car_with_time_to_spare_leaves_its_place_to_one_in_a_hurry(holds, start):
    station = Controller(max_active=6, hold_in_rush=holds)
    for minute in range(4):
        station.arrive(str(minute), 300, 900, arrival=minute)
    assert station.arrive("relaxed", 300, 900, arrival=4).periods[0][0] == start
    assert station.arrive("hurried", 30, 40, arrival=5).periods == [(5, 35)]
