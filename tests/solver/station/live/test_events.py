import pytest

from chargeplan.solver.inputs.errors import ConflictError, InvalidInputError
from chargeplan.solver.station.live.events import RULES
from chargeplan.solver.station.live.views import slot_of
from chargeplan.solver.stays.clock import set_clock
from tests.support.live import ZERO, Controller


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
    assert single.periods_of(single.depart("a", at=30)) == [(0, 30)]
    single.arrive("a", 50, 900, arrival=700)
    assert single.periods == {"b": [(30, 90)], "a": [(700, 750)]}


def test_late_events_are_taken_as_of_now(single):
    single.tick(100)
    single.tick(40)
    assert single.periods_of(single.arrive("a", 30, 90, arrival=10)) == [(100, 130)]
    single.tick(110)
    assert single.periods_of(single.depart("a", at=101)) == [(100, 110)]


@pytest.mark.parametrize(
    ("minutes_ahead", "left", "told", "late", "missing"),
    [
        (500, 200, 200, 140, 30),
        (500, 100, 200, 40, 30),
        (190, 200, 200, 140, 20),
        (500, 50, 50, 0, 30),
        (1, 200, 200, 0, None),
    ],
)
def test_a_car_that_leaves_without_its_charge_was_late_until_then(single, minutes_ahead, left, told, late, missing):
    single.arrive("ahead", minutes_ahead, 900)
    single.arrive("a", 30, 60)
    single.tick(told)
    slot = slot_of(single.state, single.depart("a", at=left))
    assert (slot.tardiness_minutes, slot.missing_minutes) == (late, missing)


@pytest.mark.parametrize(
    ("changes", "end"),
    [
        ([(0, 3.7)], 600),
        ([(100, 3.7)], 500),
        ([(100, 3.7), (200, 7.4)], 350),
        ([(100, 14.8)], 200),
        ([(100, None), (100, 3.7)], 500),
    ],
)
def test_a_car_gets_its_energy_when_the_power_changes(open_station, changes, end):
    station = open_station(charger_kw=7.4, max_active=2)
    station.arrive("by energy", None, 900, energy_kwh=37)
    station.arrive("by minutes", 300, 900)
    for minute, kilowatts in changes:
        station.tick(minute)
        station.configure(charger_kw=kilowatts)
    assert station.periods == {"by energy": [(0, end)], "by minutes": [(0, 300)]}


def test_a_new_need_counts_what_was_charged_at_the_old_power(open_station):
    station = open_station(charger_kw=6)
    station.arrive("a", 300, 900)
    station.tick(100)
    station.configure(charger_kw=3)
    station.amend("a", energy_kwh=13)
    assert station.periods == {"a": [(0, 160)]}


def test_free_cars_get_a_line_until_the_station_is_full(open_station):
    station = open_station(lines=2, points_per_line=1)
    assert [station.arrive(name, 10, 99, connector_id=number).line for number, name in enumerate("ab", 1)] == [1, 2]
    with pytest.raises(ConflictError, match="full"):
        station.arrive("c", 10, 99)


def test_fewer_points_than_parked_cars_are_noted(single):
    for name in "ab":
        single.arrive(name, 10, 99)
    single.configure(points_per_line=1)
    assert single.plan.notes == ["line 1 has 2 cars parked, but 1 points: they stay, and it takes no more"]
    single.depart("a")
    assert "notes" not in single.plan.model_dump()


@pytest.mark.parametrize(
    ("more", "line"), [({}, 1), ({"can_switch_line": True}, 2), ({"line": 3}, 3), ({"charge_point_id": "other"}, 2)]
)
def test_a_connector_keeps_its_line_unless_it_can_switch(open_station, more, line):
    station = open_station(lines=3)
    station.arrive("first", 10, 99, connector_id=1)
    station.depart("first")
    station.arrive("busy", 100, 999, line=1)
    assert station.arrive("second", 10, 99, connector_id=1, **more).line == line


def test_the_wall_clock_plans_from_the_next_whole_minute_and_takes_announcements():
    station = Controller(clock="wall")
    station.arrive("later", 30, 600, announced=180)
    station.arrive("here", 30, 600)
    assert (station.periods, station.minute(station.plan.now)) == ({"later": [(180, 210)], "here": [(0, 30)]}, -1)
    with pytest.raises(ConflictError):
        set_clock(station.state, ZERO)
    station.is_wall = False
    with pytest.raises(InvalidInputError, match="timestamps"):
        station.arrive("numbers", 30, 500)


def test_a_clock_that_was_never_set_can_be_shown_west_of_greenwich():
    setup = Controller().setup(
        {
            "max_active": 1,
            "lines": 1,
            "max_imbalance": 1,
            "clock": "manual",
            "line_limits": [{"max_active": 1, "from": "2027-01-01T17:00-05:00"}],
        }
    )
    assert RULES.open(setup).show(0).timestamp() == 0


def rush(open_station, **config):
    station = open_station(max_active=6, **config)
    for minute in range(4):
        station.arrive(str(minute), 300, 900, arrival=minute)
    station.arrive("relaxed", 300, 900, arrival=4)
    return station


@pytest.mark.parametrize(("holds", "start"), [(True, 44), (False, 4)])
def test_in_a_rush_a_car_with_time_to_spare_leaves_its_place_to_one_in_a_hurry(open_station, holds, start):
    station = rush(open_station, hold_in_rush=holds)
    station.arrive("hurried", 30, 40, arrival=5)
    assert (station.periods["relaxed"][0][0], station.periods["hurried"]) == (start, [(5, 35)])


@pytest.mark.parametrize(("change", "start"), [({"due": 364}, 34), ({"charging_minutes": 830}, 37), ({"due": 340}, 6)])
def test_a_hold_takes_at_most_half_of_the_time_that_is_spare_now(open_station, change, start):
    station = rush(open_station)
    station.tick(6)
    station.amend("relaxed", **change)
    assert station.periods["relaxed"][0][0] == start


def test_a_hold_does_not_push_a_car_behind_a_cut(open_station):
    station = rush(open_station, line_limits=[{"max_active": 0, "from": 310, "until": 800}])
    assert station.periods["relaxed"] == [(4, 304)]


@pytest.mark.parametrize("change", [{"hold_in_rush": False}, {"solver": {"algorithm": "edt"}}])
def test_turning_holds_off_releases_a_held_car(open_station, change):
    station = rush(open_station)
    station.tick(6)
    station.configure(**change)
    assert station.periods["relaxed"] == [(6, 306)]


def test_a_need_that_is_raised_and_taken_back_leaves_no_lateness(single):
    single.arrive("a", 60, 60)
    single.tick(100)
    single.amend("a", charging_minutes=70)
    single.amend("a", charging_minutes=60)
    assert (single.periods["a"], single.state.objective) == ([(0, 60)], 0)


def test_an_ended_stays_arrival_is_known_again_after_its_line_has_gone(open_station):
    station = open_station(lines=3)
    station.arrive("a", 60, 60, arrival=0, line=3)
    station.depart("a", at=70)
    station.configure(lines=2)
    station.arrive("a", 60, 60, arrival=0, line=3)
    assert station.periods == {}
