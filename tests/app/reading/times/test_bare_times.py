import pytest

from tests.support.reading import cars, refusal


def times(content, **options):
    return [f"{arrival:%d %H:%M} {due:%d %H:%M}" for _, arrival, due, _ in cars(content, **options)]


def export(start, end):
    return f"Date;Start;End;kWh\n2027-03-13;{start};{end};5"


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ("08.30", "17.45", "13 08:30 13 17:45"),
        ("8,30", "17,45", "13 08:30 13 17:45"),
        ("0830", "1145", "13 08:30 13 11:45"),
        ("083000", "174500", "13 08:30 13 17:45"),
        ("2230", "15", "13 22:30 14 00:15"),
        ("8", "17", "13 08:00 13 17:00"),
    ],
)
def test_numbers_beside_a_date_are_times_of_day(start, end, expected):
    assert times(export(start, end)) == [expected]


@pytest.mark.parametrize(
    ("start", "end", "form"),
    [("8.5", "11", "hours"), ("8.3", "11", "clock"), ("830", "1100", "clock"), ("510", "660", "minutes")],
)
def test_numbers_that_could_be_meant_in_two_ways_are_asked_about_with_the_rest(start, end, form):
    assert [fault.field for fault in refusal(export(start, end), timezone=None)] == ["time_format", "timezone"]
    assert times(export(start, end), time_format=form) == ["13 08:30 13 11:00"]


def test_a_chosen_column_gets_the_date_too():
    content = export("08.30", "17.45").replace("Start;End", "In;Out")
    assert times(content, column=["arrival=In", "due=Out"]) == ["13 08:30 13 17:45"]


@pytest.mark.parametrize(
    ("content", "options", "minutes"),
    [
        ("start,end,kWh\n830,1745,5", {}, (830, 1745)),
        ("start,end,kWh\n0830,1745,5", {}, (510, 1065)),
        (export(510, 3000), {"time_format": "plain"}, (510, 3000)),
    ],
)
def test_without_dates_only_a_leading_zero_makes_a_time_of_day(content, options, minutes):
    assert cars(content, **options)[0][1:3] == minutes


@pytest.mark.parametrize(
    "content", ["Date;Start;End;kWh\n20270313;8;10;5", "Date;Start;Connection time;kWh\n2027-03-13;08.00;2:00;5"]
)
def test_neither_a_packed_date_nor_a_duration_hides_the_times_of_day(content):
    assert times(content) == ["13 08:00 13 10:00"]
