"""The messages of OCPP 2.0.1. A point's `connector_id` is the id of its EVSE."""

from chargeplan.app.gateway.protocol import loose
from chargeplan.app.gateway.protocol.frames import Payload
from chargeplan.app.gateway.protocol.meter_values import samples_in
from chargeplan.app.gateway.protocol.news import STATES, Boot, Identified, News, Start, Status, Stop
from chargeplan.app.gateway.protocol.version import (
    PROFILE_FIELDS,
    Dialect,
    Refusal,
    Request,
    Setting,
    Verdict,
    foreign_id,
    given,
    often_enough,
    only,
    with_our_measurands,
)

MAXIMUM = "ChargingStationMaxProfile"
PROFILES, SAMPLES = "SmartChargingCtrlr", "SampledDataCtrlr"
VARIABLES: dict[Setting, tuple[str, str]] = {
    "units": (PROFILES, "RateUnit"),
    "periods": (PROFILES, "PeriodsPerSchedule"),
    "stack levels": (PROFILES, "ProfileStackLevel"),
    "measurands": (SAMPLES, "TxUpdatedMeasurands"),
    "interval": (SAMPLES, "TxUpdatedInterval"),
}
SETTINGS = {(component.lower(), name.lower()): setting for setting, (component, name) in VARIABLES.items()}
SWITCHES = {(PROFILES.lower(), "enabled"), (SAMPLES.lower(), "enabled")}
MAX_TRANSACTION_ID_LENGTH = 36
CONFIRMED = (
    "StatusNotification",
    "MeterValues",
    "FirmwareStatusNotification",
    "LogStatusNotification",
    "SecurityEventNotification",
    "PublishFirmwareStatusNotification",
    "ReservationStatusUpdate",
    "NotifyEvent",
    "NotifyReport",
    "NotifyMonitoringReport",
    "NotifyChargingLimit",
    "NotifyCustomerInformation",
    "NotifyDisplayMessages",
    "ClearedChargingLimit",
    "ReportChargingProfiles",
)


