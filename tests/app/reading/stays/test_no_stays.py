import pytest

from tests.support.reading import CLEAN, EXPECTED, cars, read, refusal, with_need, with_times


def under_header(content, row):
    return content.replace("\n", f"\n{row}\n", 1)


@pytest.mark.parametrize(
    ("row", "kind"),
    [
        ("c,2027-03-14 10:00,2027-03-14 12:00,0", "with no energy"),
        ("c,2027-03-14 10:00,,0.000", "with no energy"),
        ("007,NA,NA,0 kWh", "with no energy"),
        ("Total,,,12.95", "of totals"),
        (",,Summe:,12.95", "of totals"),
        (",Total (2 sessions),-,13", "of totals"),
        ("Average,,,6.475", "of totals"),
        (",,,12.95", "of totals"),
        ("Total,2027-03-13 18:05,2027-03-14 12:00,12.95", "of totals"),
        ("Exported 2027-03-15 10:00 by the operator", "of remarks"),
        ("---,---,---,---", "of remarks"),
    ],
)
def test_a_row_that_is_plainly_no_stay_is_passed_over_and_counted(row, kind):
    assert cars(CLEAN + row) == EXPECTED
    assert read(CLEAN + row).notes[1:] == [f"Passed over 1 row {kind}."]


@pytest.mark.parametrize(
    "row",
    [
        "c,2027-03-14 10:00,2027-03-14 12:00,",
        "c,2027-03-14 10:00,2027-03-14 12:00,0,5",
        "c,2027-03-14 10:00,,5",
        "c,,,5",
        ",,,5",
        "c,NA,NA,NA",
        "Total,2027-03-41 10:00,2027-03-14 12:00,5",
        "Total,NA,NA,5",
        "Report van;2027-03-14 10:00;2027-03-14 12:00;5",
        "c",
    ],
)
def test_a_row_that_may_be_a_misread_stay_stops_the_run(row):
    assert [fault.field for fault in refusal(CLEAN + row)] == ["skip_bad_rows", "row 4"]


def test_a_car_may_be_called_total():
    assert cars(CLEAN.replace("007", "Total"))[1][0] == "Total"


@pytest.mark.parametrize(
    "content",
    [
        under_header(CLEAN, "-,dd.mm.yyyy hh:mm,ISO 8601,[kWh]"),
        under_header(with_need("Energy", 11100, 1850), ";;;Wh"),
        under_header(with_need("Amount", 11100, 1850), ";;;Wh"),
        under_header(with_need("Charging time", 3, 0.5), ";;;(h)"),
        under_header(
            with_times("2027-03-13 17:05", "2027-03-14 06:30", "2027-03-13 23:00", "2027-03-14 11:00"), ";UTC;UTC;"
        ),
    ],
    ids=["kWh", "Wh", "only the unit is known", "hours", "UTC"],
)
def test_a_row_of_units_is_passed_over_and_heeded(content):
    assert cars(content) == EXPECTED
    assert read(content).notes[1:] == ["Passed over 1 row of units."]


def test_stays_with_no_energy_do_not_hide_that_the_others_are_in_watt_hours():
    content = with_need("Energy", 11100, 1850) + "\nc;;;0" * 300
    assert [fault.field for fault in refusal(content)] == ["energy_unit"]


def test_a_file_of_nothing_else_says_what_it_holds():
    assert (
        refusal(with_need("Charging time", "0:00:00", 0))[0].message == "has no cars, only 2 rows with no charging time"
    )
