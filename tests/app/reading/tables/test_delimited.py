import pytest

from tests.support.reading import CLEAN, EXPECTED, cars, refusal


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("stay", ["2027-03-14 10:00,2027-03-14 12:00,5", "0,60,5"])
@pytest.mark.parametrize(
    "rows",
    [
        ['a,{},"left', "b,{},", 'c,{},right"'],
        ['"a,{},', "b,{},", 'c",{},'],
        ['a,{},"', "b,{},", 'c,{},"'],
        ['a,{},"left', "b,{},", '"c",{},'],
    ],
)
def test_stray_quotes_do_not_swallow_the_rows_between_them(rows, stay, line_end):
    content = line_end.join(["id,start,end,kWh,note", *(row.format(stay) for row in rows)])
    assert refusal(content, skip_bad_rows=True)[0].message.startswith("row 2 opens a quotation mark")


@pytest.mark.parametrize("note", ["Main Street, 12,\n0150, Oslo, Norway", "came at 18:05, left at 7:30\nall well"])
def test_a_note_may_have_several_lines(note):
    assert cars(CLEAN.replace("kwh", "kwh,note").replace("11.1", f'11.1,"{note}"')) == EXPECTED
