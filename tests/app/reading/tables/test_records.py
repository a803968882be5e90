import json

import pytest

from tests.support.reading import CARS, EXPECTED, cars, refusal

RECORDS = [
    {"id": name, "start": arrival, "end": due, "kWh": kwh}
    for (name, arrival, due, _), kwh in zip(CARS, (11.1, 1.849), strict=True)
]
ACN = [
    {
        "_id": name,
        "connectionTime": arrival,
        "disconnectTime": due,
        "doneChargingTime": None,
        "kWhDelivered": kwh,
        "timezone": "Europe/Oslo",
        "userInputs": [{"kWhRequested": 40, "requestedDeparture": due}],
    }
    for name, arrival, due, kwh in (
        ("Søren", "Sat, 13 Mar 2027 17:05:00 GMT", "Sun, 14 Mar 2027 06:30:00 GMT", 11.1),
        ("007", "Sat, 13 Mar 2027 23:00:00 GMT", "Sun, 14 Mar 2027 11:00:00 GMT", 1.85),
    )
]
DOCUMENTS = {
    "a list": RECORDS,
    "ACN-Data": {"_meta": {"site": "a"}, "_items": ACN},
    "beside a longer list": {"result": {"fields": [{"id": key, "type": "text"} for key in "abc"], "records": RECORDS}},
    "beside the name of a station": {"station": "Depot", "sessions": RECORDS},
    "wrapped": {"features": [{"type": "Feature", "properties": record} for record in RECORDS]},
    "keys in any order": [RECORDS[0], {"remark": "x"} | dict(reversed(RECORDS[1].items()))],
    "nested": [
        {"user": {"id": 1}, "id": car["id"], "visit": {"start": car["start"], "end": car["end"]}, "kWh": car["kWh"]}
        for car in RECORDS
    ],
}


@pytest.mark.parametrize("form", DOCUMENTS)
def test_any_list_of_records_reads_like_a_table(form):
    assert cars(json.dumps(DOCUMENTS[form], indent=1)) == EXPECTED


def test_a_record_on_each_line_makes_a_list():
    assert cars("\r\n".join(map(json.dumps, RECORDS)).encode("utf-8-sig")) == EXPECTED


@pytest.mark.parametrize("record", [RECORDS[0], ACN[0], DOCUMENTS["nested"][0]])
def test_a_single_line_is_a_list_of_one(record):
    assert cars(json.dumps(record) + "\n") == EXPECTED[:1]


def test_the_totals_around_a_list_are_no_record():
    assert cars(json.dumps(RECORDS[0] | {"sessions": RECORDS})) == EXPECTED


def test_bad_records_are_counted_from_one():
    faults = refusal(json.dumps([*RECORDS, RECORDS[0] | {"id": "c", "end": None}, 7]))
    assert [str(fault) for fault in faults[1:]] == ["row 3: end is empty", "row 4: start is empty"]


def test_a_mistyped_request_is_still_taken_for_one():
    document = {"station": {"max_active": 1, "max_imbalance": 1}, "ev": RECORDS}
    assert "did you mean evs?" in refusal(json.dumps(document))[0].message


def test_records_that_share_no_keys_cannot_swell_to_a_huge_table():
    assert "cells" in refusal(json.dumps([{str(number): 1} for number in range(3000)]))[0].message
