"""The gateway as a process, with real sockets and the real service."""

import json
import random
import re
import signal
import threading
from base64 import b64encode
from contextlib import contextmanager
from datetime import UTC, datetime
from uuid import uuid4

import pytest
from playwright.sync_api import expect
from websockets import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect
from websockets.sync.server import serve

from tests.support.browser import MARKUP, needs_chromium
from tests.support.gateway.fuzzing import mangled_frames
from tests.support.gateway.processes import GatewayProcess
from tests.support.service import Command, Serve, chargeplan, eventually

NAMES = ("CP1", f"a/b {MARKUP}")
POINTS = [{"id": f"p{n}", "lines": [1, 2, 3], "max_amps": 16, "charge_point_id": name} for n, name in enumerate(NAMES)]
SITE = {"max_amps": 40, "points": POINTS, "guard_seconds": 0}


def new_site(service):
    site = str(uuid4())
    assert service.http.put(f"/v1/sites/{site}", json=SITE).status_code == 201
    return site


@contextmanager
def started(service, folder, site, *arguments):
    with GatewayProcess(folder, service.url, site, *arguments) as gateway:
        eventually(lambda: "chargeplan_gateway_chargers 2" in gateway.get("/metrics").text)
        yield gateway


def login(name, password):
    return {"Authorization": "Basic " + b64encode(f"{name}:{password}".encode()).decode()}


class Charger:
    """A charger of OCPP 1.6 that accepts whatever it is sent."""

    def __init__(self, gateway, path="CP1", headers=None, subprotocols=("ocpp1.6",)):
        options = {"additional_headers": headers, "subprotocols": subprotocols, "proxy": None, "open_timeout": 120}
        self.socket, self.calls = connect(f"{gateway.url}/{path}", **options), []

    def __enter__(self):
        self.socket = self.socket.__enter__()
        return self

    def __exit__(self, *_):
        self.socket.close()

    def next_frame(self):
        frame = json.loads(self.socket.recv(300))
        if frame[0] == 2:
            self.calls.append(frame[2:])
            self.socket.send(json.dumps([3, frame[1], {"status": "Accepted"}]))
        return frame

    def call(self, action, **payload):
        self.socket.send(json.dumps([2, call_id := uuid4().hex, action, payload]))
        while (frame := self.next_frame())[1] != call_id:
            pass
        return frame[2]

    def await_profile(self, purpose):
        while not any(
            purpose in json.dumps(payload) for action, payload in self.calls if action == "SetChargingProfile"
        ):
            self.next_frame()


def status_for(gateway, *arguments, **more):
    try:
        with Charger(gateway, *arguments, **more):
            return 101
    except InvalidStatus as refusal:
        return refusal.response.status_code


def test_a_transaction_is_a_stay_and_outlasts_a_killed_gateway(embedded, tmp_path):
    site = new_site(embedded)
    start = {"connectorId": 1, "idTag": "SECRET", "meterStart": 1000, "timestamp": datetime.now(UTC).isoformat()}
    with started(embedded, tmp_path, site) as first, Charger(first) as charger:
        assert first.get("/healthz").status_code == 200
        assert charger.call("BootNotification")["status"] == "Accepted"
        number = charger.call("StartTransaction", **start)["transactionId"]
        charger.await_profile("TxProfile")
        first.process.kill()
    with started(embedded, tmp_path, site) as second, Charger(second, subprotocols=None) as charger:
        assert charger.call("StartTransaction", **start)["transactionId"] == number
        assert charger.call("StopTransaction", transactionId=-1) == {}
        assert len(embedded.http.get(f"/v1/sites/{site}/plan").json()["evs"]) == 1
        charger.call("StopTransaction", transactionId=number, meterStop=1200)
        charger.call("MeterValues", connectorId=1, transactionId=number, meterValue=[{"sampledValue": [{"value": 1}]}])
    history = embedded.http.get(f"/v1/sites/{site}/history")
    assert [(ev["transaction_id"], ev["delivered_kwh"]) for ev in history.json()["evs"]] == [(number, 0.2)]
    assert embedded.http.get(f"/v1/sites/{site}/plan").json()["evs"] == []
    assert "SECRET" not in history.text + first.output + second.output
    assert embedded.http.delete(f"/v1/sites/{site}/chargers").status_code == 204
    assert embedded.http.get(f"/v1/sites/{site}/plan").json()["warnings"] == []


