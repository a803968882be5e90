from datetime import timedelta

import pytest

from chargeplan.solver.inputs.errors import ConflictError, InvalidInputError, NotFoundError
from chargeplan.solver.inputs.times import EPOCH
from chargeplan.solver.station.live.events import RULES
from chargeplan.solver.stays.messages import Departure
from tests.support.live import Controller


@pytest.fixture
def wall():
    station = Controller(clock="wall")
    station.tick(100)
    return station


def stay_once(station, arrival=0, departure=30, **more):
    station.arrive("van", 60, 900, arrival=arrival, **more)
    return station.depart("van", at=departure)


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
    assert single.state.revision == 1


def test_an_arrival_from_two_stays_back_is_old_news(single):
    first, _ = stay_once(single), stay_once(single, 200, 230)
    assert (single.arrive("van", 60, 900, arrival=0), single.periods) == (first, {})


@pytest.mark.parametrize(("real", "periods"), [(95, [(100, 130)]), (120, [(120, 150)]), (102, [(102, 132)])])
def test_the_real_arrival_takes_over_an_announcement(wall, real, periods):
    wall.arrive("van", 30, 900, announced=101)
    wall.arrive("van", 30, 900, arrival=real, transaction_id=7)
    wall.arrive("van", 30, 900, announced=101)
    assert (wall.periods, wall.state.stays[0].transaction_id, wall.ended) == ({"van": periods}, 7, {})


def test_a_car_that_came_as_announced_keeps_what_it_has_charged(wall):
    wall.arrive("van", 30, 900, announced=110)
    wall.tick(120)
    wall.arrive("van", 40, 900, arrival=108)
    assert wall.periods == {"van": [(110, 150)]}


def test_a_cancelled_announcement_does_not_swallow_the_real_arrival(wall):
    stay_once(wall)
    wall.arrive("van", 30, 2000, announced=1000)
    wall.depart("van", at=100)
    assert wall.periods == {}
    wall.arrive("van", 30, 2000, arrival=105)
    assert wall.periods == {"van": [(105, 135)]}


def test_a_departure_that_overtakes_its_arrival_is_refused_until_that_has_come(single):
    stay_once(single)
    single.tick(1500)
    with pytest.raises(NotFoundError, match="send its arrival first"):
        single.depart("van", at=1495)
    stay_once(single, 1480, 1495)
    assert (single.periods, len(single.ended)) == ({}, 2)


def test_a_departure_from_a_charger_that_has_lost_the_date_is_taken_as_of_now(wall):
    def depart():
        return wall.take(RULES.depart(wall.state, Departure(id="van", at=EPOCH + timedelta(seconds=9)), wall.past))

    stay_once(wall)
    wall.arrive("van", 60, 900, arrival=100)
    assert (depart().serial, depart().serial, wall.periods) == (2, 2, {})
    wall.arrive("van", 60, 900, arrival=110)
    with pytest.raises(InvalidInputError, match="without `at`"):  # a repeat, or the same charger once more?
        depart()
    assert wall.depart("van").serial == 3


@pytest.mark.parametrize("at", [20, 50])
def test_a_departure_from_before_the_parked_stay_is_refused_with_advice_that_works(single, at):
    stay_once(single)
    single.arrive("van", 60, 900, arrival=100)
    with pytest.raises(InvalidInputError, match="without `at`"):
        single.depart("van", at=at)
    assert (single.depart("van").serial, single.periods) == (2, {})


@pytest.mark.parametrize(("arrival", "departure", "again"), [(5, 30, 5), (5.2, 5.4, 5.2), (5, 5, 5), (5, 30, 5.01)])
def test_an_old_arrival_with_a_new_transaction_is_the_old_stay(single, arrival, departure, again):
    gone = stay_once(single, arrival, departure, transaction_id=1)
    assert (single.arrive("van", 60, 900, arrival=again, transaction_id=2), single.periods) == (gone, {})


def test_a_parked_car_takes_the_newest_transaction(single):
    for transaction in (1, 2, 1):
        single.arrive("van", 60, 900, arrival=0, transaction_id=transaction)
    assert [stay.transaction_id for stay in single.state.stays] == [2]


def test_an_arrival_at_the_very_time_of_the_last_departure_is_a_new_stay(single):
    stay_once(single, 0, 30)
    single.arrive("van", 60, 900, arrival=30)
    assert (single.depart("van", at=30).serial, single.periods) == (1, {"van": [(30, 90)]})


def test_a_transaction_settles_which_stay_a_departure_ends(single):
    single.arrive("van", 60, 900, arrival=30, transaction_id=2)
    with pytest.raises(NotFoundError):
        single.depart("van", at=30, transaction_id=1)
    assert single.arrive("van", 60, 900, arrival=0, transaction_id=1).departed is not None
    assert (single.depart("van", at=30, transaction_id="1").serial, list(single.periods)) == (2, ["van"])


