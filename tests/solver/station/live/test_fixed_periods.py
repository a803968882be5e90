import pytest

from chargeplan.solver.inputs.errors import InvalidInputError
from tests.support.live import cut


def test_a_fixed_car_is_not_moved_forward_and_others_go_around_it(single):
    single.arrive("first", 60, 60)
    single.arrive("offline", 120, 900)
    single.fix("offline", (60, 180))
    single.depart("first", at=10)
    single.arrive("short", 50, 900)
    single.arrive("long", 51, 900)
    assert single.periods == {"offline": [(60, 180)], "short": [(10, 60)], "long": [(180, 231)]}


@pytest.mark.parametrize(
    ("on_conflict", "periods", "conflicts"),
    [("report", [(0, 100)], [("line_full", 20, 50, [1])]), ("pause", [(0, 20), (50, 130)], [])],
)
def test_a_running_car_gives_way_to_a_fixed_one_or_is_reported(open_station, on_conflict, periods, conflicts):
    station = open_station(on_conflict=on_conflict)
    station.arrive("running", 100, 900)
    station.arrive("offline", 30, 900)
    station.tick(5)
    station.fix("offline", (20, 50))
    assert (station.periods, station.conflicts) == ({"running": periods, "offline": [(20, 50)]}, conflicts)


def test_a_fixed_car_cannot_be_paused_so_a_cut_is_reported(open_station):
    station = open_station(on_conflict="pause")
    station.arrive("offline", 100, 900)
    station.tick(5)
    station.fix("offline", (0, 100))
    station.configure(line_limits=[cut(0, 20, 30)])
    assert (station.periods, station.conflicts) == ({"offline": [(0, 100)]}, [("line_limit", 20, 30, [1])])


def test_what_a_fixed_car_lacks_is_shown_and_planned_once_it_is_reached_again(single):
    single.arrive("a", 100, 900)
    single.tick(10)
    single.fix("a")
    single.tick(30)
    (slot,) = single.plan.evs
    assert (single.periods, slot.state, slot.missing_minutes) == ({"a": [(0, 10)]}, "paused", 90)
    single.amend("a", fixed_periods=None)
    assert (single.periods, single.plan.evs[0].fixed_periods) == ({"a": [(0, 10), (30, 120)]}, None)


def test_the_same_periods_again_are_no_news(single):
    single.arrive("a", 100, 900)
    single.fix("a", (0.5, 19.5), (19.7, 30), (50, 60))
    settled = single.state
    single.fix("a", (0.5, 19.5), (19.7, 30), (50, 60))
    assert (single.state, single.periods) == (settled, {"a": [(0, 30), (50, 60)]})


@pytest.mark.parametrize(
    ("periods", "field"), [([(9, 9)], r"\[0\].end"), ([(0, 9), (8, 20)], r"\[1\].start"), ([(0, 10**7)], r"\[0\].end")]
)
def test_periods_that_no_charger_could_hold_are_refused(single, periods, field):
    single.arrive("a", 100, 900)
    with pytest.raises(InvalidInputError, match=field):
        single.fix("a", *periods)


def test_what_a_charger_held_before_the_car_came_is_not_its_charge(single):
    single.arrive("a", 45, 900, arrival=100)
    single.tick(101)
    single.fix("a", (0, 60), (70, 115))
    assert (single.periods["a"], single.state.parked("a").missing_minutes) == ([(100, 115)], 30)
