import json

import pytest

from tests.support.reading import CARS, EXPECTED, cars, refusal, with_need


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("energymwh", "0.0111", "0.00185"),
        ("ENERGYMWH", "0.0111", "0.00185"),
        ("energykwh", "11.1", "1.85"),
        ("consumwh", "11100", "1850"),
        ("verbruikwh", "11100", "1850"),
        ("Verbruik Wh", "11100", "1850"),
        ("Energy;Unit", "11.1;kWh", "0.00185;MWh"),
        ("Energy;Currency unit;Energy unit", "11100;EUR;Wh", "1.85;EUR;kWh"),
        ("Energy (kWh);Price;Unit", "11.1;80;MWh", "1.85;80;MWh"),
        ("Meter start;Meter stop;Unit", "1;1.0111;MWh", "900;2750;Wh"),
        ("Energy (Wh)", "11.100", "1.850"),
        ("Energy (Wh);Latitude", "11.100;59.9139", "1.850;59.9139"),
        ("Energy", "11,100 Wh", "1,850Wh"),
        ("Energy (Wh)", "11100.000", "1850.000"),
        ("Charging time (s)", "10.800", "1.800"),
        ("Charging time;Unit", "3;h", "1800;s"),
        ("Charging time (dd:hh:mm)", "00:03:00", "00:00:30"),
        ("Charging time", "0:03:00:00", "0:00:30:00"),
        ("chargingtimehours", "3", "0.5"),
        ("CHARGINGTIMESEC", "10800", "1800"),
        ("chargingtimemmss", "180:00", "30:00"),
    ],
)
def test_a_need_is_read_in_the_unit_that_the_file_gives(name, first, second):
    assert cars(with_need(name, first, second)) == EXPECTED


def test_thousands_of_watt_hours_are_no_decimals_where_commas_part_the_cells():
    assert cars(with_need("Energy (Wh)", "11.100", "1.850").replace(";", ",")) == EXPECTED
    assert refusal(with_need("Energy (Wh)", "500.000", "900.000").replace(";", ","))[0].field == "decimal"


def test_a_unit_that_runs_together_with_its_name_counts_among_plain_minutes():
    assert cars("arrival,due,chargingtimehours\n0,600,2") == [("car-1", 0, 600, 120)]


def test_an_object_may_hold_a_value_and_its_unit():
    amounts = [(805, "min", 0.0111, "MWh"), (12, "h", 1850, "Wh")]
    records = [
        {"id": car[0], "start": car[1], "duration": {"value": a, "unit": b}, "energy": {"value": c, "unit": d}}
        for car, (a, b, c, d) in zip(CARS, amounts, strict=True)
    ]
    assert cars(json.dumps(records)) == EXPECTED


def test_a_unit_that_is_not_known_makes_a_bad_row():
    assert "'40 MJ'" in refusal(with_need("Energy;Energy unit", "40;MJ", "1.85;kWh"))[1].message
