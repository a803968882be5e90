import json
import random
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.parse import quote

import pytest

from chargeplan.solver.station.example import example_day
from tests.support.jobs import start_long_job
from tests.support.service import Serve, chargeplan
from tests.support.stations import arrival, new_station, queue_two, starts_at
from tests.support.untidy import deliver, deliveries, true_stays


def test_an_arrival_is_answered_at_once_and_then_improved(http):
    path = new_station(http)
    answer = queue_two(http, path)
    assert answer.status_code == 201
    expected = {
        "id": "hurried",
        "line": 1,
        "start": 70,
        "end": 100,
        "tardiness_minutes": 60,
        "state": "waiting",
        "revision": 4,
    }
    assert answer.json().items() >= expected.items()
    plan = http.get(f"{path}/schedule?wait=300").json()
    assert (plan["optimizing"], plan["revision"], plan["total_tardiness_minutes"]) == (False, 5, 0)
    assert starts_at(http, path) == {"running": 0, "hurried": 10, "relaxed": 40}
    assert [bar["wait_reason"] for bar in http.get(f"{path}/timeline").json()["evs"]] == [
        None,
        "line_full",
        "line_full",
    ]


def test_with_no_worker_events_are_answered_and_a_burst_queues_one_replan(tmp_path):
    with Serve(tmp_path, workers=0) as service:
        path = new_station(service.http)
        for number in range(20):
            assert (
                service.http.post(f"{path}/arrivals", json=arrival(str(number), 10, 10)).json()["start"] == 10 * number
            )
        assert service.http.get(f"{path}/schedule").json()["optimizing"]
        assert 'chargeplan_queue_depth{queue="replans"} 1.0' in service.http.get("/metrics").text
        assert service.http.get("/readyz").status_code == 503


def test_a_replan_does_not_wait_for_a_long_job(embedded):
    job = start_long_job(embedded.http)
    path = new_station(embedded.http)
    queue_two(embedded.http, path)
    assert embedded.http.get(f"{path}/schedule?wait=300").json()["total_tardiness_minutes"] == 0
    assert embedded.http.get(f"/v1/jobs/{job['id']}").json()["status"] == "running"
    embedded.http.post(f"/v1/jobs/{job['id']}/cancel")


def test_a_steady_stream_of_events_does_not_starve_the_replan(http):
    path = new_station(http)
    http.post(f"{path}/arrivals", json=arrival("first", 1, 1))
    for ev in example_day(30).evs:
        http.post(f"{path}/arrivals", json=arrival(ev.id, ev.charging_minutes, 1))
    http.post(f"{path}/arrivals", json=arrival("shortest", 1, 1))
    give_up, due = time.monotonic() + 300, 1
    while http.patch(f"{path}/evs/shortest", json={"due": (due := 3 - due)}).json()["start"] != 1:
        assert time.monotonic() < give_up


def test_concurrent_arrivals_are_all_kept_in_one_feasible_plan(http):
    day = example_day(60, 4, 0.5)
    path = new_station(http, **day.station.model_dump(exclude_none=True))
    evs = [arrival(ev.id, ev.charging_minutes, ev.due, arrival=0) for ev in day.evs]
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda ev: http.post(f"{path}/arrivals", json=ev), evs * 2))
    assert sorted(answer.status_code for answer in answers) == [200] * 60 + [201] * 60
    plan = http.get(f"{path}/schedule?wait=300").json()
    check = {"station": day.station.model_dump(), "evs": evs, "schedule": plan}
    assert http.post("/v1/check", json=check).json()["violations"] == []


def test_a_long_poll_returns_with_the_next_revision(http):
    path = new_station(http)
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(http.get, f"{path}/schedule?wait=60&after=1")
        time.sleep(0.2)
        http.post(f"{path}/arrivals", json=arrival("a", 10, 10))
        assert waiting.result(20).json()["revision"] == 2


def test_departed_cars_go_to_the_history(http):
    path = new_station(http)
    for name in "abc":
        http.post(f"{path}/arrivals", json=arrival(name, 10, 99))
    answers = [http.post(f"{path}/departures", json={"id": name, "at": 4}) for name in "aacb"]
    assert [(answer.status_code, answer.json()["state"]) for answer in answers] == [(200, "departed")] * 4
    assert http.post(f"{path}/departures", json={"id": "stranger"}).status_code == 404
    first = http.get(f"{path}/history?limit=2").json()
    rest = http.get(f"{path}/history", params={"cursor": first["next_cursor"]}).json()
    assert [(ev["id"], ev["start"], ev["end"]) for ev in first["evs"] + rest["evs"]] == [
        ("b", 4, 4),
        ("c", None, None),
        ("a", 0, 4),
    ]
    assert starts_at(http, path) == {}


def test_a_station_is_listed_changed_and_deleted(http):
    path = new_station(http, points_per_line=1)
    assert path.split("/")[-1] in [station["id"] for station in http.get("/v1/stations?limit=500").json()["stations"]]
    assert [http.post(f"{path}/arrivals", json=arrival(name, 9, 9)).status_code for name in "ab"] == [201, 409]
    changed = http.put(path, json={"lines": 2, "max_active": 2, "max_imbalance": 1, "clock": "manual"})
    assert (changed.status_code, changed.json()["lines"], changed.json()["ev_count"]) == (200, 2, 1)
    assert [http.delete(path).status_code, http.delete(path).status_code, http.get(path).status_code] == [204, 404, 404]


