from xml.etree import ElementTree

import pytest

from chargeplan.app.drawing.export import export
from chargeplan.app.drawing.site_job import site_job_timeline
from chargeplan.solver import solve
from chargeplan.solver.inputs.options import SiteOptions
from chargeplan.solver.site.example import example_site
from tests.support.site_cases import car, problem, random_site

AT_ONCE = SiteOptions(algorithm="fcfs")
MARKUP = "<script>&$x$\x07"


def timeline_of(asked):
    return site_job_timeline(asked, solve(asked, AT_ONCE))


def steps(curve):
    return list(zip(curve.times, curve.values, strict=True))


def garage(first="a", circuit="cellar"):
    """`a` charges at 16 A on line 1 from minute 10 to 40, and `b` at 10 A on lines 2 and 3 from 20 to 70."""
    return problem(
        car(first, 10, 70, 480, point="p"),
        car("b", 20, 70, 500, point="q", phases=2),
        circuits=[{"id": "roof", "max_amps": 32}, {"id": circuit, "parent": "roof", "max_amps": 20}],
        points=[
            {"id": "p", "lines": [1], "max_amps": 16, "circuit": circuit},
            {"id": "q", "lines": [2, 3], "max_amps": 10, "circuit": "roof"},
        ],
        base_load=[{"from": 0, "amps": 5}, {"from": 30, "amps": [7.5, 5, 5]}],
        tariff=[{"from": 0, "price": 0.4}, {"from": 60, "price": -0.1}],
        limits=[
            {"max_amps": 12, "line": 2, "from": 50, "until": 60},
            {"max_amps": 11, "circuit": "roof", "from": 60},
            {"max_kw": 11.5, "until": 30},
        ],
    )


def test_each_line_has_its_chargers_stacked_on_the_building():
    first, second, _ = timeline_of(garage()).lines
    assert steps(first.building) == [(10, 5), (30, 7.5), (70, 7.5)]
    assert steps(first.total) == [(10, 21), (30, 23.5), (40, 7.5), (70, 7.5)]
    assert (first.limit, steps(second.limit)) == (None, [(10, None), (50, 17), (60, None), (70, None)])


def test_a_circuit_has_the_headroom_of_its_fullest_line_under_its_fuse_and_limits():
    roof, cellar = timeline_of(garage()).circuits
    assert steps(roof.headroom) == [(10, 16), (40, 22), (60, 1), (70, 1)]
    assert (cellar.id, cellar.least_headroom_amps) == ("cellar", 4)


def test_the_imbalance_the_power_and_the_price_follow_the_plan():
    timeline = timeline_of(garage())
    assert steps(timeline.imbalance_amps) == [(10, 16), (20, 6), (40, 10), (70, 10)]
    assert steps(timeline.power_kw) == [(10, 3.68), (20, 8.28), (40, 4.6), (70, 4.6)]
    assert steps(timeline.max_kw) == [(10, 11.5), (30, None), (70, None)]
    assert steps(timeline.price) == [(10, 0.4), (60, -0.1), (70, -0.1)]


@pytest.mark.parametrize("seed", range(40))
def test_the_loads_are_the_sum_of_the_cars_in_every_minute(seed):
    timeline = timeline_of(random_site(seed))

    def at(curve, minute):
        return [value for time, value in steps(curve) if time <= minute][-1]

    for load in timeline.lines:
        periods = [period for bar in timeline.evs if load.line in bar.lines for period in bar.periods]
        for minute in range(timeline.start, timeline.end):
            offered = sum(period.amps for period in periods if period.start <= minute < period.end)
            assert at(load.total, minute) - at(load.building, minute) == pytest.approx(offered)
    assert all(circuit.least_headroom_amps >= 0 for circuit in timeline.circuits)


def test_a_few_cars_have_a_row_each_and_many_share_them():
    for days, rows in ((2, [20]), (10, range(5, 25))):
        assert len({bar.row for bar in timeline_of(example_site(evs=10, days=days)).evs}) in rows


def test_an_svg_has_every_panel_and_the_names_as_text():
    asked = garage(MARKUP, MARKUP)
    drawing = ElementTree.fromstring(export(lambda: asked, solve(asked, AT_ONCE), "svg"))
    panels = {"Line 3, A", "fuse 32 A", "Chargers, kW", "Imbalance, A", "Price a kWh"}
    assert panels | {"<script>&$x$\\x07", "Headroom of <script>&$x$\\x07"} <= {
        text.text for text in drawing.iterfind(".//{*}text")
    }
    assert drawing.find(".//{*}script") is None


def test_a_plan_with_no_cars_can_be_drawn():
    assert export(problem, solve(problem()), "png").startswith(b"\x89PNG")
