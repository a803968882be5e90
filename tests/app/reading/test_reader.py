import io
import json
import zipfile
from datetime import timedelta

import pytest

from chargeplan.app.examples import TWO_CARS
from tests.support.reading import (
    CARS,
    CLEAN,
    EXPECTED,
    cars,
    read,
    refusal,
    saved_workbook,
    table,
    with_need,
    with_times,
)

SAVED = {
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons and decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("11.1", '"11,1"').replace("1.85", '"1,85"'),
    "case and spaces": CLEAN.replace("id,arrival,due,energy_kwh", "ID,Arrival Time,DUE,Energy (kWh)").replace(
        ",", " , "
    ),
    "title and empty rows": "Charging report, March\n,,,\n\n" + CLEAN.replace("\n", ",,\n\n"),
    "ids guarded for a spreadsheet": CLEAN.replace("007", '"=""007"""'),
    "export names": CLEAN.replace("id,arrival,due,energy_kwh", "session_ID,Start_plugin,plugout_time,El_kWh"),
    "german names": CLEAN.replace("id,arrival,due,energy_kwh", "Kennzeichen,Startzeit,Ende,Verbrauch"),
    "dots": with_times("13.03.2027 18:05", "14.03.2027 07.30", "14.3.27 0:00", "14.03.2027 12:00:00"),
    "day first": with_times("13/03/2027 18:05", "14/03/2027 07:30", "14/03/2027 00:00", "14/03/2027 12:00"),
    "american": with_times("3/13/2027 6:05 PM", "3/14/27 7:30:00 am", "3/14/2027 12:00 AM", "3/14/2027 12:00 PM"),
    "month names": with_times(
        "13 Mar 2027 18:05", "March 14, 2027 7:30 AM", "14-Mar-27 00:00", "Sun, 14 Mar 2027 11:00:00 GMT"
    ),
    "offsets": with_times(
        "2027/03/13 17:05:00+00", "2027-03-14T06:30:00.000Z", "2027-03-13T15:30-07:30", "2027-03-14 12:00 CET"
    ),
    "javascript": with_times(
        "Sat Mar 13 2027 18:05:00 GMT+0100 (CET)",
        "Sun Mar 14 2027 01:30:00 GMT-0500 (Eastern Standard Time)",
        "Sun Mar 14 2027 00:00:00 GMT+0100 (heure normale d’Europe centrale)",
        "Sun Mar 14 2027 11:00:00 GMT+0000",
    ),
    "other programs": with_times(
        "Sat Mar 13 18:05:00 CET 2027",
        "2027-03-14 07:30:00 +0100 CET",
        "2027-03-14T00:00:00+01:00[Europe/Oslo]",
        "20270314120000",
    ),
    "other languages": with_times(
        "samedi 13 mars 2027 à 18h05",
        "14 de marzo de 2027 7:30 a. m.",
        "So., 14.03.2027 00:00 Uhr",
        "14.3.2027 klo 12.00",
    ),
    "rarer forms": with_times("18:05 13/03/2027", "0027-03-14 07:30:00", "2027-03-13 24:00", "2027-03-14 11:00 (UTC)"),
    "text under a header's empty cells": CLEAN.replace("kwh", "kwh,,,").replace("11.1", "11.1,,checked,7"),
    "meter readings": with_need("Meter start (Wh);Meter stop (Wh)", "900;12000", "12000;13850"),
    "a duration that is named like a time": table(
        "id;Connection Time;Start Date;Start Time;End Date;End Time;kWh",
        "13:25:00;2027-03-13;18:05;2027-03-14;07:30;11.1",
        "12:00:00;2027-03-14;00:00;2027-03-14;12:00;1.85",
    ),
    "a number that is named like a time": table(
        "id;start;Duration;Fine;kWh", "2027-03-13 18:05;13:25;40;11.1", "2027-03-14 00:00;12:00;0;1.85"
    ),
    "unix": with_times(*(int(time.timestamp()) for car in EXPECTED for time in car[1:3])),
    "dates and times apart": table(
        "id;Start Date;Start Time;End Date;End Time;Total kWh",
        "13/03/2027;18:05;14/03/2027;07:30;11.1",
        "14/03/2027;00:00;14/03/2027;12:00;1.85",
    ),
    "dates with a database's midnight": table(
        "id;Start Date;Start Time;End Date;End Time;Energy",
        "2027-03-13T00:00:00.000;18:05;2027-03-14T00:00:00Z;07:30;11.1",
        "3/14/2027 12:00:00 AM;00:00;2027-03-14 00:00;12:00;1.85",
    ),
    "zones apart": table(
        "id;Start Date;Start Time Zone;End Date;End Time Zone;kWh",
        "3/13/2027 17:05;UTC;3/14/2027 7:30;CET;11.1",
        "3/14/2027 0:00;CET;3/14/2027 11:00;UTC;1.85",
    ),
    "utc in the names": with_times(
        "2027-03-13 17:05", "2027-03-14 06:30", "2027-03-13 23:00", "2027-03-14 11:00"
    ).replace("arrival;due", "UTCTransactionStart;End (UTC)"),
    "plugging in before charging": table(
        "id;Charge Start Time;Connect Time;Disconnect Time;kWh",
        *(f"2027-03-14 03:00;{car[1]};{car[2]};{kwh}" for car, kwh in zip(CARS, (11.1, 1.85), strict=True)),
    ),
    "one date for both": table(
        "id;Session Date;Start;End;kWh", "2027-03-13;18:05;07:30;11.1", "2027-03-14;00:00;12:00;1.85"
    ),
    "a stay for an end": table(
        "id;start;Duration (h);kWh", "2027-03-13 18:05;13:25:00;11.1", "2027-03-14 00:00;12;1.85"
    ),
    "watt-hours": with_need("Consum (Wh)", "11 100", "1850"),
    "kilowatt-hours in words": with_need("El K Wh", "11,1", "1,85"),
    "a stray byte in utf-8": CLEAN.encode().replace(b"kwh", b"kwh,caf\xe9"),
    "units in cells": with_need("energy", "11,1 kWh", "1850 Wh"),
    "h:mm:ss": with_need("Charging Time (hh:mm:ss)", "3:00:00", "0:29:01"),
    "hours": with_need("chargeTimeHrs", "3", "0,5"),
    "spelled": with_need("charging time", "3h", "0 h 30 min"),
    "xlsx": saved_workbook(
        [["Notes"]],
        [["March"], [], ["id", "arrival", "due", "kWh"]]
        + [
            [name, arrival.replace(tzinfo=None), due.replace(tzinfo=None), kwh]
            for (name, arrival, due, _), kwh in zip(EXPECTED, (11.1, 1.849), strict=True)
        ],
    ),
    "xlsx durations": saved_workbook(
        [["id", "arrival", "due", "charging time"]] + [[*car[:3], timedelta(minutes=car[3])] for car in CARS]
    ),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_reads_like_the_clean_one(form):
    assert cars(SAVED[form]) == EXPECTED


@pytest.mark.parametrize(
    ("content", "without", "option", "value"),
    [
        (CLEAN, {"timezone": None}, "timezone", "Europe/Oslo"),
        (CLEAN, {"charger_kw": None}, "charger_kw", 3.7),
        (
            with_times("01/03/2027 18:05", "02/03/2027 07:30", "02/03/2027 00:00", "02/03/2027 12:00"),
            {},
            "date_order",
            "dmy",
        ),
        (with_times("27-03-13 18:05", "27-03-14 07:30", "27-03-14 00:00", "27-03-14 12:00"), {}, "date_order", "ymd"),
        (with_times("27/03/13 18:05", "27/03/14 07:30", "27/03/14 00:00", "27/03/14 12:00"), {}, "date_order", "ymd"),
        (with_need("kWh;Latitude", "11,100;59.9139", "1,850;59.9139"), {}, "decimal", "comma"),
        (with_need("kWh", "11,100", "1,850"), {}, "decimal", "comma"),
        (with_need("ChargeTime", "3", "0.5"), {}, "duration_unit", "hours"),
        (with_need("TotalEnergy", 11100, 1850), {}, "energy_unit", "wh"),
        (with_need("MeterStart;MeterStop", "900;12000", "12000;13850"), {}, "energy_unit", "Wh"),
        (CLEAN.replace("due", "Picked up"), {}, "column", ["due=picked up"]),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(content, without, option, value):
    assert refusal(content, **without)[0].field == option
    assert [(due - arrival, minutes) for _, arrival, due, minutes in cars(content, **{option: value})] == [
        (timedelta(hours=13, minutes=25), 180),
        (timedelta(hours=12), 30),
    ]


BAD_ROWS = {
    "c,NA,2027-03-14 12:00,5": "arrival 'NA': is not a date",
    "c,2027-02-30 10:00,2027-03-14 12:00,5": "exists",
    "c,2027-10-31 02:30,2027-10-31 12:00,5": "ambiguous",
    "c,2027-03-14 10:00,2027-03-14 09:00,5": "leaves before it arrives",
    "c,2027-03-14 10:00,2027-03-14 12:00,-5": "greater than 0",
    "c,2027-03-14 10:00,2027-03-14 12:00,nan": "not a number",
    "c,2027-03-14 10:00,2027-03-14 12:00": "energy_kwh is empty",
    "c,2027-03-14 10:00,2027-03-14 12:00,5,5": "has 5 cells",
    "007,2027-03-14 10:00,2027-03-14 12:00,5": "also the id of row 3",
}


def test_bad_rows_are_listed_by_row_and_reason_or_skipped_and_counted():
    content = CLEAN + "\n".join(BAD_ROWS)
    count, *rows = refusal(content)
    assert (count.field, count.message[:12]) == ("skip_bad_rows", "9 of 11 rows")
    assert [fault.field for fault in rows] == [f"row {number}" for number in range(4, 13)]
    assert [fault for fault, words in zip(rows, BAD_ROWS.values(), strict=True) if words not in fault.message] == []
    assert cars(content, skip_bad_rows=True) == EXPECTED
    assert "Skipped 9 bad rows:" in read(content, skip_bad_rows=True).notes


def test_the_reader_says_which_columns_it_took_and_the_power_decides_between_two_needs():
    both = table("id;start;end;Charging time;Energy (kWh)", *(f"{car[1]};{car[2]};1:00:00;3.7" for car in CARS))
    assert read(both).notes == [
        "Read 2 cars: id from 'id', arrival from 'start', due from 'end', energy_kwh from 'Energy (kWh)'."
    ]
    assert "charging_minutes from 'Charging time'" in read(both, charger_kw=None).notes[0]


def test_from_and_until_keep_the_cars_that_arrive_in_between():
    assert cars(CLEAN, since="2027-03-14") == EXPECTED[1:]
    assert cars(CLEAN, until="2027-03-14") == EXPECTED[:1]
    assert refusal(CLEAN, since="2030-01-01")[0].field == "from"


def test_an_hour_that_comes_twice_is_no_fault_outside_the_time_asked_for():
    twice = "arrival,due,kWh\n2026-10-25 02:30,2026-10-25 08:00,5\n2027-03-14 10:00,2027-03-14 12:00,5"
    assert len(cars(twice, since="2027-01-01")) == 1
    assert refusal(twice, since="2026-10-25")[0].field == "skip_bad_rows"


def test_from_and_until_follow_the_order_of_dates():
    assert cars(CLEAN, since="01/03/2027", until="01/04/2027", date_order="dmy") == EXPECTED
    assert cars(SAVED["american"], since="03/01/2027", until="04/01/2027") == EXPECTED
    assert [fault.field for fault in refusal(CLEAN, since="01/03/2027")] == ["date_order"]


def test_plain_minutes_lines_and_weights_are_read():
    (ev,) = read("arrival,due,charging_minutes,line,weight\n5,90,30,L2,\n").request.evs
    assert ev.model_dump(exclude_none=True) == {
        "id": "car-1",
        "arrival": 5,
        "due": 90,
        "charging_minutes": 30,
        "line": 2,
        "weight": 1,
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_json_request_is_read_with_the_given_station_fields_on_top(encoding):
    request = read(json.dumps(TWO_CARS).encode(encoding)).request
    assert (len(request.evs), request.station.lines, request.station.max_imbalance) == (2, 3, 1)


def plain_zip():
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("a.csv", CLEAN)
    return saved.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (CLEAN.split("\n")[0], "no cars"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + b"x" * 99, "not text"),
        (plain_zip(), "ZIP"),
        (CLEAN.replace("Søren", '"Søren'), "quotation mark"),
        (CLEAN.replace("due,", "due,due,"), "two columns"),
        (with_times(46459.75, 46460.3, 46460.0, 46460.5), "day numbers"),
    ],
    ids=range(7),
)
def test_a_file_that_cannot_be_read_says_why(content, words):
    assert words in refusal(content)[0].message


def test_a_name_that_only_happens_to_hold_the_letters_utc_is_local():
    assert cars(CLEAN.replace("due", "Plug out CET"), column=["due=Plug out CET"]) == EXPECTED


def test_the_next_day_is_by_the_wall_clock():
    ((_, arrival, due, _),) = cars("date,start,end,kWh\n2027-03-27,22:00,07:00,5")
    assert due - arrival == timedelta(hours=8)


def test_values_that_cannot_be_trusted_make_bad_rows():
    assert "h:mm:ss" in refusal(with_need("Charging time (min)", "45:30", "30"))[1].message
    assert "years" in refusal("start,duration,kWh\n9999-12-31 23:59,1:00:00,5")[1].message


@pytest.mark.parametrize(("name", "encoding"), [("Москвич", "cp1251"), ("比亚迪", "gbk"), ("リーフ", "cp932")])
def test_a_code_page_that_is_not_western_is_asked_for(name, encoding):
    content = CLEAN.replace("Søren", name).encode(encoding)
    assert refusal(content)[0].field == "encoding"
    assert cars(content, encoding=encoding)[0][0] == name


def test_a_decimal_comma_is_not_lost_under_a_headers_empty_cells():
    content = CLEAN.replace("kwh", "kwh,,").replace(".", ",")
    assert "'11,1': may be one number" in refusal(content)[1].message


def test_the_unit_that_is_given_overrides_a_wrong_name_and_says_so():
    content = with_need("Total kWh", 11100, "1.85 kWh")
    assert cars(content, energy_unit="Wh") == EXPECTED
    assert "'Total kWh' was read in Wh" in read(content, energy_unit="Wh").notes[1]


def test_the_first_year_is_no_date():
    assert "years" in refusal(CLEAN.replace("2027-03-13 18:05", "0001-01-01 00:00"))[1].message
