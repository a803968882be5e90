import pytest

from tests.support.service import RedisServer, Serve
from tests.support.stations import arrival, starts_at
from tests.support.stored import restore


def test_what_the_first_release_left_queued_runs_from_its_own_tickets(tmp_path):
    with RedisServer(tmp_path) as redis:
        restore(redis.client, "format-1-queued")
        (job_id,) = redis.client.zrange("chargeplan:jobs", 0, -1)
        with Serve(tmp_path, redis_url=redis.url, history_retention_days=10**5) as service:
            http, path = service.http, "/v1/stations/queue"
            assert http.get(f"/v1/jobs/{job_id.decode()}?wait=300").json()["schedule"]["objective"] == 0
            assert not http.get(f"{path}/schedule?wait=300").json()["optimizing"]
            assert starts_at(http, path) == {"running": 0, "hurried": 10, "relaxed": 40}
            assert http.get(path).json()["line_limits"] == [{"max_active": 0, "line": None, "from": 700, "until": 800}]
            assert [ev["id"] for ev in http.get(f"{path}/history").json()["evs"]] == ["gone"]
            assert (
                http.post(f"{path}/arrivals", json=arrival("gone", 5, 9, arrival=0, connector_id=5)).json()["state"]
                == "departed"
            )
            real = arrival("announced", 30, "2031-01-01T12:00Z")
            assert http.post("/v1/stations/wall/arrivals", json=real).is_success
            # A ticket that had failed would be here, and a sweeper would have issued another in its place.
            assert redis.client.keys("rq:failed:*") == []


def test_sites_and_their_jobs_of_format_2_open_and_go_on(tmp_path):
    with RedisServer(tmp_path) as redis:
        restore(redis.client, "format-2-sites").delete("chargeplan:job-expiry")
        with Serve(tmp_path, redis_url=redis.url, history_retention_days=10**5) as service:
            http, path = service.http, "/v1/sites/cellar"
            jobs = http.get("/v1/jobs?kind=site").json()["jobs"]
            assert [http.get(f"/v1/jobs/{job['id']}?wait=300").json()["plan"]["cost"] for job in jobs] == [1.472] * 2
            plan = http.get(f"{path}/plan?wait=300").json()
            assert [(ev["id"], ev["lines"], ev["delivered_kwh"]) for ev in plan["evs"]] == [("van", [2], 0.3)]
            assert (plan["optimizing"], plan["evs"][0]["periods"][0]["amps"]) == (False, 9)
            assert [ev["id"] for ev in http.get(f"{path}/history").json()["evs"]] == ["taxi"]


@pytest.mark.parametrize("records", ["format-2-parked", "format-3-parked"])
def test_parked_cars_keep_what_was_stated_and_what_their_meters_showed(tmp_path, records):
    with RedisServer(tmp_path) as redis:
        restore(redis.client, records)
        with Serve(tmp_path, redis_url=redis.url, history_retention_days=10**5) as service:
            http, path = service.http, "/v1/sites/court"
            plan = http.get(f"{path}/plan?wait=300").json()
            shown = ("state", "lines", "delivered_kwh", "due_is_stated", "energy_is_stated")
            assert {ev["id"]: [*map(ev.get, shown), ev["periods"][0]["amps"]] for ev in plan["evs"]} == {
                "full": ["charged", [1, 2, 3], 2, False, False, 6],
                "slow": ["charging", [1], 0.6, False, False, 9],
                "stated": ["charging", [1, 2, 3], 0, True, True, 16],
            }
            assert (plan["optimizing"], redis.client.keys("rq:failed:*")) == (False, [])
            assert [(ev["id"], ev["delivered_kwh"]) for ev in http.get(f"{path}/history").json()["evs"]] == [
                ("gone", 4)
            ]
