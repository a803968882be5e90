from tests.support.reading import read, refusal

MONTH_LONG = ["2017-01-08 23:00,2017-02-08 06:00", "2017-03-08 23:00,2017-04-08 06:00"]
BACKWARDS = "2017-12-08 22:00,2017-08-13 07:00"


def stays(*times):
    return "start,end,kWh\n" + "".join(f"{pair},5\n" for pair in times)


def test_stays_that_make_sense_only_with_day_and_month_swapped_bring_a_warning():
    request, notes = read(stays(*MONTH_LONG, "2017-08-20 22:00,2017-08-21 07:00"))
    assert notes[1].startswith(
        "Warning: day and month look swapped in dates up to the 12th. 2 stays, the first in row 2"
    )
    assert request.evs[0].due.month == 2


def test_the_warning_explains_the_rows_that_end_before_they_begin():
    content = stays(BACKWARDS, MONTH_LONG[0])
    assert "swapped" in refusal(content)[1].message
    assert "swapped" in read(content, skip_bad_rows=True).notes[1]


def test_a_few_long_stays_among_many_nights_bring_none():
    assert read(stays(*MONTH_LONG, *["2017-08-03 22:00,2017-08-04 07:00"] * 30)).notes[1:] == []
