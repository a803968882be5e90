from datetime import date, datetime, time, timedelta

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.support.reading import cars, read, refusal, saved_workbook
from tests.support.swollen_workbooks import SWOLLEN, packed

pytestmark = pytest.mark.slow

HEADER = ["start", "end", "kWh", "line", "weight"]
STAY = [datetime(2027, 3, 13, 18), datetime(2027, 3, 14, 7), 5]
STAY_AS_CSV = "2027-03-13 18:00:00,2027-03-14 07:00:00,5"


def as_csv(rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


@pytest.mark.parametrize("cells", [["#N/A", 1], [1, "#DIV/0!"], ["=1+1", 1], [1, '=IF(A2<B2,2,"")']])
def test_an_error_or_a_formula_with_no_value_makes_a_bad_row(cells):
    rows = [HEADER, [*STAY, 1, 1], STAY + cells]
    quoted = [HEADER, [*STAY, 1, 1], STAY + ['"{}"'.format(str(cell).replace('"', '""')) for cell in cells]]
    faults = refusal(saved_workbook(rows))
    assert (faults, faults[1].field) == (refusal(as_csv(quoted)), "row 3")


def test_a_formula_gives_its_stored_value_even_if_that_is_empty():
    header = "".join(f'<c t="inlineStr"><is><t>{name}</t></is></c>' for name in HEADER)
    cells = '<c><v>0</v></c><c><v>60</v></c><c><v>5</v></c><c t="str"><f>""</f><v></v></c><c><f>1+2</f><v>3</v></c>'
    (ev,) = read(packed(f"<row>{header}</row><row>{cells}</row>")).request.evs
    assert (ev.line, ev.weight) == (None, 3)


def test_a_merged_cell_counts_in_each_row_and_column_that_it_covers():
    def merge(book):
        for cells in ("A1:E1", "D3:D4", "E3:E4", "D5:E5", "A6:B6"):
            book.active.merge_cells(cells)

    rows = [["Energy"], HEADER, [*STAY, 2, 7], STAY, [*STAY, 3], ["Total", None, "=SUM(C3:C5)"]]
    evs = read(saved_workbook(rows, change=merge)).request.evs
    assert [(ev.line, ev.weight) for ev in evs] == [(2, 7), (2, 7), (3, 3)]


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_not_read(state):
    def hide(book):
        book.active = 1
        book.worksheets[0].sheet_state = state

    request, notes = read(saved_workbook([HEADER, STAY, STAY], [HEADER[:3], STAY], change=hide))
    assert (len(request.evs), notes[1]) == (1, "Read the sheet 'Sheet1'.")


@pytest.mark.parametrize(
    "rows",
    [
        [["start", "end", "kWh", "Time zone"], [*STAY, "UTC"], [datetime(2027, 3, 14), *STAY[1:], "UTC"]],
        [["start", "end", "kWh", "Time zone"], [*STAY, "UTC"], [date(2027, 3, 14), *STAY[1:], "UTC"]],
        [HEADER[:3], [STAY[0], datetime(2027, 3, 14), 5], [STAY[0], datetime(2027, 3, 15), 5]],
        [["Date", *HEADER[:3]], [date(2027, 3, 14), time(0), time(7), 5]],
        [[*HEADER[:3]], [*STAY, "text beside the table"]],
    ],
    ids=["midnight and zone", "date and zone", "all at midnight", "times apart", "beside"],
)
def test_a_workbook_gives_what_the_same_table_gives_as_csv(rows):
    assert cars(saved_workbook(rows)) == cars(as_csv([[*rows[0], ""], *rows[1:]]))


def test_a_date_beside_a_zone_is_midnight_there():
    content = f"start,end,kWh,Time zone\n{STAY_AS_CSV},UTC\n2027-03-14,2027-03-14 07:00,5,UTC"
    assert cars(content)[1][1].isoformat() == "2027-03-14T00:00:00+00:00"


def test_dates_that_show_no_time_are_asked_about_as_in_csv():
    rows = [HEADER[:3], [STAY[0], date(2027, 3, 14), 5]]
    assert refusal(saved_workbook(rows)) == refusal(as_csv(rows))


@pytest.mark.parametrize(("form", "from_1904"), [("h:mm", False), ("hh:mm:ss", True), ("[h]:mm", False)])
def test_24_00_is_the_end_of_the_day(form, from_1904):
    def show_as_time(book):
        book.active["C2"].number_format = form
        if from_1904:
            book.epoch = CALENDAR_MAC_1904

    rows = [["Date", *HEADER[:3]], [date(2027, 3, 14), time(18), 1, 5]]
    ((_, arrival, due, _),) = cars(saved_workbook(rows, change=show_as_time))
    assert (arrival.day, due - arrival) == (14, timedelta(hours=6))


@pytest.mark.parametrize(
    "trick",
    [
        "one long string in 200,000 cells",
        "one long string in 1,000 cells",
        "a far row of cells with no address",
        "a far cell",
        "the same cells merged again and again",
        "one sheet listed 2,000 times",
        "a slow sheet, listed for 2,000 parts",
    ],
)
def test_a_swollen_workbook_is_refused(trick):
    assert "delete stray" in refusal(SWOLLEN[trick]())[0].message


@pytest.mark.parametrize(("name", "words"), [("worksheets/sheet1.dat", "too large"), ("media/sheet.png", "damaged")])
def test_a_sheet_does_not_escape_the_size_limit_by_its_name(name, words):
    assert words in refusal(packed(" " * 8 * 2**20, sheet=name))[0].message


def test_a_workbook_that_was_cut_short_is_called_damaged():
    assert "damaged" in refusal(saved_workbook([HEADER, STAY])[:-200])[0].message
