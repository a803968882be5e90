"""What a simulated charger says, in either version of OCPP."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

Payload = dict[str, Any]
Message = tuple[str, Payload]


@dataclass
class Plug:
    """A connector, with the car that is plugged into it."""

    number: int
    max_amps: float
    phases: int
    meter_wh: float = 0
    amps: tuple[float, ...] = (0, 0, 0)
    status: str = "Available"
    session: "ChargingSession | None" = None


@dataclass
class ChargingSession:
    tag: str
    started: float  # by the charger's clock
    need_kwh: float
    phases: int
    most_amps: float
    id: int | str | None = None  # in 1.6, None until the start is answered
    kwh: float = 0
    events: int = 0


def stamp(time: float) -> str:
    return datetime.fromtimestamp(time, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


class Wording16:
    version = "1.6"

    def boot(self) -> Message:
        return "BootNotification", {"chargePointVendor": "chargeplan", "chargePointModel": "simulated"}

    def status(self, plug: Plug, time: float) -> list[Message]:
        fields = {"connectorId": plug.number, "errorCode": "NoError", "status": plug.status, "timestamp": stamp(time)}
        return [("StatusNotification", fields)]

    def start(self, plug: Plug, session: ChargingSession, time: float) -> Message:
        fields = {"connectorId": plug.number, "idTag": session.tag, "meterStart": int(plug.meter_wh)}
        return "StartTransaction", fields | {"timestamp": stamp(time)}

    def sample(self, plug: Plug, session: ChargingSession, time: float) -> Message:
        return "MeterValues", {"connectorId": plug.number, "meterValue": self.meter_values(plug, time, str)}

    def stop(self, plug: Plug, session: ChargingSession, time: float) -> Message:
        return "StopTransaction", {"meterStop": int(plug.meter_wh), "timestamp": stamp(time)}

    def meter_values(self, plug: Plug, time: float, write: Any) -> list[Payload]:
        currents = [
            {"measurand": "Current.Import", "phase": f"L{phase}", "value": write(round(amps, 1))}
            for phase, amps in enumerate(plug.amps[: plug.phases], start=1)
        ]
        return [{"timestamp": stamp(time), "sampledValue": [{"value": write(int(plug.meter_wh))}, *currents]}]


class Wording201(Wording16):
    version = "2.0.1"

    def boot(self) -> Message:
        return "BootNotification", {
            "reason": "PowerUp",
            "chargingStation": {"vendorName": "chargeplan", "model": "simulated"},
        }

    def status(self, plug: Plug, time: float) -> list[Message]:
        status = "Occupied" if plug.session else "Available"
        fields = {"evseId": plug.number, "connectorId": 1, "connectorStatus": status, "timestamp": stamp(time)}
        messages: list[Message] = [("StatusNotification", fields)]
        if plug.session:
            messages.append(self.event("Updated", "ChargingStateChanged", plug, plug.session, time))
        return messages

    def start(self, plug: Plug, session: ChargingSession, time: float) -> Message:
        action, fields = self.event("Started", "Authorized", plug, session, time)
        return action, fields | {"idToken": {"idToken": session.tag, "type": "ISO14443"}}

    def sample(self, plug: Plug, session: ChargingSession, time: float) -> Message:
        return self.event("Updated", "MeterValuePeriodic", plug, session, time)

    def stop(self, plug: Plug, session: ChargingSession, time: float) -> Message:
        return self.event("Ended", "EVDeparted", plug, session, time)

    def event(self, kind: str, reason: str, plug: Plug, session: ChargingSession, time: float) -> Message:
        session.events += 1
        state = {"chargingState": plug.status} if kind == "Updated" and plug.status != "Preparing" else {}
        return "TransactionEvent", {
            "eventType": kind,
            "timestamp": stamp(time),
            "triggerReason": reason,
            "seqNo": session.events - 1,
            "transactionInfo": {"transactionId": session.id, **state},
            "evse": {"id": plug.number, "connectorId": 1},
            "meterValue": self.meter_values(plug, time, float),
        }
