"""Simulated chargers with the faults that real ones are known to have. They check each call against its schema."""

import asyncio
import json
import random
from dataclasses import dataclass
from decimal import Decimal

from ocpp.messages import MessageType, get_validator

from chargeplan.app.simulation.charger import SimulatedCharger

QUIRKS = (
    "none",
    "watts",
    "five periods",
    "ignores schedules",
    "local time",
    "year 1970",
    "counts the stay",
    "starts twice",
    "loses stops",
    "foreign profile",
    "forgets at boot",
)


def schema_faults(version, kind, action, payload):
    # The library caches each validator, and itself needs those with decimals to be exact.
    validator = get_validator(kind, action, version, parse_float=Decimal)
    payload = json.loads(json.dumps(payload), parse_float=Decimal)
    return [f"{action}: {error.message}" for error in validator.iter_errors(payload)]


@dataclass
class Weather:
    """How often things go wrong. It is shared, so that a test can end all faults at once."""

    refusals: float = 0
    lost_calls: float = 0
    lost_answers: float = 0
    late_answers: float = 0


class QuirkyCharger(SimulatedCharger):
    def __init__(self, *arguments, quirk="none", weather=None, seed=0, **more):
        self.quirk, self.weather, self.draw = quirk, weather or Weather(), random.Random(seed)
        super().__init__(*arguments, **more)
        self.unit = "W" if quirk == "watts" else "A"
        self.most_periods = 5 if quirk == "five periods" else 24
        self.faults, self.calls, self.asked = [], [], {}
        self.on_change = lambda work: work()  # lets a judge look before and after each call
        self.remote_starts = []
        if quirk == "foreign profile":
            period = {"startPeriod": 0, "limit": 16}
            profile = {"chargingProfileId": 77, "stackLevel": 2, "chargingProfilePurpose": "TxDefaultProfile"}
            profile |= {"chargingProfileKind": "Relative"}
            profile["chargingSchedule"] = {"chargingRateUnit": "A", "chargingSchedulePeriod": [period]}
            self.answer("SetChargingProfile", {"connectorId": 1, "csChargingProfiles": profile})

    def clock(self):
        return self.now() + {"local time": 7200, "year 1970": -1.79e9}.get(self.quirk, 0)

    def take(self, profile):
        if self.quirk == "ignores schedules" and profile.begins is not None:
            return True
        return self.quirk != "refuses all" and self.draw.random() >= self.weather.refusals and super().take(profile)

    def plug_in(self, plug, session):
        plug.meter_wh = 0 if self.quirk == "counts the stay" else plug.meter_wh + 10_000
        super().plug_in(plug, session)
        if self.quirk == "starts twice":
            self.queue.append(self.queue[-1])

    def unplug(self, plug):
        has_car = plug.session is not None
        super().unplug(plug)
        if has_car and self.quirk == "loses stops":
            self.queue.pop()

    def reboot(self):
        """As after a power cut, which ends its transactions."""
        for plug in self.plugs.values():
            self.unplug(plug)
        if self.quirk == "forgets at boot":
            self.store.profiles.clear()
        self.notices.appendleft(self.wording.boot())

    async def call(self, socket, message):
        answer = await super().call(socket, message)
        if answer is not None:
            self.faults += schema_faults(self.wording.version, MessageType.CallResult, message[0], answer)
        return answer

    async def receive(self, socket, frame):
        if frame[0] != 2:
            return await super().receive(socket, frame)
        _, call_id, action, payload = frame
        self.faults += schema_faults(self.wording.version, MessageType.Call, action, payload)
        self.calls.append((self.now(), action, payload))
        if self.draw.random() < self.weather.lost_calls:
            return None
        if self.draw.random() < self.weather.late_answers:
            await asyncio.sleep(self.draw.uniform(1, 14))
        if action in ("RemoteStartTransaction", "RequestStartTransaction"):
            self.remote_starts.append(payload)
            answer = {"status": "Accepted"}
        else:
            answer = self.on_change(lambda: self.answer(action, payload))
        if self.draw.random() >= self.weather.lost_answers:
            await socket.send(
                json.dumps([4, call_id, "NotImplemented", "", {}] if answer is None else [3, call_id, answer])
            )
        return None
