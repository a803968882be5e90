import pytest

from tests.support.reading import EXPECTED, cars, refusal, table

COLUMNS = {
    "day": ("2027-03-13", "2027-03-14"),
    "in": ("18:05", "00:00"),
    "out": ("07:30", "12:00"),
    "start": ("2027-03-13 18:05", "2027-03-14 00:00"),
    "end": ("2027-03-14 07:30", "2027-03-14 12:00"),
    "length": ("13:25:00", "12:00:00"),
    "charging": ("19:00", "01:00"),
    "bill": ("2027-04-13", "2027-04-14"),
    "timed_bill": ("2027-04-13 07:30", "2027-04-14 12:00"),
}


def export(header, contents):
    rows = zip(*(COLUMNS[name] for name in contents.split()), ("11.1", "1.85"), strict=True)
    return table(f"id;{header};kWh", *map(";".join, rows))


@pytest.mark.parametrize(
    ("header", "contents"),
    [
        ("Date;Start;Connection time", "day in length"),
        ("Date;Start;End;Connection time", "day in out length"),
        ("Date;Start;Disconnect time;Connection time", "day in out length"),
        ("Date;Connection time;Disconnect time", "day in out"),
        ("Date;Connection time;Charging start;Disconnect time", "day in charging out"),
        ("Date;Connection time;Duration", "day in length"),
        ("Start;End;Due date", "start end bill"),
        ("Start;End;Due date", "start end timed_bill"),
        ("Date;Start;End;Due date", "day in out bill"),
        ("Start;Due;End", "start end timed_bill"),
    ],
)
def test_a_time_is_told_from_a_duration_and_from_the_day_to_pay(header, contents):
    assert cars(export(header, contents)) == EXPECTED


def test_among_plain_minutes_a_connection_time_is_the_stay():
    assert cars("start,connection_time,kWh\n100,60,3.7") == [("car-1", 100, 160, 60)]


@pytest.mark.parametrize(
    ("header", "contents"), [("Connection time;End", "length end"), ("Date;Connection time;End", "day in out")]
)
def test_a_connection_time_that_could_be_either_is_asked_about(header, contents):
    assert "when a car came, or how long it stayed" in refusal(export(header, contents))[0].message
