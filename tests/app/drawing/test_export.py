import csv
from xml.etree import ElementTree

from chargeplan.app.drawing.export import export
from chargeplan.app.drawing.timeline import job_timeline
from chargeplan.solver import Problem, solve
from tests.support.cases import car, station

IDS = ["=1+1", "+47 555", "@home", "007", "1e5", "3/4", "<script>&$x$\x07", "6579", "Søren, 'Ø'"]
PROBLEM = Problem(station=station(), evs=[car(name, 10, 10 * turn) for turn, name in enumerate(IDS, 1)])


def test_a_spreadsheet_gets_ids_that_it_will_leave_as_text():
    rows = list(csv.DictReader(export(lambda: PROBLEM, solve(PROBLEM), "csv").decode("utf-8-sig").splitlines()))
    assert [row["id"] for row in rows] == [f"'{name}" for name in IDS[:6]] + IDS[6:]
    assert [rows[1][column] for column in ("line", "start", "end", "wait_reason")] == ["1", "10", "20", "line_full"]


def test_an_svg_has_the_ids_as_text_and_not_as_markup():
    drawing = ElementTree.fromstring(export(lambda: PROBLEM, solve(PROBLEM), "svg"))
    assert {"<script>&$x$\\x07", "N = 1"} <= {text.text for text in drawing.iterfind(".//{*}text")}
    assert drawing.find(".//{*}script") is None


def test_an_empty_schedule_can_be_drawn():
    empty = Problem(station=station(), evs=[])
    assert export(lambda: empty, solve(empty), "png").startswith(b"\x89PNG")


def test_a_timeline_has_the_loads_and_reuses_rows():
    limited = station(2, 2, line_limits=[{"line": 2, "max_active": 1, "from": 5}])
    problem = Problem(station=limited, evs=[car("a", 10, 10), car("b", 20, 20), car("c", 5, 45, arrival=40)])
    timeline = job_timeline(problem, solve(problem))
    assert [bar.row for bar in timeline.evs] == [0, 1, 0]
    loads = [(0, 2, 2), (5, 2, 1), (10, 1, 1), (20, 0, 1), (40, 1, 1), (45, 0, 1)]
    assert [(step.time, step.loads[0], step.caps[1]) for step in timeline.steps] == loads
