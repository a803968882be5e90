"""Files as meters and markets write them. On three lines, 6.9 kW is 10 A."""

import json

import pytest

from chargeplan.app.reading.options import JobOptions
from chargeplan.app.reading.series.kinds import BASE_LOAD, SOLAR, TARIFF
from chargeplan.app.reading.series.reading import read_series, with_gaps_between_files_filled
from chargeplan.solver.inputs.errors import InvalidInputError
from chargeplan.solver.site.model.wiring import Site

SITE = Site(max_amps=32, timezone="Europe/Oslo")
DAY = "2027-05-14"


def read(content, kind=BASE_LOAD, **options):
    content = content.replace("@", f"{DAY} ").encode()
    return read_series(content, kind, SITE, JobOptions(**{"timezone": SITE.timezone} | options))


def steps(*given, **options):
    return {f"{step.since:%H:%M}": next(iter(step.fields.values())) for step in read(*given, **options).steps}


@pytest.mark.parametrize(
    "content",
    [
        "Zeit bis;Bezug kWh\n@09:00;6,9\n@10:00;13,8",
        "time,Load (K W)\n@08:00,6.9\n@09:00,13.8",
        "time,Einspeisung (kW),Wert (kW)\n@08:00,0,6.9\n@09:00,0,13.8",
        "Date,08:00,09:00\n,kW,kW\n@,6.9,13.8",
        "Compteur;Date de debut;Unite\n42;14/05/2027;W\nHorodate;Valeur\n@09:00;6900\n@10:00;13800",
        "time,Afname dag (kWh),Afname nacht (kWh)\n@08:00,0,6.9\n@09:00,13.8,0",
        "time,Register,kWh\n@08:00,Import HT,0.9\n@08:00,Import NT,6\n@08:00,Export,2\n@09:00,Import HT,13.8",
        "time,kWh\n@08:00,90000\n@09:00,90006.9\n@10:00,90020.7",
        "time,kWh\n@08:00,90000\n@08:30,0\n@09:00,90006.9\n@10:00,90020.7",
        "time,Direkt verbraucht kW,Netzbezug kW\n@08:00,1,6.9\n@09:00,1,13.8",
        "time,SolarEdge consumption kW,Pump kW\n@08:00,6.9,1\n@09:00,13.8,1",
        "time,Status,kW\n@08:00,Measured,6.9\n@09:00,Generated,13.8",
        "time,Verbrauch Standort kWh\n@08:00,6.9\n@09:00,13.8",
        "time,U L1 (V),U L2 (V),U L3 (V),kW\n@08:00,230,230,230,6.9\n@09:00,230,230,230,13.8",
        "Date de debut;Horodate;kW\n@00:00;@09:00;6,9\n@00:00;@10:00;13,8",
        "time,kW\n@07:00,n/a\n@08:00,6.9\n@09:00,13.8",
        "time,load\n@08:00,6900 W\n@09:00,13.8 kW",
    ],
    ids=["ends", "spaced unit", "feed-in", "day in a row", "preamble", "two tariffs", "registers", "total", "dropout",
         "self-consumption", "a maker", "status", "stand", "volts", "span", "n/a", "two units"],
)  # fmt: skip
def test_a_load_reads_alike_from_any_meter(content):
    assert steps(content) == {"08:00": 10, "09:00": 20}


def test_a_first_time_one_step_past_midnight_is_an_end():
    assert steps("time,kW\n@00:15,6.9\n@00:30,13.8") == {"00:00": 10, "00:15": 20}


def test_a_total_that_dips_is_no_new_meter():
    assert steps("time,Reading kWh\n@08:00,900\n@09:00,906.9\n@10:00,906.8") == {"08:00": 10, "09:00": 0}


def test_a_total_that_was_corrected_goes_on_from_there():
    content = "time,Reading kWh\n@08:00,90000\n@09:00,90006.9\n@10:00,89500\n@11:00,89513.8\n@12:00,89520.7"
    assert steps(content) == {"08:00": 10, "09:00": 20, "10:00": 20, "11:00": 10}


def test_missing_rows_do_not_thin_an_energy():
    assert {*steps("start,kWh\n@08:00,6.9\n@09:00,6.9\n@11:00,6.9\n@12:00,6.9\n@14:00,6.9").values()} == {10}


def test_a_midnight_that_closes_its_day_is_the_next_one():
    assert read("bis,kW\n@22:00,1\n@23:00,1\n@00:00,2").until.isoformat() == "2027-05-15T00:00:00+02:00"


@pytest.mark.parametrize(("day", "hours"), [("31/10/2027", 25), ("28/03/2027", 23)])
def test_hours_that_are_counted_through_a_clock_change_follow_each_other(day, hours):
    series = read("Fecha;Hora;kW\n" + "\n".join(f"{day};{hour};{hour}" for hour in range(1, hours + 1)), SOLAR)
    first = series.steps[0].since
    assert [(step.since - first).total_seconds() / 3600 + 1 for step in series.steps] == [*range(1, hours + 1)]
    assert [step.fields["kw"] for step in series.steps] == [*range(1, hours + 1)]


