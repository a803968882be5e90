from tests.support.reading import CLEAN, cars, refusal

NOTHING = dict.fromkeys(("max_active", "max_imbalance", "timezone", "charger_kw"))


def fields(content, **options):
    return [fault.field for fault in refusal(content, **options)]


def test_all_that_is_unsettled_is_asked_for_at_once_and_the_answers_are_enough():
    content = (
        "id;start;Duration;TotalEnergy\n"
        "Москвич;01/03/2027 18:05;13;11100\nb;02/03/2027 00:00;12;1850\nc;02/03/2027 01:00;2;2,500\nd;NA;2;900\n"
    ).encode("cp1251")
    answers = {
        "max_active": 2,
        "max_imbalance": 1,
        "encoding": "cp1251",
        "date_order": "dmy",
        "energy_unit": "Wh",
        "charger_kw": 3.7,
        "timezone": "Europe/Oslo",
        "duration_unit": "hours",
        "decimal": "point",
        "skip_bad_rows": True,
    }
    assert sorted(fields(content, **NOTHING)) == sorted([*answers, "row 5"])
    assert [(name, minutes) for name, _, _, minutes in cars(content, **answers)] == [
        ("Москвич", 180),
        ("b", 30),
        ("c", 41),
    ]


def test_each_missing_column_is_asked_for_with_what_its_dates_will_need():
    content = "In,Out,Juice\n01/03/2027 18:05,02/03/2027 07:30,11.1\n"
    assert fields(content, timezone=None) == ["column", "column", "column", "date_order", "timezone"]


def test_faults_in_the_options_come_with_those_of_the_file():
    found = fields(CLEAN, max_active=0, threads=0, since="soon", column=["due=Leaves"], timezone=None)
    assert found == ["max_active", "solver.threads", "column", "from", "timezone"]


def test_a_row_that_leaves_before_it_arrives_is_named_before_the_zone_is_known():
    content = CLEAN + "c,2027-03-14 10:00,2027-03-14 09:00,5\nd,2027-03-14 10:00,2027-03-14 09:30Z,5"
    assert fields(content, timezone=None) == ["timezone", "skip_bad_rows", "row 4"]


def test_no_row_is_blamed_for_what_an_answer_may_put_right():
    assert fields("start,end,kWh\n01/02/2027 18:00,02/01/2027 07:00,5") == ["date_order"]


def test_a_file_of_more_than_five_years_is_asked_to_be_cut():
    content = CLEAN + "c,2020-03-14 10:00,2020-03-14 12:00,5"
    assert fields(content) == ["until", "from"]
    assert len(cars(content, since="2027-01-01")) == 2


def test_a_placeholder_for_a_time_makes_a_bad_row():
    content = CLEAN + "c,2027-03-14 10:00,2099-12-31 00:00,5\nd,1970-01-01 10:00,2027-03-14 12:00,5"
    assert fields(content) == ["skip_bad_rows", "row 4", "row 5"]
    assert len(cars(content, skip_bad_rows=True)) == 2


def test_a_file_whose_last_departure_is_past_five_years_is_asked_to_be_cut():
    assert fields(CLEAN + "c,2032-03-01 10:00,2032-04-01 12:00,5") == ["until", "from"]