@pytest.mark.parametrize(
    "name", ['a/b?c#d "ø" <i>*', "two\nlines", "ends\n", "x/charging-profile", "/", "..", "%2F", " "]
)
def test_any_id_works_on_every_route(embedded, name):
    http, path = embedded.http, new_station(embedded.http, clock="wall")
    start = http.post(f"{path}/arrivals", json=arrival(name, 9, from_now(500))).json()["start"]
    assert abs(datetime.fromisoformat(start) - datetime.now(UTC)) < timedelta(minutes=2)
    car = f"{path}/evs/{quote(name, safe='').replace('.', '%2E')}"
    assert http.patch(car, json={"weight": 2}).json()["id"] == name
    assert http.get(f"{car}/charging-profile").is_success
    assert http.post(f"{path}/departures", json={"id": name}).json()["id"] == name


def from_now(minutes):
    return (datetime.now(UTC) + timedelta(minutes=minutes)).isoformat()


def test_a_station_on_the_wall_clock_is_replanned_and_follows_untidy_events(http):
    path = new_station(http, clock="wall")
    for name, minutes, due, comes in (("running", 10, 20, -1), ("relaxed", 60, 500, -1), ("hurried", 30, 50, 120)):
        http.post(f"{path}/arrivals", json=arrival(name, minutes, from_now(due), arrival=from_now(comes)))
    real = arrival("hurried", 30, from_now(50), arrival=from_now(-5), connector_id=1)
    assert [http.post(f"{path}/arrivals", json=real).status_code for _ in range(2)] == [201, 200]
    assert http.get(f"{path}/schedule?wait=300").json()["total_tardiness_minutes"] == 0

    successor = arrival("next", 30, from_now(500), arrival=from_now(-1), connector_id=1, replace=True)
    assert http.post(f"{path}/arrivals", json=successor).status_code == 201
    late = [http.post(f"{path}/departures", json={"id": "hurried", "at": from_now(at)}) for at in (-2, -0.5)]
    assert [answer.status_code for answer in late] == [200, 404]
    assert [ev["id"] for ev in http.get(f"{path}/history").json()["evs"]] == ["hurried"]
    assert list(starts_at(http, path)) == ["running", "relaxed", "next"]


@pytest.mark.parametrize("seed", range(3))
def test_untidy_messages_leave_the_true_cars_parked(http, seed):
    path, chance, began = new_station(http, clock="wall"), random.Random(seed), datetime.now(UTC) - timedelta(days=2)
    stays = true_stays(chance, count=8)

    def send(_, is_arrival, stay):
        time = (began + timedelta(minutes=stay.arrival if is_arrival else stay.departure)).isoformat()
        if not is_arrival:
            return http.post(f"{path}/departures", json={"id": stay.car, "at": time}).is_success
        event = arrival(stay.car, 30, began.isoformat(), arrival=time, weight=1 + stay.number, connector_id=stay.place)
        return http.post(f"{path}/arrivals", json=event).is_success

    deliver(deliveries(chance, stays), send)
    parked = {ev["weight"] - 1 for ev in http.get(f"{path}/schedule").json()["evs"]}
    assert parked == {stay.number for stay in stays if stay.departure is None}


def test_a_long_poll_for_a_station_that_was_made_anew_is_answered_at_once(http):
    path = new_station(http)
    assert http.get(f"{path}/schedule?wait=600&after=4", timeout=400).json()["revision"] == 1


def test_fields_that_were_not_set_are_left_out_of_answers(embedded):
    http, path = embedded.http, new_station(embedded.http)
    answers = [http.post(f"{path}/arrivals", json=arrival("a", 9, 9)), http.get(path), http.get(f"{path}/schedule")]
    added = ("charge_point_id", "fixed_periods", "missing_minutes", "volts", "charger_phases", "notes")
    assert [name for name in added for answer in answers if name in answer.text] == []


def test_a_fixed_car_that_gets_nothing_is_shown_and_drawn(embedded):
    http, path = embedded.http, new_station(embedded.http)
    queue_two(http, path)
    fixed = http.patch(f"{path}/evs/relaxed", json={"fixed_periods": []}).json()
    assert (fixed["start"], fixed["fixed_periods"], fixed["missing_minutes"]) == (None, [], 60)
    assert http.get(f"{path}/timeline").json()["evs"][1]["periods"] == [{"start": 0, "end": 0}]


def test_the_example_controller_follows_a_station(embedded):
    path = new_station(embedded.http)
    command = [sys.executable, Path(__file__).parents[2] / "examples/controller.py", embedded.url, path.split("/")[-1]]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as controller:
        try:
            embedded.http.post(f"{path}/arrivals", json=arrival("van", 45, 99))
            assert controller.stdout.readline() == "revision 2: 'van' charges on line 1 from 0 to 45\n"
        finally:
            controller.kill()


def test_a_replay_is_feasible_and_beats_first_come_first_served(embedded, tmp_path):
    day = example_day(40, 4, 0.5)
    (tmp_path / "day.json").write_text(day.model_dump_json())
    charged = json.loads(chargeplan("replay", tmp_path / "day.json", "--time-limit", 0.02, "--json").stdout)
    assert embedded.http.post("/v1/check", json={**day.model_dump(), "schedule": charged}).json()["violations"] == []
    assert charged["hindsight_objective"] <= charged["objective"] < charged["fcfs_objective"]
