import json
import runpy
import secrets
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from pathlib import Path

import httpx
import pytest

import chargeplan as cp
from chargeplan.app.examples import CHEAP_HOURS, TWO_CARS, WIRING
from chargeplan.app.replay.stated import replay_site
from chargeplan.solver.site.example import example_site
from tests.support.service import chargeplan, eventually, free_port

POINTS = [{"id": name, "lines": [1], "max_amps": 16, "charge_point_id": name} for name in ("a", "b")]


class LosingAnswers(httpx.HTTPTransport):
    """Every request takes effect, and the answer to the first try of each write is lost."""

    def __init__(self):
        super().__init__()
        self.writes = []

    def handle_request(self, request):
        response = super().handle_request(request)
        if request.method != "GET":
            self.writes.append(request)
            if len(self.writes) % 2:
                response.close()
                raise httpx.ReadError("lost")
        return response


@pytest.fixture
def client(embedded):
    with cp.Client(embedded.url) as client:
        yield client


@pytest.fixture
def lossy(embedded):
    with cp.Client(embedded.url, transport=LosingAnswers()) as client:
        yield client


def new_site(client, **fields):
    site = client.site(f"site-{secrets.token_hex(4)}")
    site.put(cp.SiteConfig(lines=1, max_amps=16, points=POINTS, solver={"algorithm": "edt"}, **fields))
    return site


def test_a_job_whose_answer_is_lost_is_made_once(lossy):
    before = len(list(lossy.jobs.all("site")))
    assert lossy.solve(cp.SiteProblem(**CHEAP_HOURS)).cost == 1.472
    job = lossy.jobs.wait(lossy.jobs.submit_file(b"arrival,due,kWh\n0,60,5", tariff=b"from,price\n0,2", max_amps=16))
    assert (lossy.jobs.comparison(job.id).planned.cost, lossy.jobs.export(job, "csv")[:3]) == (10, b"id,")
    assert len(list(lossy.jobs.all("site"))) == before + 2
    assert lossy.solve(cp.Problem(**TWO_CARS), cp.Options(algorithm="fcfs")).objective == 45


@pytest.mark.parametrize("clock", ["wall", "manual"])
def test_events_whose_answers_are_lost_count_once(lossy, clock):
    site, name = new_site(lossy, clock=clock), "../van #1?"
    assert site.arrive(cp.SiteArrival(id=name, point="a")).state != "departed"
    assert site.amend(name, cp.SiteAmendment(energy_kwh=7)).energy_kwh == 7
    # The service's clock has whole seconds, and passes over a reading in the very second of the arrival.
    eventually(lambda: not site.send_readings(cp.Readings(evs=[cp.EvReading(id=name, energy_kwh=0)])).ignored)
    assert site.put_limits([cp.SiteLimit(max_amps=0)]).evs[0].expected_kwh < 0.1
    assert site.depart(cp.Departure(id=name)).state == "departed"
    assert ([ev.id for ev in site.history()], site.plan().evs) == ([name], [])
    site.delete()
    assert site.id not in [one.id for one in lossy.sites()]


def test_an_event_bears_the_services_time_however_often_it_is_sent():
    then, bodies = datetime.now(UTC) - timedelta(hours=1), []
    summary = {"id": "x", "revision": 1, "now": 0, "optimizing": False, "ev_count": 0, "conflict_count": 0}

    def answer(request):
        if request.method == "GET":
            return httpx.Response(200, json=summary | {"clock": "wall"}, headers={"Date": format_datetime(then, True)})
        bodies.append(request.content)
        return httpx.Response(503 if len(bodies) < 3 else 409)

    with pytest.raises(cp.RefusedError, match="409"):
        cp.Client(transport=httpx.MockTransport(answer)).station("x").depart(cp.Departure(id="van"))
    assert (len(bodies), len(set(bodies))) == (3, 1)
    assert abs(cp.Departure.model_validate_json(bodies[0]).at - then) < timedelta(minutes=1)


def test_following_gives_each_new_revision(client):
    station = client.station(f"station-{secrets.token_hex(4)}")
    station.put(config := cp.StationConfig(max_active=1, max_imbalance=1, clock="manual"))
    plans = station.follow()
    assert (next(plans).evs, station.config()) == ([], config)
    station.arrive(cp.Arrival(id="van", charging_minutes=45, due=99))
    assert next(plans).evs[0].end == 45


def test_a_refusal_names_its_fields_and_silence_is_given_up_on(client):
    with pytest.raises(cp.RefusedError) as refused:
        new_site(client).arrive(cp.SiteArrival(id="van", point="nowhere"))
    assert (refused.value.status, refused.value.faults[0].field) == (422, "point")
    with pytest.raises(cp.UnreachableError):
        cp.Client(f"http://127.0.0.1:{free_port()}", retry_seconds=0.1).jobs.get("any")


