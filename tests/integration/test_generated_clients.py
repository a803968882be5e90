import json
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from chargeplan.app.examples import CHEAP_HOURS, READINGS, SITE_VAN, TWO_CARS, WIRING

ROOT = Path(__file__).parents[2]
RELEASED, TODAY = ROOT / "tests/data/openapi-released.json", ROOT / "openapi/openapi.json"


@pytest.fixture
def generate(embedded, tmp_path, monkeypatch):
    """Gives the generated models, and a function that calls an operation by its module's name."""

    def generated(description, package):
        (tmp_path / "config.json").write_text('{"post_hooks": []}')
        generator = Path(sys.executable).with_name("openapi-python-client")
        options = ["--path", description, "--meta", "none", "--output-path", package, "--config", "config.json"]
        subprocess.run([generator, "generate", *options], cwd=tmp_path, check=True, capture_output=True)
        monkeypatch.syspath_prepend(tmp_path)
        client = import_module(package).Client(embedded.url, raise_on_unexpected_status=True)

        def call(operation, *path, **given):
            return import_module(f"{package}.api.{operation}").sync(*path, client=client, **given)

        return import_module(f"{package}.models"), call

    return generated


def test_a_client_of_the_release_submits_lists_and_reads_beside_sites(embedded, generate):
    models, call = generate(RELEASED, "released_client")
    embedded.http.put("/v1/sites/beside-stations", json=WIRING | {"clock": "manual"}).raise_for_status()
    embedded.http.put("/v1/stations/beside-sites", json=TWO_CARS["station"]).raise_for_status()
    job = call("jobs.submit_job", body=models.JobRequest.from_dict(TWO_CARS), wait=300)
    site_job = embedded.http.post("/v1/jobs?wait=300", json=CHEAP_HOURS | {"solver": {"algorithm": "equal"}}).json()
    listed = [one.id for one in call("jobs.list_jobs").jobs]
    assert (listed[0], site_job["id"] in listed) == (job.id, False)
    assert call("jobs.get_job", job.id).status == "finished"
    assert [(slot.id, slot.start) for slot in call("jobs.get_schedule", job.id).evs] == [("van", 20), ("taxi", 0)]
    assert call("jobs.get_schedule", site_job["id"]).status == 409
    assert "beside-sites" in [one.id for one in call("stations.list_stations").stations]


def test_a_client_of_today_submits_jobs_and_drives_a_site(generate):
    models, call = generate(TODAY, "todays_client")
    job = call("jobs.submit_job", body=models.JobRequest.from_dict(TWO_CARS), wait=300)
    assert [(slot.id, slot.start) for slot in call("jobs.get_schedule", job.id).evs] == [("van", 20), ("taxi", 0)]
    job = call("jobs.submit_job", body=models.SiteJobRequest.from_dict(CHEAP_HOURS), wait=300)
    assert (job.plan.cost, call("jobs.get_comparison", job.id).no_control.cost) == (1.472, 2.944)

    config = import_module("todays_client.api.sites.put_site").sync.__annotations__["body"]
    call("sites.put_site", "generated", body=config.from_dict(WIRING | {"clock": "manual"}))
    assert call("sites.arrive_at_site", "generated", body=models.SiteArrival.from_dict(SITE_VAN)).lines == [2]
    call("sites.send_readings", "generated", body=models.Readings.from_dict(READINGS))
    assert call("sites.get_site_plan", "generated", wait=300).evs[0].delivered_kwh == 0.2
    assert call("sites.depart_from_site", "generated", body=models.Departure(id="van", at=60)).state == "departed"


def enums_in(part, path=()):
    if isinstance(part, dict):
        if "enum" in part:
            yield path, set(part["enum"])
        for name, inner in part.items():
            yield from enums_in(inner, (*path, name))
    elif isinstance(part, list):
        for index, inner in enumerate(part):
            yield from enums_in(inner, (*path, inner.get("name", index) if isinstance(inner, dict) else index))


def test_no_released_enum_has_gained_a_value():
    released, today = (dict(enums_in(json.loads(path.read_text()))) for path in (RELEASED, TODAY))
    assert len(released) > 10
    for path, values in released.items():
        # A schema may have moved from the components into its route.
        found = [today[path]] if path in today else [now for place, now in today.items() if place[-1] == path[-1]]
        assert found and all(now == values for now in found), path


def test_every_released_model_keeps_its_name():
    released, today = (json.loads(path.read_text())["components"]["schemas"] for path in (RELEASED, TODAY))
    assert set(released) <= set(today)
