import pytest

from tests.support.reading import EXPECTED, cars, refusal, with_need

TIMES = "2027-03-14 10:00;2027-03-14 12:00"


@pytest.mark.parametrize(
    "content",
    [
        with_need("kWh;Cost", "11.1;4.40", "1.85;0.70") + f"\nc;{TIMES};2.10",
        with_need("kWh;Cost;Status", "11.1;4.40;paid", "1.85;0.70;paid") + f"\nc;{TIMES};2.10;paid",
        with_need("kWh;Status", "11.1;paid", "1.85;paid") + f"\nc;{TIMES};1",
    ],
    ids=["a cost in the energy's place", "the same before a word", "cut off"],
)
def test_a_short_row_whose_energy_may_be_another_number_is_a_bad_one(content):
    assert "a value may be lost" in refusal(content)[1].message
    assert cars(content, skip_bad_rows=True) == EXPECTED


@pytest.mark.parametrize("needs", [("kWh;Remark", "11.1", "1.85;checked"), ("kWh;Cost", "11.1", "1.85")])
def test_rows_may_leave_out_a_remark_or_what_most_leave_out(needs):
    assert cars(with_need(*needs)) == EXPECTED