@pytest.mark.parametrize("is_parked", [True, False])
def test_three_stays_within_a_minute_are_told_apart(single, is_parked):
    first, _ = stay_once(single, 5.1, 5.2), stay_once(single, 5.3, 5.4)
    single.arrive("van", 60, 900, arrival=5.5)
    if not is_parked:
        single.depart("van", at=5.6)
    settled = single.state
    assert (single.depart("van", at=5.2), single.arrive("van", 60, 900, arrival=5.1)) == (first, first)
    assert (single.state, bool(single.periods)) == (settled, is_parked)


def test_arrivals_with_no_time_are_told_apart_by_their_transaction(single):
    for transaction in (1, 2):
        single.arrive("van", 60, 900, transaction_id=transaction)
        single.depart("van")
    assert (single.arrive("van", 60, 900, transaction_id=1).serial, single.periods) == (1, {})


def test_an_arrival_that_was_stamped_ahead_is_corrected_by_sending_it_again(wall):
    wall.arrive("van", 30, 900, announced=220)
    wall.arrive("van", 30, 900, arrival=100)
    assert wall.periods == {"van": [(100, 130)]}


def test_an_earlier_time_for_a_parked_car_is_refused_with_advice_that_works(single):
    single.arrive("van", 30, 900, arrival=120)
    with pytest.raises(ConflictError, match="PATCH it as the car's arrival"):
        single.arrive("van", 30, 900, arrival=5, replace=True)
    single.amend("van", arrival=single.happens(5))
    assert single.arrive("van", 30, 900, arrival=5).arrival == single.zero + 5


@pytest.mark.parametrize("successor", ["taxi", "van"])
def test_replace_ends_the_stay_whose_departure_was_lost(single, successor):
    single.arrive("van", 120, 900, arrival=0, connector_id=1)
    with pytest.raises(ConflictError, match='"replace": true'):
        single.arrive(successor, 30, 900, arrival=50, connector_id=1)
    single.arrive(successor, 30, 900, arrival=50, connector_id=1, replace=True)
    late = single.depart("van", at=40), single.arrive("van", 120, 900, arrival=0, connector_id=1, replace=True)
    assert ([single.periods_of(stay) for stay in late], single.periods) == ([[(0, 50)]] * 2, {successor: [(50, 80)]})


def test_a_late_arrival_does_not_replace_the_car_that_came_after_it(single):
    single.arrive("taxi", 30, 900, arrival=50, connector_id=1)
    missed = single.arrive("van", 120, 900, arrival=0, connector_id=1, replace=True)
    assert (missed.state(50), single.depart("van", at=40).serial, list(single.periods)) == ("departed", 2, ["taxi"])


def test_an_announcement_replaces_nobody(wall):
    wall.arrive("van", 120, 900, connector_id=1)
    with pytest.raises(ConflictError, match="when that stay has ended"):
        wall.arrive("taxi", 30, 900, announced=300, connector_id=1, replace=True)


def test_connectors_are_numbered_within_each_charge_point(single):
    for name in "ab":
        single.arrive(name, 30, 900, charge_point_id=name, connector_id=1)
    with pytest.raises(ConflictError, match="connector 1 of charge point 'b' is taken"):
        single.arrive("c", 30, 900, charge_point_id="b", connector_id=1)


@pytest.mark.parametrize("transaction", [1, 2, 3])
def test_a_departure_may_name_any_transaction_that_the_stay_has_had(single, transaction):
    for given in (1, 2):
        single.arrive("van", 60, 900, arrival=10, transaction_id=given)
    single.amend("van", transaction_id=3)
    assert (single.depart("van", at=20, transaction_id=transaction).serial, single.periods) == (1, {})


def test_a_departure_from_a_fast_clock_does_not_swallow_the_next_arrival(wall):
    wall.arrive("van", 60, 900, arrival=40)
    early = Departure(id="van", at=wall.time(104))
    wall.take(RULES.depart(wall.state, early, wall.past))
    wall.arrive("van", 60, 900, arrival=101)
    wall.take(RULES.depart(wall.state, early, wall.past))
    assert wall.periods == {"van": [(101, 161)]}


@pytest.mark.parametrize("now", [100, 230])
def test_a_cancelled_announcement_is_refused_with_advice_that_works(wall, now):
    wall.arrive("van", 30, 900, announced=220)
    wall.depart("van")
    wall.tick(now)
    with pytest.raises(ConflictError, match=r'cancelled.*"replace": true'):
        wall.arrive("van", 30, 900, announced=220)
    assert wall.arrive("van", 30, 900, announced=220, replace=True).departed is None
