"""One building's load, written in every combination of the forms that meters use."""

import random
from datetime import UTC, datetime, timedelta
from itertools import accumulate, pairwise, product
from zoneinfo import ZoneInfo

import pytest

from chargeplan.app.reading.options import JobOptions
from chargeplan.app.reading.series.kinds import BASE_LOAD
from chargeplan.app.reading.series.reading import read_series
from chargeplan.solver.inputs.errors import InvalidInputError
from chargeplan.solver.site.model.wiring import Site

SITE = Site(max_amps=63, timezone="Europe/Oslo")
KW_PER_AMP = 3 * 0.23
CLOCK_CHANGES = [datetime(2027, 3, 28, 1, tzinfo=UTC), datetime(2027, 10, 31, 1, tzinfo=UTC)]
FORMS = {
    "times": ["start", "end", "range", "bare start", "bare end"],
    "steps": [[15] * 12, [60] * 4 + [15] * 4],
    "quantity": ["kW", "W", "kWh", "Wh", "total"],
    "unit_in": ["name", "row", "title", "column", "cell", "nowhere"],
    "feed_in": ["none", "column", "rows"],
    "zone": ["site", "offset", "named"],
    "decimal": [".", ","],
}


def edges_of(steps, night):
    return list(accumulate(steps, lambda edge, step: edge + timedelta(minutes=step), initial=night))


def written(edges, kws, *, times, quantity, unit_in, feed_in, zone, decimal):
    def stamp(moment):
        local = moment if zone == "named" else moment.astimezone(ZoneInfo(SITE.timezone))
        return local.isoformat() if zone == "offset" else f"{local:%Y-%m-%d %H:%M}"

    unit = "kWh" if quantity == "total" else quantity
    hours = [(end - start).total_seconds() / 3600 for start, end in pairwise(edges)]
    factor = 1 if unit.startswith("k") else 1000
    values = [kw * factor * (own if unit.endswith("h") else 1) for kw, own in zip(kws, hours, strict=True)]
    if quantity == "total":
        names, stamps, values = ["Time"], [edges], list(accumulate(values, initial=48_000))
    elif times == "range":
        names, stamps = ["From", "To"], [edges[:-1], edges[1:]]
    else:
        names, stamps = ["Time" if "bare" in times else times], [edges[1:] if "end" in times else edges[:-1]]

    names = [name + " (UTC)" * (zone == "named") for name in names]
    value_names = {"none": ["Value"], "column": ["Export", "Import"], "rows": ["Register", "Value"]}[feed_in]
    value_names = [name + f" ({unit})" * (unit_in == "name" and name != "Register") for name in value_names]
    rows = [[*names, *value_names, *["Unit"] * (unit_in == "column")]]
    if unit_in == "title":
        rows.insert(0, [f"Meter values in {unit}"])
    if unit_in == "row":
        rows.append([""] * len(names) + ["" if name == "Register" else unit for name in value_names])
    for *moments, value in zip(*stamps, values, strict=True):
        own, fed = (f"{one:.4f}".replace(".", decimal) + f" {unit}" * (unit_in == "cell") for one in (value, 0.5))
        for cells in {"none": [[own]], "column": [[fed, own]], "rows": [["Export", fed], ["Import", own]]}[feed_in]:
            rows.append([*map(stamp, moments), *cells, *[unit] * (unit_in == "column")])
    return "\n".join(map(";".join, rows)).encode(), unit


@pytest.mark.slow
@pytest.mark.parametrize("times", FORMS["times"])
def test_every_form_gives_the_same_load_or_asks_for_what_it_lacks(times):
    chance, others = random.Random(times), {name: forms for name, forms in FORMS.items() if name != "times"}
    for values in product(*others.values()):
        form = dict(zip(others, values, strict=True))
        edges = edges_of(form.pop("steps"), chance.choice(CLOCK_CHANGES) - timedelta(hours=chance.choice([2, 4, 5])))
        kws = [chance.randrange(20, 300) / 10 for _ in edges[1:]]
        content, unit = written(edges, kws, times=times, **form)
        options = {"timezone": SITE.timezone}
        if form["unit_in"] == "nowhere":
            with pytest.raises(InvalidInputError, match="base_load_unit"):
                read_series(content, BASE_LOAD, SITE, JobOptions(**options))
            options["base_load_unit"] = unit

        series = read_series(content, BASE_LOAD, SITE, JobOptions(**options))
        if any("--base-load-times" in note for note in series.notes):
            assert "bare" in times, content.decode()
            options["base_load_times"] = times.removeprefix("bare ")
            series = read_series(content, BASE_LOAD, SITE, JobOptions(**options))

        assert [*(step.since for step in series.steps), series.until] == edges, content.decode()
        amps = [step.fields["amps"] for step in series.steps]
        assert amps == pytest.approx([kw / KW_PER_AMP for kw in kws], abs=0.002), content.decode()
