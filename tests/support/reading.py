"""Two cars, the ways to write them as a table, and reading them back."""

import io
from datetime import datetime

import pytest
from openpyxl import Workbook

from chargeplan.app.reading.options import JobOptions
from chargeplan.app.reading.reader import read_request
from chargeplan.solver.inputs.errors import InvalidInputError

CLEAN = """id,arrival,due,energy_kwh
Søren,2027-03-13 18:05,2027-03-14 07:30,11.1
007,2027-03-14 00:00,2027-03-14 12:00,1.85
"""
CARS = [
    ("Søren", "2027-03-13T18:05:00+01:00", "2027-03-14T07:30:00+01:00", 180),
    ("007", "2027-03-14T00:00:00+01:00", "2027-03-14T12:00:00+01:00", 30),
]
OSLO = {"timezone": "Europe/Oslo", "charger_kw": 3.7, "max_active": 2, "max_imbalance": 1}


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_request(content, JobOptions(**OSLO | options))


def cars(content, **options):
    request = read(content, **options).request
    return [(ev.id, ev.arrival, ev.due, ev.minutes(request.station)) for ev in request.evs]


def refusal(content, **options):
    with pytest.raises(InvalidInputError) as raised:
        read(content, **options)
    return raised.value.faults


def table(header, *rows):
    return "\n".join([header, *(f"{car[0]};{row}" for car, row in zip(CARS, rows, strict=True))])


def with_times(*times):
    return table("id;arrival;due;kWh", "{};{};11.1".format(*times), "{2};{3};1.85".format(*times))


def with_need(name, first, second):
    return table(f"id;arrival;due;{name}", f"{CARS[0][1]};{CARS[0][2]};{first}", f"{CARS[1][1]};{CARS[1][2]};{second}")


def saved_workbook(*sheets, change=None):
    """`change` is given the workbook before it is saved."""
    book = Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


EXPECTED = [
    (name, datetime.fromisoformat(arrival), datetime.fromisoformat(due), minutes)
    for name, arrival, due, minutes in CARS
]