def test_strangers_and_bad_frames_cost_no_other_charger_anything(embedded, tmp_path):
    with started(embedded, tmp_path, new_site(embedded)) as gateway, Charger(gateway) as sound:
        refused = [
            status_for(gateway, "unknown%0Aname"),
            status_for(gateway, headers={"Origin": "http://127.0.0.1"}),
            status_for(gateway, headers={"X-Forwarded-For": "192.0.2.1"}),
            status_for(gateway, subprotocols=["ocpp1.5"]),
        ]
        assert refused == [404, 401, 401, 400]
        with Charger(gateway, "x/" + re.sub(r"\W", lambda m: f"%{ord(m[0]):02X}", NAMES[1])) as wild:
            for data in mangled_frames(random.Random(2), 150):
                wild.socket.send(data)
            assert wild.call("NoSuchAction") == "NotImplemented"
            wild.socket.send("x" * 300_000)
            with pytest.raises(ConnectionClosed):
                wild.call("Heartbeat")
        assert "currentTime" in sound.call("Heartbeat")
    assert [entry for entry in gateway.log if entry["level"] == "error"] == []
    assert "unknown\nname" in {entry.get("charge_point") for entry in gateway.log}


def test_only_a_socket_that_has_logged_in_replaces_another(embedded, tmp_path):
    password = chargeplan("password", tmp_path / "passwords.json", "CP1").stdout.strip()
    assert password not in (tmp_path / "passwords.json").read_text()
    with (
        started(embedded, tmp_path, new_site(embedded), "--passwords", tmp_path / "passwords.json") as gateway,
        Charger(gateway, headers=login("CP1", password)) as first,
    ):
        assert [status_for(gateway, headers=headers) for headers in (None, login("CP1", "wrong"))] == [401, 401]
        assert first.call("Heartbeat")
        with Charger(gateway, headers=login("CP1", password)) as second:
            assert second.call("Heartbeat")
            with pytest.raises(ConnectionClosed):
                first.call("Heartbeat")


@pytest.mark.parametrize(
    ("flags", "named"),
    [(["--host", "192.0.2.1"], "--host"), (["--require-passwords"], "--passwords"), (["--upstream", "x"], "ws://")],
)
def test_it_does_not_start_with_options_that_are_unsafe_or_cannot_work(flags, named):
    ran = chargeplan("gateway", "--site", "garage", "--url", "http://127.0.0.1:1", "--port", 0, *flags)
    assert (ran.returncode, named in ran.stderr) == (2, True)


def test_a_back_end_decides_who_is_let_in_and_those_stay_in_while_it_is_down(embedded, tmp_path):
    paths, right = [], login("CP1", "right")

    def check(connection, request):
        paths.append(request.path)
        is_wrong = request.headers["Authorization"] == login("CP1", "wrong")["Authorization"]
        return connection.respond(401, "") if is_wrong else None

    def answer(connection):
        if connection.request.headers["Authorization"] != right["Authorization"]:
            connection.close(1008)
            return
        for message in connection:
            connection.send(json.dumps([3, json.loads(message)[1], {"transactionId": 41}]))

    with serve(answer, "127.0.0.1", 0, process_request=check, subprotocols=["ocpp1.6"]) as back_end:
        threading.Thread(target=back_end.serve_forever, daemon=True).start()
        url = f"ws://127.0.0.1:{back_end.socket.getsockname()[1]}/billing"
        with started(embedded, tmp_path, site := new_site(embedded), "--upstream", url) as gateway:
            assert [status_for(gateway, headers=login("CP1", one)) for one in ("wrong", "closed on")] == [401, 401]
            with Charger(gateway, headers=right) as charger:
                assert charger.call("StartTransaction", connectorId=1, idTag="A") == {"transactionId": 41}
            back_end.shutdown()
            assert [status_for(gateway, headers=one) for one in (right, login("CP1", "wrong"))] == [101, 401]
    assert set(paths) == {"/billing/CP1"}
    assert embedded.http.get(f"/v1/sites/{site}/plan").json()["evs"][0]["transaction_id"] == 41


@needs_chromium
def test_serve_starts_a_gateway_whose_simulated_chargers_show_on_the_dashboard(tmp_path, page):
    with Serve(tmp_path, "--gateway", "garage", "--gateway-port", 0) as service:
        service.http.put("/v1/sites/garage", json=SITE)
        url = re.search(r"connect to (ws://[\d.:]+)", service.output)[1]
        garage = Command(tmp_path, "simulate", "--site", "garage", "--url", service.url, "--gateway", url)
        try:
            page.goto(f"{service.url}/#/sites/garage")
            for version in ("1.6", "2.0.1"):
                expect(page.get_by_text(f"connected, OCPP {version}")).to_be_visible(timeout=300_000)
            expect(page.get_by_text(NAMES[1])).to_be_visible()
        finally:
            assert garage.stop(signal.SIGINT) == 0
