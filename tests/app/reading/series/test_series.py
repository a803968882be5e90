import json
from datetime import datetime

import pytest

from chargeplan.app.reading.options import JobOptions
from chargeplan.app.reading.reader import read_request
from chargeplan.app.reading.site_reader import SiteFiles
from chargeplan.solver.inputs.errors import InvalidInputError
from tests.support.reading import saved_workbook

CARS = b"arrival,due,kWh\n2027-03-13 00:00,2027-11-01 00:00,5"
NOON = int(datetime.fromisoformat("2027-03-13T12:00+01:00").timestamp())


def read(name, *contents, cars=CARS, **options):
    files = SiteFiles(**{name: [one.encode() if isinstance(one, str) else one for one in contents]})
    return read_request(cars, JobOptions(**{"max_amps": 25, "timezone": "Europe/Oslo"} | options), files=files)


def prices(*contents, **options):
    return [(step.since, step.price) for step in read("tariff", *contents, **options).request.site.tariff]


def refusal(name, content, **options):
    with pytest.raises(InvalidInputError) as raised:
        read(name, content, **options)
    return str(raised.value)


def at(*texts):
    return [datetime.fromisoformat(f"2027-{text}") for text in texts]


@pytest.mark.parametrize(
    "content",
    [
        "from,price\n2027-03-13 12:00,0.25\n2027-03-13 13:00,-0.01",
        "2027-03-13 12:00;0,25 €\n2027-03-13 13:00;-0,01 €",
        "Prices\n\nDatum von;Datum bis;Land [€/MWh]\n13.03.2027 12:00;13.03.2027 13:00;250,00\n"
        "13.03.2027 13:00;13.03.2027 14:00;-10,00\n13.03.2027 14:00;13.03.2027 15:00;-\nAverage;;120".encode("utf-16"),
        "MTU,Day-ahead Price [EUR/MWh]\n"
        "13.03.2027 12:00 - 13.03.2027 13:00,250\n13.03.2027 13:00 - 13.03.2027 14:00,-10",
        "from,price\n,EUR/MWh\n2027-03-13 12:00,250\n2027-03-13 13:00,-10",
        "Date;Hours;Pris (øre/kWh)\n2027-03-13;12 - 13;25\n2027-03-13;13 - 14;-1",
        "valid_to,valid_from,p/kWh\n2027-03-13T13:00Z,2027-03-13T12:00Z,-1\n2027-03-13T12:00Z,2027-03-13T11:00Z,25",
        json.dumps({"unix_seconds": [NOON, NOON + 3600], "price": [250, -10], "unit": "EUR / MWh"}),
        json.dumps({"data": [
            {"start_timestamp": NOON * 1000, "marketprice": 250, "unit": "Eur/MWh"},
            {"start_timestamp": (NOON + 3600) * 1000, "marketprice": -10, "unit": "Eur/MWh"},
        ]}),
        saved_workbook([["Time", "Price"], [datetime(2027, 3, 13, 12), 0.25], [datetime(2027, 3, 13, 13), -0.01]]),
    ],
    ids=range(10),
)  # fmt: skip
def test_a_tariff_reads_alike_however_it_is_saved(content):
    assert prices(content) == list(zip(at("03-13T12:00+01:00", "03-13T13:00+01:00"), (0.25, -0.01), strict=True))


@pytest.mark.parametrize(
    "content", ["time,price\n22:00-06:00,0.1\n06:00-22:00,0.3\n00:00-06:00,0.1", "hour,price\n0,0.1\n6,0.3\n22,0.1"]
)
def test_times_of_day_make_a_daily_tariff(content):
    assert [(f"{since:%H:%M}", price) for since, price in prices(content)] == [
        ("00:00", 0.1),
        ("06:00", 0.3),
        ("22:00", 0.1),
    ]


@pytest.mark.parametrize("order", [1, -1])
def test_the_hour_that_comes_twice_is_told_by_the_order_of_the_rows(order):
    rows = [f"2027-10-31 0{hour}:00,{price}" for price, hour in enumerate((1, 2, 2, 3))]
    times = at("10-31T01:00+02:00", "10-31T02:00+02:00", "10-31T02:00+01:00", "10-31T03:00+01:00")
    assert prices("\n".join(["from,price", *rows[::order]])) == list(zip(times, range(4), strict=True))


def test_the_hour_that_is_skipped_may_stand_empty():
    content = "from,price\n2027-03-28 01:00,1\n2027-03-28 02:00,\n2027-03-28 03:00,2"
    assert [since for since, _ in prices(content)] == at("03-28T01:00+01:00", "03-28T03:00+02:00")


def test_files_are_joined_and_cars_with_no_dates_begin_on_the_first_day():
    days = ("from,price\n2027-03-14 01:00,2", "from,price\n2027-03-13 12:00,1")
    assert prices(*days, cars=b"arrival,due,kWh\n0,2000,5") == [(720, 1), (1500, 2)]


