"""A simulated charger, which obeys its profiles, and keeps its transactions' messages until they are confirmed."""

import asyncio
import json
import secrets
import time
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

from websockets import WebSocketException

from chargeplan.app.simulation.profiles import ProfileStore, StoredProfile
from chargeplan.app.simulation.wording import ChargingSession, Message, Payload, Plug, Wording16, Wording201

LEAST_AMPS = 6
ACCEPTED, REJECTED = {"status": "Accepted"}, {"status": "Rejected"}
KEYS_16 = ("ChargingScheduleAllowedChargingRateUnit", "ChargingScheduleMaxPeriods", "ChargeProfileMaxStackLevel")
KEYS_201 = ("RateUnit", "PeriodsPerSchedule", "ProfileStackLevel")


class SimulatedCharger:
    unit, most_periods, stack_levels = "A", 24, 3
    sample_seconds, answer_seconds, reconnect_seconds = 60.0, 15.0, 2.0

    def __init__(
        self, name: str, version: str, plugs: list[Plug], volts: float = 230, now: Callable[[], float] = time.time
    ) -> None:
        self.name, self.plugs, self.volts, self.now = name, {plug.number: plug for plug in plugs}, volts, now
        self.wording, self.store = Wording16() if version == "1.6" else Wording201(), ProfileStore()
        self.notices: deque[Message] = deque([self.wording.boot()])  # they are lost with the socket, but for a boot
        self.queue: deque[tuple[Message, ChargingSession]] = deque()
        self.has_mail = asyncio.Event()
        self.socket: Any = None  # None while it is not connected
        self.open_calls: dict[str, asyncio.Future[Payload | None]] = {}
        self.moved_at = self.sampled_at = now()

    def clock(self) -> float:
        """Return the time by the charger's own clock."""
        return self.now()

    def limit(self, plug: Plug) -> float:
        """Return the amps that a plug offers its car now."""
        if plug.session is None:
            return 0
        return min(plug.max_amps, self.store.limit(plug.number, self.clock(), plug.session.started, self.volts))

    def plug_in(self, plug: Plug, session: ChargingSession) -> None:
        plug.session, plug.status, session.started = session, "Preparing", self.clock()
        session.id = secrets.token_hex(8) if self.wording.version == "2.0.1" else None
        self.post(self.wording.start(plug, session, self.clock()), session)

    def unplug(self, plug: Plug) -> None:
        if session := plug.session:
            plug.session, plug.status, plug.amps = None, "Available", (0, 0, 0)
            self.store.clear(connector=plug.number, purpose="TxProfile")
            self.post(self.wording.stop(plug, session, self.clock()), session)
            self.tell_status(plug)

    def post(self, message: Message, session: ChargingSession) -> None:
        self.queue.append((message, session))
        self.has_mail.set()

    def tell_status(self, plug: Plug) -> None:
        for message in self.wording.status(plug, self.clock()):
            if plug.session and message[0] == "TransactionEvent":
                self.post(message, plug.session)
            elif self.socket:
                self.notices.append(message)
        self.has_mail.set()

    def move_on(self) -> None:
        """Let the cars draw for the time that has passed, and report what has changed. Call it each second."""
        now = self.now()
        hours, self.moved_at = (now - self.moved_at) / 3600, now
        is_due = now - self.sampled_at >= self.sample_seconds
        self.sampled_at = now if is_due else self.sampled_at
        for plug in self.plugs.values():
            if session := plug.session:
                wh = sum(plug.amps) * self.volts * hours
                plug.meter_wh, session.kwh = plug.meter_wh + wh, session.kwh + wh / 1000
                limit, is_full = self.limit(plug), session.kwh >= session.need_kwh
                amps = min(limit, session.most_amps) * (limit >= LEAST_AMPS and not is_full)
                plug.amps = tuple(amps * (phase < min(plug.phases, session.phases)) for phase in range(3))
                status = "Charging" if amps else "SuspendedEV" if is_full else "SuspendedEVSE"
                if status != plug.status:
                    plug.status = status
                    self.tell_status(plug)
                if is_due:
                    self.post(self.wording.sample(plug, session, self.clock()), session)

    async def stay_connected(self, dial: Callable[[], Awaitable[Any]]) -> None:
        while True:
            with suppress(OSError, TimeoutError, WebSocketException):
                self.socket = socket = await dial()
                speaker = asyncio.create_task(self.speak(socket))
                try:
                    while True:
                        await self.receive(socket, json.loads(await socket.recv()))
                finally:
                    speaker.cancel()
                    self.socket = None
                    self.notices = deque(one for one in self.notices if one[0] == "BootNotification")
                    await socket.close()
            await asyncio.sleep(self.reconnect_seconds)

    async def speak(self, socket: Any) -> None:
        with suppress(OSError, WebSocketException):
            while True:
                self.has_mail.clear()
                if self.notices and (not self.queue or self.notices[0][0] == "BootNotification"):
                    if await self.call(socket, self.notices[0]) is not None or self.notices[0][0] != "BootNotification":
                        self.notices.popleft()
                elif self.queue:
                    await self.send_queued(socket)
                else:
                    await self.has_mail.wait()

    async def send_queued(self, socket: Any) -> None:
        (action, payload), session = self.queue[0]
        if action in ("MeterValues", "StopTransaction"):
            payload = payload | {"transactionId": session.id}
        if (answer := await self.call(socket, (action, payload))) is not None:
            session.id = answer.get("transactionId", session.id)
            self.queue.popleft()

    async def call(self, socket: Any, message: Message) -> Payload | None:
        """Return a call's result, or None if it fails or is not answered."""
        call_id = secrets.token_hex(8)
        answer = self.open_calls[call_id] = asyncio.Future[Payload | None]()
        try:
            async with asyncio.timeout(self.answer_seconds):
                await socket.send(json.dumps([2, call_id, *message]))
                if (found := await answer) is None:
                    await asyncio.sleep(self.answer_seconds)
                return found
        except TimeoutError:
            return None
        finally:
            del self.open_calls[call_id]

    async def receive(self, socket: Any, frame: list[Any]) -> None:
        if frame[0] == 2:
            answer = self.answer(frame[2], frame[3])
            await socket.send(
                json.dumps([4, frame[1], "NotImplemented", "", {}] if answer is None else [3, frame[1], answer])
            )
        elif (waiting := self.open_calls.get(frame[1])) and not waiting.done():
            waiting.set_result(frame[2] if frame[0] == 3 else None)
            await asyncio.sleep(0)  # so that a start has its id before a profile for it is read

    def answer(self, action: str, payload: Payload) -> Payload | None:
        is_16 = self.wording.version == "1.6"
        unit = {"A": "Current", "W": "Power"}[self.unit] if is_16 else self.unit
        settings = dict(
            zip(KEYS_16 if is_16 else KEYS_201, map(str, (unit, self.most_periods, self.stack_levels)), strict=True)
        )
        match action:
            case "SetChargingProfile":
                return ACCEPTED if self.take(StoredProfile.read(payload)) else REJECTED
            case "ClearChargingProfile":
                return ACCEPTED if self.clear(payload) else {"status": "Unknown"}
            case "GetConfiguration":
                return {
                    "configurationKey": [{"key": key, "readonly": True, "value": one} for key, one in settings.items()]
                }
            case "GetVariables":
                return {"getVariableResult": [variable_result(one, settings) for one in payload["getVariableData"]]}
            case "ChangeConfiguration":
                return ACCEPTED
            case "SetVariables":
                named = ({part: one[part] for part in ("component", "variable")} for one in payload["setVariableData"])
                return {"setVariableResult": [one | {"attributeStatus": "Accepted"} for one in named]}
            case "TriggerMessage":
                return ACCEPTED if self.trigger(payload) else REJECTED
        return None

    def take(self, profile: StoredProfile) -> bool:
        session = plug.session if (plug := self.plugs.get(profile.connector)) else None
        has_transaction = session is not None and profile.transaction in (None, str(session.id))
        is_supported = profile.unit == self.unit and len(profile.periods) <= self.most_periods
        if is_taken := is_supported and (has_transaction or profile.purpose != "TxProfile"):
            self.store.put(profile)
        return is_taken

    def clear(self, payload: Payload) -> bool:
        if (named := payload.get("id", payload.get("chargingProfileId"))) is not None:
            return self.store.clear(id=named)
        criteria = payload.get("chargingProfileCriteria", payload)
        connector, purpose = criteria.get("connectorId", criteria.get("evseId")), criteria.get("chargingProfilePurpose")
        return self.store.clear(connector=connector, purpose=purpose, stack_level=criteria.get("stackLevel"))

    def trigger(self, payload: Payload) -> bool:
        plug = self.plugs.get(payload.get("connectorId") or payload.get("evse", {}).get("id"))
        match payload["requestedMessage"]:
            case "StatusNotification" if plug:
                self.tell_status(plug)
            case "MeterValues" | "TransactionEvent" if plug and plug.session:
                self.post(self.wording.sample(plug, plug.session, self.clock()), plug.session)
            case "BootNotification" | "Heartbeat" as action:
                self.notices.append(self.wording.boot() if action == "BootNotification" else (action, {}))
                self.has_mail.set()
            case _:
                return False
        return True


def variable_result(asked: Payload, settings: dict[str, str]) -> Payload:
    value = settings.get(asked["variable"]["name"])
    return asked | (
        {"attributeStatus": "Accepted", "attributeValue": value} if value else {"attributeStatus": "UnknownVariable"}
    )