def test_the_example_controller_lowers_first_and_reports_a_charger_that_is_away(client):
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples/controller.py"))
    site, sent, away = new_site(client, clock="manual"), [], set()

    def send(charger, profile):
        periods = profile.payload["csChargingProfiles"]["chargingSchedule"]["chargingSchedulePeriod"]
        sent.append((charger, max(period["limit"] for period in periods)))
        return charger not in away

    def told():
        sent.clear()
        plan = site.plan(wait=300)
        controller.update(plan.evs, plan.now, plan.revision)
        return sent

    controller = example["Controller"](site)
    controller.update.__globals__["send"] = send
    site.set_clock(start := datetime(2027, 3, 1, 18, tzinfo=UTC))
    assert sorted(told()) == [("a", 0), ("b", 0)]
    site.arrive(cp.SiteArrival(id="taxi", point="b", due=start + timedelta(hours=9), energy_kwh=3))
    site.arrive(cp.SiteArrival(id="van", point="a", due=start + timedelta(hours=8), energy_kwh=3))
    assert (sorted(told()), told()) == ([("a", 16), ("b", 16)], [])
    site.amend("taxi", cp.SiteAmendment(due=start + timedelta(hours=1)))
    assert [charger for charger, _ in told()] == ["a", "b"]

    away.add("b")
    site.amend("taxi", cp.SiteAmendment(due=start + timedelta(hours=9)))
    assert [charger for charger, _ in told()] == ["b"]
    assert [(ev.is_fixed, ev.periods[0].start) for ev in site.plan().evs if ev.id == "taxi"] == [(True, start)]
    away.clear()
    site.depart(cp.Departure(id="van"))
    assert (told()[0], site.plan().evs[0].is_fixed) == (("a", 0), False)


def test_a_sites_replay_is_feasible_with_or_without_earlier_days(client):
    day, options = example_site("homes-tight", evs=8), cp.SiteOptions(time_limit_seconds=0.02)
    before = [example_site("homes-tight", evs=8, seed=seed) for seed in (2, 3)]
    best = cp.solve(day, cp.SiteOptions(time_limit_seconds=0.2))
    for earlier in ((), before):
        offered = replay_site(client, day, options, earlier=earlier)
        assert cp.verify(day, offered).violations == []
        assert (
            0.8 * best.delivered_kwh
            < offered.delivered_kwh
            <= sum(ev.energy_kwh for ev in day.evs) - best.lower_bound + 0.01
        )


def test_the_replay_command_prints_a_plan_that_passes_the_check(embedded, tmp_path):
    (tmp_path / "site.json").write_text(json.dumps(CHEAP_HOURS))
    offered = json.loads(chargeplan("replay", tmp_path / "site.json", "--url", embedded.url, "--json").stdout)
    assert embedded.http.post("/v1/check", json=CHEAP_HOURS | {"plan": offered}).json()["violations"] == []
    assert (offered["delivered_kwh"], offered["live"]["equal"]["cost"], offered["hindsight"]["cost"]) == (
        7.36,
        2.944,
        1.472,
    )


def test_an_export_is_replayed_as_if_nothing_was_stated_beside_equal_shares(embedded, tmp_path):
    (tmp_path / "stays.csv").write_text(
        "User,Start,End,kWh,Phases\nx,2027-03-01T18:00Z,2027-03-01T20:00Z,3.68,1\ny,2027-03-01T18:30Z,2027-03-01T19:00Z,9,3"
    )
    command = "replay", tmp_path / "stays.csv", "--max-amps", 32, "--unstated", "--url", embedded.url
    ran, drawn = chargeplan(*command), json.loads(chargeplan(*command, "--json").stdout)
    assert [ev["delivered_kwh"] for ev in drawn["evs"]] == [3.68, 5.52]
    assert (drawn["live"]["hybrid"]["pauses"], drawn["equal_shares"]["short_evs"]) == (0, 1)
    assert "driver from 'User'" in ran.stderr and "equal shares" in ran.stdout and "Pauses" in ran.stdout


def test_a_replay_keeps_more_periods_than_a_stay_does(client):
    limits = [{"max_amps": 6 + step % 2, "from": step, "until": step + 1} for step in range(40)]
    guests = [
        {"id": f"guest {n}", "arrival": n, "due": n + 1, "energy_kwh": 1, "min_amps": 16} for n in range(0, 40, 8)
    ]
    van = {"id": "van", "arrival": 0, "due": 40, "energy_kwh": 50}
    day = cp.SiteProblem(site={"lines": 1, "max_amps": WIRING["max_amps"], "limits": limits}, evs=[van, *guests])
    offered = replay_site(client, day, cp.SiteOptions(algorithm="fcfs"))
    assert [period.amps for period in offered.evs[0].periods] == [6, 7] * 20
