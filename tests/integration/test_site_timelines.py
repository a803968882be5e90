import pytest

from chargeplan.app.examples import CHEAP_HOURS, SITE_VAN, TWO_CARS, WIRING


def test_a_job_of_a_site_is_laid_out_and_drawn(embedded):
    http = embedded.http
    site, station = (http.post("/v1/jobs?wait=300", json=request).json()["id"] for request in (CHEAP_HOURS, TWO_CARS))
    load = http.get(f"/v1/jobs/{site}/plan/timeline").json()["lines"][1]
    assert (load["max_amps"], load["total"]) == (25, {"times": [0, 120, 240], "values": [0, 16, 16]})
    assert "fuse 25 A" in http.get(f"/v1/jobs/{site}/plan?format=svg").text
    assert http.get(f"/v1/jobs/{station}/plan/timeline").status_code == 409


@pytest.mark.parametrize(("form", "start"), [("json", b'{"start":0'), ("csv", b"id,lines"), ("png", b"\x89PNG")])
def test_a_live_site_comes_in_each_form(embedded, form, start):
    path = f"/v1/sites/drawn-as-{form}"
    assert embedded.http.get(f"{path}/timeline").status_code == 404
    embedded.http.put(path, json=WIRING | {"clock": "manual"})
    embedded.http.post(f"{path}/arrivals", json=SITE_VAN)
    assert embedded.http.get(f"{path}/timeline?format={form}").content.startswith(start)