@pytest.mark.parametrize(
    ("content", "options", "amps"),
    [
        ("time,L2 (A),L1 (A),L3 (A),Total kW\n00:00,2,1,3,1.4\n12:00,0,0,0,0", {}, [1, 2, 3]),
        ("time,amps\n00:00,10\n12:00,0", {}, 10),
        ("Zeit;Leistung [kW]\n00:00;6,9\n12:00;-3", {}, 10),
        ("time,Consumption (kWh)\n00:00,1.725\n00:15,0", {}, 10),
        ("time,building\n00:00,6900\n12:00,0", {"base_load_unit": "w"}, 10),
        ("time,flats (A),lift (A)\n00:00,4,5\n12:00,0,0", {"column": ["base_load=lift (A)"]}, 5),
        (json.dumps([{"from": "00:00", "amps": [1, 2, 3]}, {"from": "12:00", "amps": [0, 0, 0]}]), {}, [1, 2, 3]),
    ],
)
def test_a_base_load_becomes_amps_on_each_line(content, options, amps):
    first, second = read("base_load", content, **options).request.site.base_load
    assert (first.amps, second.amps in (0, [0, 0, 0])) == (amps, True)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("tariff", "from,price\n00:00,95\n01:00,80", "price_unit: prices such as 88"),
        ("tariff", "from,NO1,NO2\n00:00,1,2", "give price=NAME"),
        ("tariff", "from,price\n00:00,1\n01:00,dear", "tariff: row 3: price 'dear' is not a number"),
        ("tariff", "from,price\n00:00,1\n01:00,0.5-", "tariff: row 3: price '0.5-' is not a number"),
        ("tariff", "from,price\n00:00,0,25\n01:00,0,3", "tariff: row 2: has 3 cells"),
        ("tariff", "from,price\n00:00,1\n00:00,2", "two different values for 00:00"),
        ("tariff", "hour,price\n1,1\n24,2", "could be starts or ends"),
        ("tariff", "from,price\n0,1\n60,2", "the cars have dates"),
        ("tariff", "", "tariff: is empty"),
        ("tariff", json.dumps({"unix_seconds": [NOON, NOON + 900], "price": [1]}), "unlike lengths"),
        ("base_load", "time,building\n00:00,5", "base_load_unit: 'building' names no unit"),
    ],
)
def test_what_a_series_leaves_open_is_named(name, content, words):
    assert words in refusal(name, content)


def amps(content, **options):
    return [(step.since, step.amps) for step in read("base_load", content, **options).request.site.base_load]


@pytest.mark.parametrize("name", ["Hour ending", "Interval end", "valid_to"])
def test_a_time_that_is_an_end_holds_from_the_one_before(name):
    content = f"{name},price\n2027-03-13 13:00,0.25\n2027-03-13 14:00,0.5"
    assert prices(content) == list(zip(at("03-13T12:00+01:00", "03-13T13:00+01:00"), (0.25, 0.5), strict=True))


def test_times_of_day_that_are_ends_go_round_midnight():
    assert [(since.hour, price) for since, price in prices("until,price\n06:00,1\n22:00,3")] == [(6, 3), (22, 1)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("time;price\n00:00-24:00;0,2\n17:00-19:00;0,9", "overlap, in rows 2 and 3"),
        ("from;to;price\n00:00;24:00;0,2\n17:00;19:00;0,9", "overlap, in rows 2 and 3"),
        ("time;price\n00:00-17:00;0,2\n17:00-19:00;0,9", "no value from the end of row 3 until 00:00"),
        ("from;to;price\n08:00;17:00;2", "no value from the end of row 2 until 08:00"),
        ("days;from;price\nMon-Fri;06:00;0,5\nSat-Sun;00:00;0,1", "tells days apart in 'days'"),
        ("arrival,energy (kWh)\n2027-03-13 12:00,5", "looks like energy"),
    ],
)
def test_a_tariff_that_steps_cannot_hold_is_refused(content, cause):
    assert cause in refusal("tariff", content)


def test_a_gap_between_dated_ranges_gets_a_warning():
    content = "from,to,price\n2027-03-13 12:00,2027-03-13 13:00,1\n2027-03-13 15:00,2027-03-13 16:00,2"
    assert any("no value for 120 minutes from 2027-03-13T13:00" in note for note in read("tariff", content).notes)


@pytest.mark.parametrize(
    "ranges",
    [
        ["28.03.2027 01:00 - 28.03.2027 03:00", "28.03.2027 03:00 - 28.03.2027 04:00"],
        ["28.03.2027 01:00 - 28.03.2027 02:00", "28.03.2027 03:00 - 28.03.2027 04:00"],
        ["31.10.2027 02:00 - 31.10.2027 02:00", "31.10.2027 02:00 - 31.10.2027 03:00"],
        ["00:00-05:59", "06:00-23:59"],
    ],
)
def test_ranges_meet_across_a_change_of_the_clocks_and_a_last_minute(ranges):
    notes = read("tariff", f"time,price\n{ranges[0]},1\n{ranges[1]},2").notes
    assert not any("no value" in note for note in notes)


@pytest.mark.parametrize(("name", "rows"), [("Meter reading (kWh)", 3), ("kWh", 14)])
def test_a_meters_running_total_gives_its_rises(name, rows):
    lines = [f"2027-03-13 {hour:02}:00,{10_000 + 6.9 * hour:.1f}" for hour in range(rows)]
    assert {load for _, load in amps("\n".join([f"time,{name}", *lines]))} == {10}