class Ocpp201(Dialect):
    version, format_error = "2.0.1", "FormatViolation"
    transaction_actions = ("TransactionEvent", "MeterValues")
    plain_answers = {  # noqa: RUF012
        **{action: {} for action in CONFIRMED},
        "DataTransfer": {"status": "UnknownVendorId"},
        "NotifyEVChargingNeeds": {"status": "Rejected"},
        "NotifyEVChargingSchedule": {"status": "Accepted"},
    }

    def news_in(self, action: str, payload: Payload) -> list[News]:
        evse, stamp = loose.whole(payload.get("evseId")), loose.seconds(payload.get("timestamp"))
        match action:
            case "BootNotification":
                return [Boot()]
            case "TransactionEvent":
                return self.news_of_transaction(payload, stamp)
            case "MeterValues":
                return [*samples_in(payload.get("meterValue"), evse, None)]
            # Of an EVSE's several connectors, the others stay available while one is in use.
            case "StatusNotification" if loose.whole(payload.get("connectorId")) in (None, 1):
                is_free = loose.word(payload.get("connectorStatus")) == "available"
                return [Status(evse, None, stamp, "available" if is_free else "other")]
        return []

    def news_of_transaction(self, payload: Payload, stamp: float | None) -> list[News]:
        info, kind = loose.fields(payload.get("transactionInfo")), loose.word(payload.get("eventType"))
        if not (transaction := loose.text(info.get("transactionId"))[:MAX_TRANSACTION_ID_LENGTH]):
            return []
        evse, tag = loose.whole(loose.fields(payload.get("evse")).get("id")), self.tag_in(payload)
        samples, begin = (samples_in(payload.get("meterValue"), evse, transaction, first) for first in (False, True))
        meters = [sample.meter_wh for sample in (*begin, *samples) if sample.meter_wh is not None]
        if kind == "ended":
            last = [sample.meter_wh for sample in samples if sample.meter_wh is not None]
            return [Stop(evse, transaction, stamp, last[-1] if last else None)]
        news: list[News] = [Identified(evse, transaction, stamp, tag)] if tag else []
        if kind == "started":
            is_first = loose.whole(loose.fields(payload.get("evse")).get("connectorId")) in (None, 1)
            news = [Start(evse, transaction, stamp, tag, meters[0] if meters else None, follows_status=is_first)]
        if "chargingState" in info:
            news.append(Status(evse, transaction, stamp, STATES.get(loose.word(info["chargingState"]), "other")))
        return [*news, *samples]

    def tag_in(self, payload: Payload) -> str:
        return loose.text(loose.fields(payload.get("idToken")).get("idToken"))

    def answer(self, action: str, payload: Payload, verdict: Verdict) -> Payload | None:
        tag = {"idTokenInfo": {"status": "Accepted" if verdict.is_accepted else "Invalid"}}
        if action == "TransactionEvent":
            return tag if "idToken" in payload else {}
        return tag if action == "Authorize" else super().answer(action, payload, verdict)

    def read_settings(self) -> list[Request]:
        return [("GetVariables", {"getVariableData": [*map(variable, VARIABLES)]})]

    def settings_in(self, answer: Payload) -> dict[Setting, str]:
        found = {name_of(one): one.get("attributeValue") for one in loose.objects(answer.get("getVariableResult"))}
        return {SETTINGS[name]: loose.text(value) for name, value in found.items() if name in SETTINGS and value}

    def change_setting(self, setting: Setting, value: str) -> Request:
        return "SetVariables", {"setVariableData": [variable(setting) | {"attributeValue": value}]}

    def is_accepted(self, answer: Payload | None) -> bool:
        results = loose.objects((answer or {}).get("setVariableResult"))
        return super().is_accepted({"status": results[0].get("attributeStatus")} if results else answer)

    def clear(self, purpose: str, connector: int | None = None, stack_level: int | None = None) -> Request:
        criteria = given(evseId=connector, chargingProfilePurpose=purpose, stackLevel=stack_level)
        return "ClearChargingProfile", {"chargingProfileCriteria": criteria}

    def trigger(self, message: str, connector: int | None = None) -> Request:
        evse = connector and given(id=connector, connectorId=1 if message == "StatusNotification" else None)
        return "TriggerMessage", given(requestedMessage=message, evse=evse)

    def from_back_end(self, action: str, payload: Payload) -> Request | Refusal:
        match loose.word(action):
            case "setchargingprofile":
                profile = loose.fields(payload.get("chargingProfile"))
                if profile.get("chargingProfilePurpose") != MAXIMUM or payload.get("evseId") != 0:
                    return Refusal({"status": "Rejected"})
                profile = only(profile, *PROFILE_FIELDS) | {"id": foreign_id(profile.get("id"))}
                return action, {"evseId": 0, "chargingProfile": profile}
            case "clearchargingprofile":
                criteria = loose.fields(payload.get("chargingProfileCriteria"))
                if payload.get("chargingProfileId") is not None:
                    return action, {"chargingProfileId": foreign_id(payload["chargingProfileId"])}
                if criteria.get("chargingProfilePurpose") not in (None, MAXIMUM):
                    return Refusal({"status": "Unknown"})
                criteria = only(criteria, "evseId", "stackLevel") | {"chargingProfilePurpose": MAXIMUM}
                return action, {"chargingProfileCriteria": criteria}
            case "requeststarttransaction":
                return action, only(payload, "evseId", "idToken", "groupIdToken", "remoteStartId", "customData")
            case "setvariables":
                return action, {"setVariableData": [*map(harmless, loose.objects(payload.get("setVariableData")))]}
        return action, payload


def variable(setting: Setting) -> Payload:
    component, name = VARIABLES[setting]
    return {"component": {"name": component}, "variable": {"name": name}}


def name_of(entry: Payload) -> tuple[str, str]:
    component, name = (loose.word(loose.fields(entry.get(part)).get("name")) for part in ("component", "variable"))
    return component, name


def harmless(change: Payload) -> Payload:
    """Return a change of a variable with a value that leaves the profiles and the meter values working."""
    change, name = only(change, "component", "variable", "attributeType", "attributeValue"), name_of(change)
    if name in SWITCHES:
        change["attributeValue"] = "true"
    elif SETTINGS.get(name) == "interval":
        change["attributeValue"] = often_enough(change.get("attributeValue"))
    elif SETTINGS.get(name) == "measurands":
        change["attributeValue"] = with_our_measurands(change.get("attributeValue"))
    return change
