import pytest

from tests.support.live import cut

WEEK = [cut(0, start, start + 5) for start in range(235, 7 * 1440, 240)]


@pytest.fixture
def running(open_station):
    station = open_station(on_conflict="pause")
    station.arrive("a", 300, 340)
    station.tick(1)
    return station


def test_a_cut_that_is_moved_moves_the_pause(running):
    running.configure(line_limits=[cut(0, 30, 60)])
    assert running.periods == {"a": [(0, 30), (60, 330)]}
    running.tick(10)
    running.configure(line_limits=[cut(0, 270, 300)])
    assert running.periods == {"a": [(0, 270), (300, 330)]}


def test_a_cut_that_is_withdrawn_is_undone_though_another_car_was_to_go_between(running):
    running.amend("a", due=900)
    running.configure(line_limits=[cut(0, 30, 60)])
    running.arrive("b", 40, 100)
    running.replan()
    assert running.periods == {"a": [(0, 30), (100, 370)], "b": [(60, 100)]}
    running.configure(line_limits=[])
    assert running.periods == {"a": [(0, 300)], "b": [(300, 340)]}


def test_a_cut_that_ends_early_lets_the_car_resume_at_once(running):
    running.configure(line_limits=[cut(0, 30, 600)])
    running.tick(40)
    running.configure(line_limits=[])
    assert running.periods == {"a": [(0, 30), (40, 310)]}


def test_a_car_resumes_after_each_cut(running):
    running.amend("a", charging_minutes=800)
    running.configure(line_limits=WEEK)
    expected = {"a": [(0, 235), (240, 475), (480, 715), (720, 815)]}
    for minute in (1, 237, 240, 500):
        running.tick(minute)
        running.amend("a", weight=minute + 1)
        running.replan()
        assert (running.periods, running.conflicts) == (expected, [])


def test_cuts_that_repeat_pause_no_more_cars_than_they_must(open_station):
    station = open_station(on_conflict="pause", max_active=3)
    for name, due in (("a", 800), ("b", 9000), ("c", 800)):
        station.arrive(name, 800, due)
    station.tick(1)
    station.configure(line_limits=[limit | {"max_active": 2} for limit in WEEK])
    assert {name: len(periods) for name, periods in station.periods.items()} == {"a": 1, "b": 4, "c": 1}


def test_cars_that_support_each_other_all_resume_after_each_cut(open_station):
    station = open_station(on_conflict="pause", lines=3, max_active=4, max_imbalance=0.25)
    for number in range(12):
        station.arrive(str(number), 500, 9000, line=1 + number % 3)
    station.tick(1)
    station.configure(line_limits=WEEK)
    assert set(map(tuple, station.periods.values())) == {((0, 235), (240, 475), (480, 510))}


@pytest.mark.parametrize(
    ("on_conflict", "due", "periods"),
    [
        ("pause", 400, [(0, 235), (240, 305)]),
        ("pause", 20_000, [(10_080, 10_380)]),
        ("report", 400, [(10_080, 10_380)]),
    ],
)
def test_a_new_car_is_planned_through_cuts_only_where_it_may_pause_and_would_be_late(
    open_station, on_conflict, due, periods
):
    station = open_station(on_conflict=on_conflict, line_limits=WEEK)
    assert station.periods_of(station.arrive("a", 300, due)) == periods


def test_a_gap_of_a_minute_or_two_is_not_worth_resuming_for(running):
    running.configure(line_limits=[cut(0, 30, 60), cut(0, 62, 90)])
    assert running.periods == {"a": [(0, 30), (90, 360)]}