def test_a_row_for_each_phase_gives_each_line_its_load():
    assert steps("start,Phase,A\n@08:00,L1,1\n@08:00,L3,3\n@08:00,L2,2") == {"08:00": [1, 2, 3]}


def test_a_gap_between_files_takes_the_higher_neighbour():
    files = [read("start,kW\n@12:00,13.8\n@13:00,6.9"), read("start,kW\n@08:00,1\n@09:00,6.9")]
    filled = with_gaps_between_files_filled(BASE_LOAD, files)[1]
    assert (filled.steps[0].since.hour, filled.steps[0].fields) == (10, {"amps": 20})
    assert "gap between the files" in filled.notes[-1]


@pytest.mark.parametrize(("kind", "filled"), [(BASE_LOAD, 20), (SOLAR, 6.9)])
def test_a_gap_takes_the_neighbour_that_is_safe_and_says_so(kind, filled):
    content = "start,kW\n@08:00,6.9\n@09:00,\n@10:00,13.8"
    assert steps(content, kind)["09:00"] == filled
    assert any("no value for 60 minutes" in note for note in read(content, kind).notes)


def test_a_phase_named_a_is_no_unit():
    content = "start,a_energy,b_energy,c_energy\n@08:00,230,460,690\n@09:00,230,460,690"
    with pytest.raises(InvalidInputError, match="base_load_unit"):
        read(content)
    assert steps(content, base_load_unit="Wh")["08:00"] == [1, 2, 3]


@pytest.mark.parametrize(
    ("content", "option"),
    [
        ("start,Export kW\n@08:00,1\n@09:00,2", "base_load=NAME"),
        ("start,kW\n@08:00,-1\n@09:00,-2", "base_load_sign"),
        ("start,Meter,kW\n@08:00,north,1\n@08:00,south,2", "base_load_rows"),
        ("start,Main kW,EV load kW\n@08:00,20,2\n@09:00,10,2", "base_load=NAME"),
        ("start,Main kW,EV L1 A,EV L2 A,EV L3 A\n@08:00,20,6,6,6", "base_load=NAME"),
        ("entity_id,W,start\nhouse,9000,@08:00\nfridge,90,@08:01", "base_load_rows"),
        ("start,kWh\n@08:00,1", "base_load_step"),
    ],
)
def test_a_doubt_names_the_option_that_answers_it(content, option):
    with pytest.raises(InvalidInputError, match=option):
        read(content)


def test_the_note_says_what_was_read_and_a_load_far_above_the_fuse_is_called_a_misreading():
    summary, warning = read("start,Load kW\n@08:00,690\n@09:00,1380").notes
    for part in ("'Load kW'", "in kW", "60 minutes", f"{DAY} 10:00", "lowest 1000, mean 1500, highest 2000"):
        assert part in summary
    assert "probably misread" in warning


def test_a_series_has_its_own_zone_and_decimal_mark():
    assert steps("start,kW\n@08:00,6.900\n@09:00,13.8", decimal="comma") == {"08:00": 10, "09:00": 20}
    for content, options in [("MTU (CET/CEST)", {}), ("start", {"tariff_timezone": "Europe/Oslo"})]:
        series = read(f"{content},price\n@08:00,0.2", TARIFF, timezone="Europe/Helsinki", **options)
        assert series.steps[0].since.isoformat() == f"{DAY}T08:00:00+02:00"


@pytest.mark.parametrize(
    "content",
    [
        "Time;Zone\n@08-09;0,2\n@09-10;0,3",
        "Prices in EUR/MWh\nTime;Zone\n@08:00;200\n@09:00;300",
        "time,price\n@08:00 GMT+0200 (Some Mean Time),0.2\n@09:00 GMT+0200 (Some Mean Time),0.3",
        json.dumps({"today": [{"at": "@08:00", "total": 0.2}], "tomorrow": [{"at": "@09:00", "total": 0.3}]}),
        "time,eurocent/kWh\n@08:00,20\n@09:00,30",
        "time,Price zone C (EUR/kWh)\n@08:00,0.2\n@09:00,0.3",
        json.dumps({"homes": [{"info": {"today": [{"at": "@08:00", "total": 0.2}, {"at": "@09:00", "total": 0.3}]}}]}),
    ],
    ids=["hours after a date", "title", "a time that says mean", "two lists", "cents", "zone C", "nested"],
)  # fmt: skip
def test_prices_read_alike_from_any_market(content):
    assert steps(content, TARIFF) == {"08:00": 0.2, "09:00": 0.3}
