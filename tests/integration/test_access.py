import re

import pytest

from chargeplan.app.examples import CHEAP_HOURS, TWO_CARS
from tests.integration.test_openapi import STORED
from tests.support.service import Serve, bearer, chargeplan
from tests.support.stations import arrival

STATION = {"max_active": 2, "max_imbalance": 1, "clock": "manual"}
ROUTES = [(method.upper(), path) for path, operations in STORED["paths"].items() for method in operations]
GUARDED = [route for route in ROUTES if route[1] not in ("/healthz", "/readyz")]
# These name no station's data; a station's key sees only its own jobs in the list.
OPEN_TO_STATIONS = {
    ("GET", "/v1/jobs"),
    *(("POST", f"/v1/{path}") for path in ("check", "jobs", "jobs/csv", "jobs/series")),
}


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    with Serve(tmp_path_factory.mktemp("locked"), log_level="debug") as service:
        flags = {
            "operator": (),
            "reader": ("--role", "read-only"),
            "north": ("--station", "north"),
            "south": ("--station", "south"),
            "site": ("--site", "north"),
        }
        service.keys = {name: service.new_key(*given) for name, given in flags.items()}
        north = bearer(service.keys["north"])
        service.http.put("/v1/stations/north", json=STATION, headers=north).raise_for_status()
        service.http.post("/v1/stations/north/arrivals", json=arrival("van", 9, 9), headers=north).raise_for_status()
        service.job_id = service.http.post("/v1/jobs?wait=300", json=TWO_CARS, headers=north).json()["id"]
        yield service


def status(service, method, path, key=None):
    url = path.format(station_id="north", site_id="north", ev_id="van", driver="x", job_id=service.job_id)
    return service.http.request(method, url, headers=bearer(service.keys.get(key, key)) if key else {}).status_code


@pytest.mark.parametrize(("method", "path"), GUARDED)
def test_every_route_refuses_a_missing_key_and_another_stations_key(locked, method, path):
    assert [status(locked, method, path, key) for key in (None, "cp_guessed")] == [401, 401]
    assert (status(locked, method, path, "south") == 403) == ((method, path) not in OPEN_TO_STATIONS)
    assert (status(locked, method, path, "reader") == 403) == (method != "GET" and path != "/v1/check")


@pytest.mark.parametrize(("method", "path"), GUARDED)
def test_a_site_and_a_station_of_the_same_id_do_not_share_keys(locked, method, path):
    assert (status(locked, method, path, "site") == 403) == (
        (method, path) not in OPEN_TO_STATIONS and not path.startswith("/v1/sites/")
    )
    assert not path.startswith("/v1/sites") or status(locked, method, path, "north") == 403


def test_a_site_key_reaches_the_jobs_that_it_submitted(locked):
    site, north = (bearer(locked.keys[name]) for name in ("site", "north"))
    job = locked.http.post("/v1/jobs", json=CHEAP_HOURS, headers=site).json()
    listed = [locked.http.get("/v1/jobs?kind=site", headers=key).json()["jobs"] for key in (site, north)]
    assert (job["site_id"], [[one["id"] for one in jobs] for jobs in listed]) == ("north", [[job["id"]], []])
    assert [locked.http.get(f"/v1/jobs/{job['id']}", headers=key).status_code for key in (site, north)] == [200, 403]


def test_a_station_key_sees_its_own_station_and_jobs_alone(locked):
    assert [status(locked, "GET", path, "north") for path in ("/v1/stations/north", "/v1/jobs/{job_id}")] == [200, 200]
    listed = {
        name: locked.http.get("/v1/jobs", headers=bearer(key)).json()["jobs"] for name, key in locked.keys.items()
    }
    assert {name for name, jobs in listed.items() if jobs} == {"operator", "reader", "north"}


def test_one_station_cannot_reach_the_job_of_another_by_its_idempotency_key(locked):
    headers = [bearer(locked.keys[name]) | {"Idempotency-Key": "1"} for name in ("north", "operator")]
    assert len({locked.http.post("/v1/jobs", json=TWO_CARS, headers=one).json()["id"] for one in headers}) == 2


def test_no_key_is_stored_or_logged(locked):
    locked.http.get(
        f"/v1/jobs/{locked.keys['reader']}?key={locked.keys['reader']}", headers=bearer(locked.keys["reader"])
    )
    stored = b"".join(path.read_bytes() for path in (locked.data_dir / "appendonlydir").iterdir()).decode("latin-1")
    assert not [key for key in locked.keys.values() if key in stored + locked.output]


def test_revoking_the_last_key_does_not_open_the_service(tmp_path):
    flags = ("--data-dir", tmp_path / "data")
    key = chargeplan("keys", "create", "--name", "night shift", *flags).stdout.strip()  # with no service running
    with Serve(tmp_path, workers=0) as service:
        assert service.http.get("/v1/jobs", headers=bearer(key)).is_success
        key_id = re.search(r"(\w+) +operator +night shift", chargeplan("keys", "list", *flags).stdout)[1]
        assert chargeplan("keys", "revoke", key_id, *flags).returncode == 0
        assert [service.http.get("/v1/jobs", headers=headers).status_code for headers in (bearer(key), {})] == [
            401,
            401,
        ]


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000", "Sec-Fetch-Site": "same-origin"}, 202),
        ({"Host": "rebound.example"}, 403),
        ({"Host": "localhost.example"}, 403),
        ({"Origin": "https://elsewhere.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
    ],
)
def test_with_no_keys_only_this_machines_own_pages_may_write(embedded, headers, expected):
    assert embedded.http.post("/v1/jobs", json=TWO_CARS, headers=headers).status_code == expected


def test_another_address_without_a_key_is_refused_with_the_mend(tmp_path):
    refused = chargeplan("serve", "--host", "0.0.0.0", "--port", 0, "--data-dir", tmp_path)
    assert (refused.returncode, "chargeplan keys create" in refused.stderr) == (2, True)
