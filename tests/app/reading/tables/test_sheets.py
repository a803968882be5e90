import json

import pytest

from chargeplan.app.reading.options import JobOptions
from chargeplan.app.reading.reader import read_request
from chargeplan.app.reading.site_reader import SiteFiles
from tests.support.reading import CLEAN, EXPECTED, cars, read, refusal, saved_workbook

HEADER, FIRST, SECOND = (line.split(",") for line in CLEAN.splitlines())


def as_json(*sheets):
    names = ("Sheet", "Sheet1")
    records = ([dict(zip(header, row, strict=True)) for row in rows] for header, *rows in sheets)
    return json.dumps(dict(zip(names, records, strict=True)))


@pytest.mark.parametrize("saved", [saved_workbook, as_json])
def test_of_several_sheets_of_stays_one_is_asked_for(saved):
    content = saved([HEADER, FIRST], [[*HEADER, "line"], [*SECOND, 1]])
    assert str(refusal(content)[0]) == "sheet: there are stays in each of 'Sheet', 'Sheet1': give the one to read"
    assert cars(content, sheet="sheet") + cars(content, sheet="Sheet1") == EXPECTED
    assert str(refusal(content, sheet="May")[0]).endswith("the file has 'Sheet', 'Sheet1'")


@pytest.mark.parametrize("saved", [saved_workbook, as_json])
def test_the_only_sheet_of_stays_is_taken_and_the_others_are_named(saved):
    content = saved([["id", "start", "end", "line", "weight"], [*FIRST, 1]], [HEADER, FIRST, SECOND])
    assert cars(content) == EXPECTED
    assert read(content).notes[1].endswith("'Sheet1'. Left out 'Sheet'.")


def test_an_empty_form_gives_way_to_a_sheet_with_stays():
    assert cars(saved_workbook([[*HEADER, "line"]], [HEADER, FIRST, SECOND])) == EXPECTED


@pytest.mark.parametrize(("name", "price"), [(None, 1), ("tomorrow", 2)])
def test_a_tariffs_list_can_be_chosen(name, price):
    lists = {"today": [{"time": "00:00", "price": 1}], "tomorrow": [{"time": "00:00", "price": 2}]}
    options = JobOptions(max_amps=16, timezone="UTC", tariff_sheet=name)
    request, notes = read_request(CLEAN.encode(), options, files=SiteFiles(tariff=[json.dumps(lists).encode()]))
    assert {step.price for step in request.site.tariff} == {price}
    assert ("Read the list 'today'. Left out 'tomorrow'." in notes) == (name is None)
