import json

import pytest

from chargeplan.app.examples import CHEAP_HOURS, TWO_CARS
from tests.support.service import Serve, chargeplan, eventually

pytestmark = pytest.mark.slow

STATION = ("--lines", 1, "--max-active", 1, "--max-imbalance", 1)


@pytest.fixture
def table(tmp_path):
    (tmp_path / "cars.csv").write_text("id,arrival,charging_minutes,due\n[bold]a,0,60,60\nb,0,31,31\nc,0,30,20\n")
    return tmp_path / "cars.csv"


def test_solve_prints_a_summary_and_then_the_cars(table):
    lines = [" ".join(line.split()) for line in chargeplan("solve", table, *STATION).stdout.splitlines()]
    assert lines[:4] == [
        "Late cars 3 of 3",
        "Total tardiness 101 minutes, of which 10 no schedule could avoid",
        "Gap 0.0%: no schedule can be below 101",
        "Gain 37.3% over first come, first served (161)",
    ]
    assert lines[-1] == "[bold]a 1 61 121 61 line full"


def test_solve_prints_json_alone_and_writes_each_form(tmp_path):
    (tmp_path / "request.json").write_text(json.dumps(TWO_CARS))
    beginnings = {"csv": b"id,line", "json": b"{", "svg": b"<?xml", "PNG": b"\x89PNG"}
    outs = [word for ending in beginnings for word in ("--out", tmp_path / f"plan.{ending}")]
    schedule = json.loads(chargeplan("solve", tmp_path / "request.json", "--json", "--algorithm", "fcfs", *outs).stdout)
    assert (schedule["algorithm"], schedule["objective"]) == ("fcfs", 45)
    assert all((tmp_path / f"plan.{ending}").read_bytes().startswith(first) for ending, first in beginnings.items())


def test_all_that_a_file_leaves_open_is_asked_for_by_its_flag(tmp_path):
    (table := tmp_path / "cars.csv").write_text("start,end,TotalEnergy\n2027-03-13 18:05,2027-03-14 07:30,11100\n")
    answers = {"--energy-unit": "wh", "--charger-kw": 3.7, "--timezone": "UTC"}
    refused = chargeplan("solve", table, *STATION).stderr
    assert [flag for flag in answers if f"{flag}: " not in refused] == []
    flags = [word for answer in answers.items() for word in answer]
    schedule = json.loads(chargeplan("solve", table, *STATION, *flags, "--algorithm", "fcfs", "--json").stdout)
    assert schedule["evs"][0]["end"] == "2027-03-13T21:05:00+00:00"


def test_solve_sets_a_sites_plan_beside_equal_shares_and_no_control(tmp_path):
    (tmp_path / "site.json").write_text(json.dumps(CHEAP_HOURS))
    printed = chargeplan("solve", tmp_path / "site.json", "--out", tmp_path / "plan.json").stdout
    lines = [" ".join(line.split()) for line in printed.splitlines()]
    assert lines[0] == "With a main fuse of 25 A, every car gets its energy."
    assert "Cost 1.47 2.94 2.94" in lines
    assert json.loads((tmp_path / "plan.json").read_text())["evs"][0]["start"] == 120
    plan = json.loads(chargeplan("solve", tmp_path / "site.json", "--algorithm", "equal", "--json").stdout)
    assert (plan["algorithm"], plan["evs"][0]["start"]) == ("equal", 0)


def test_size_finds_the_smallest_station(table):
    answer = json.loads(chargeplan("size", table, "--lines", 1, "--try-imbalance", 1, "--json").stdout)
    assert answer["smallest"] == [{"max_imbalance": 1, "max_active": 3, "is_proven": True}]
    assert [cell["total_tardiness_minutes"] for cell in answer["table"][:3]] == [101, 40, 10]
    assert answer["unavoidable_tardiness_minutes"] == 10


def test_size_finds_the_smallest_fuse_and_says_what_it_assumed(tmp_path):
    (table := tmp_path / "cars.csv").write_text("arrival,due,kWh\n0,120,3.68\n0,120,3.68\n0,120,1.84")
    sized = chargeplan("size", table, "--max-amps", 16, "--lines", 1, "--json")
    answer = json.loads(sized.stdout)
    assert answer["smallest"] == {"max_amps": 20, "is_proven": True, "standard_amps": 20}
    assert answer["no_control_amps"] == 48
    missing = {row["max_amps"]: row["shortfall_kwh"] for row in answer["table"]}
    assert missing == pytest.approx({10: 4.6, 16: 1.84, 20: 0, 25: 0, 32: 0}, abs=0.05)
    assert "up to 16 A, for 3 cars" in sized.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("solve", "missing.csv"), "missing.csv: No such file"),
        (("solve", "TABLE"), "--max-active: is required"),
        (("solve", "TABLE", "--max-active", 2, "--max-imbalance", 0.1), "--max-imbalance: floor(0.1 × 2) is 0"),
        (("solve", "TABLE", *STATION, "--time-limit", -1), "--time-limit: must be greater than 0"),
        (("solve", "TABLE", *STATION, "--out", "plan.pdf"), "--out: plan.pdf must end in"),
        (("worker",), "--redis-url: is required"),
        (("serve", "--redis-url", "localhost"), "--redis-url: must begin with redis://"),
    ],
)
def test_a_mistake_gets_words_and_no_traceback(table, arguments, words):
    failed = chargeplan(*(table if word == "TABLE" else word for word in arguments))
    assert (failed.returncode > 0, words in failed.stderr, "Traceback" in failed.stderr) == (True, True, False), (
        failed.stderr
    )


def test_the_demo_schedules_a_day_and_keeps_serving(tmp_path):
    with Serve(tmp_path, "--demo") as service:
        eventually(lambda: "Ctrl-C" in service.output)
        (job,) = service.http.get("/v1/jobs").json()["jobs"]
        assert f"{job['totals']['late_evs']} of 180" in service.output
        (job,) = service.http.get("/v1/jobs", params={"kind": "site"}).json()["jobs"]
        assert f"{job['totals']['cost']:,.2f}" in service.output
