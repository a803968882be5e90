import json
from datetime import UTC, datetime, timedelta

import pytest

from chargeplan.app.reading.options import JobOptions
from chargeplan.app.reading.series.kinds import TARIFF
from chargeplan.app.reading.series.reading import read_series
from chargeplan.solver.site.model.wiring import Site
from tests.support.reading import cars, read, refusal

STAY = "2027-03-13 12:00;2027-03-13 14:00;5"
RECORD = dict(zip(("start", "end", "kWh"), STAY.split(";"), strict=True))


def utc_hours(content, **options):
    ((_, arrival, due, _),) = cars(content, **options)
    return arrival.astimezone(UTC).hour, due.astimezone(UTC).hour


@pytest.mark.parametrize("given", ["Europe/Oslo", None])
@pytest.mark.parametrize(
    ("content", "hour"),
    [
        (f"start;end;kWh;timezone\n{STAY};America/New_York", 17),
        (f"start;end;kWh;TZ\n{STAY};utc", 12),
        (f"start;end;kWh;Zone\n{STAY};Etc/UTC", 12),
        (f"start;end;kWh;UTC offset\n{STAY};-05:00", 17),
        (f"start;end;kWh;Zeitzone\n{STAY};UTC+2", 10),
        (f"STARTUTC;ENDUTC;kWh\n{STAY}", 12),
        (f"STARTUTC;ENDUTC;kWh;timezone\n{STAY};America/New_York", 12),
        (f"utcstarttime;utcendtime;kWh\n{STAY}", 12),
        (f"All times are in UTC\nstart;end;kWh\n{STAY}", 12),
        (f"Time zone;America/New_York\nstart;end;kWh\n{STAY}", 17),
        ("date;start;end;kWh\n;UTC;UTC;\n2027-03-13;12:00;14:00;5", 12),
        (json.dumps({"timezone": "UTC", "stays": [RECORD]}), 12),
    ],
    ids=range(12),
)
def test_a_zone_that_the_file_states_comes_before_the_option(content, hour, given):
    assert utc_hours(content, timezone=given) == (hour, hour + 2)


def test_a_zone_of_a_car_park_is_no_time_zone():
    assert utc_hours(f"start;end;kWh;Zone\n{STAY};NORTH") == (11, 13)


@pytest.mark.parametrize("zone", ["UTC+1", "CET"])
def test_the_option_must_fit_a_name_that_leaves_summer_time_open(zone):
    content, column = f"start ({zone});end;kWh\n{STAY}", [f"arrival=start ({zone})"]
    assert utc_hours(content, column=column) == (11, 13)
    assert "is never in" in refusal(content, column=column, timezone="America/New_York")[0].message


def test_a_zone_that_is_not_known_gets_a_warning():
    warning = "Warning: the zone 'Romance Standard Time' is not known, so its times are in Europe/Oslo."
    assert read(f"start;end;kWh;timezone\n{STAY};Romance Standard Time").notes[1:] == [warning]


def test_a_zone_that_is_stated_for_one_time_alone_gets_a_warning():
    warning = "Warning: 'start UTC' is in UTC but 'end' is in Europe/Oslo."
    assert read(f"start UTC;end;kWh\n{STAY}").notes[1:] == [warning]


def test_a_row_of_units_may_give_an_offset():
    assert utc_hours(f"start;end;kWh\nUTC+00:00;UTC+00:00;\n{STAY}") == (12, 14)


def test_the_next_day_is_in_the_stated_zone():
    ((_, arrival, due, _),) = cars("date,start UTC,end UTC,kWh\n2027-03-27,22:00,07:00,5")
    assert due - arrival == timedelta(hours=9)


def test_a_tariff_heeds_its_zone_column():
    content = b"time,price,timezone\n2027-03-13 12:00,0.3,UTC"
    steps, *_ = read_series(content, TARIFF, Site(max_amps=16), JobOptions(timezone="Europe/Oslo"))
    assert steps[0][0] == datetime(2027, 3, 13, 12, tzinfo=UTC)
