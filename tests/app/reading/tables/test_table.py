import pytest

from chargeplan.app.reading.options import JobOptions
from chargeplan.app.reading.series.kinds import TARIFF
from chargeplan.app.reading.series.reading import read_series
from chargeplan.solver.inputs.errors import InvalidInputError
from chargeplan.solver.site.model.wiring import Site
from tests.support.reading import CLEAN, EXPECTED, cars, read, refusal

HEADER, FIRST, SECOND = CLEAN.splitlines()
TIMES = "2027-03-12 10:00,2027-03-12 12:00"


def test_exports_that_differ_only_by_added_columns_are_read_as_one():
    assert cars(f"{HEADER}\n{FIRST}\n{HEADER},line\n{SECOND},2") == EXPECTED


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        (f"start,end,kWh\n{TIMES},5\n{CLEAN}", "row 2: may be a stay, but stands under the header in row 1"),
        (f"c,{TIMES},5\n{CLEAN}", "row 1: may be a stay, but stands above the header in row 2"),
        (f"start,end,kWh\n{TIMES},5\n".replace(",", ";") + CLEAN, "row 2: may be a stay, but stands above"),
        (f"{CLEAN}id,start,end,Wh\nc,{TIMES},50", "row 5: may be a stay, but stands under the header in row 4"),
    ],
    ids=["a poorer header", "no header", "another delimiter", "another unit below"],
)
def test_a_stay_that_the_header_does_not_describe_is_a_bad_row(content, fault):
    assert str(refusal(content)[1]).startswith(fault)
    assert cars(content, skip_bad_rows=True) == EXPECTED


@pytest.mark.parametrize("title", ["March", f"Period,{TIMES}", "From,To,Energy\n2027-03-01,2027-03-31,12.95"])
def test_a_title_or_a_summary_is_passed_over_and_counted(title):
    assert read(f"{title}\n{CLEAN}").notes[1:] == ["Passed over 1 row outside the table."]


def test_prices_above_a_later_header_are_not_lost():
    content = b"time,price\n00:00,0.1\narea,time,price\nnorth,12:00,0.3"
    with pytest.raises(InvalidInputError, match="row 2: may be a step"):
        read_series(content, TARIFF, Site(max_amps=16), JobOptions())
