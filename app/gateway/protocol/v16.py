"""The messages of OCPP 1.6J."""

from chargeplan.app.gateway.protocol import loose
from chargeplan.app.gateway.protocol.frames import Payload
from chargeplan.app.gateway.protocol.meter_values import samples_in
from chargeplan.app.gateway.protocol.news import STATES, Boot, News, Start, Status, Stop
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

MAXIMUM = "ChargePointMaxProfile"
KEYS: dict[Setting, str] = {
    "units": "ChargingScheduleAllowedChargingRateUnit",
    "periods": "ChargingScheduleMaxPeriods",
    "stack levels": "ChargeProfileMaxStackLevel",
    "measurands": "MeterValuesSampledData",
    "interval": "MeterValueSampleInterval",
}
SETTINGS = {key.lower(): setting for setting, key in KEYS.items()}
NOTIFICATIONS = ("Status", "DiagnosticsStatus", "FirmwareStatus", "SignedFirmwareStatus", "LogStatus", "SecurityEvent")


class Ocpp16(Dialect):
    version, format_error = "1.6", "FormationViolation"
    transaction_actions = ("StartTransaction", "StopTransaction", "MeterValues")
    plain_answers = {  # noqa: RUF012
        **{f"{name}Notification": {} for name in NOTIFICATIONS},
        "MeterValues": {},
        "StopTransaction": {},
        "DataTransfer": {"status": "UnknownVendorId"},
    }

    def news_in(self, action: str, payload: Payload) -> list[News]:
        connector, stamp = loose.whole(payload.get("connectorId")), loose.seconds(payload.get("timestamp"))
        transaction = loose.whole(payload.get("transactionId"))
        match action:
            case "BootNotification":
                return [Boot()]
            case "StartTransaction":
                meter_wh, wording = loose.number(payload.get("meterStart")), loose.text(payload.get("timestamp"))
                return [Start(connector, None, stamp, self.tag_in(payload), meter_wh, f"{wording} {meter_wh}")]
            case "StopTransaction":
                return [Stop(None, transaction, stamp, loose.number(payload.get("meterStop")))]
            case "MeterValues":
                return [*samples_in(payload.get("meterValue"), connector, transaction)]
            case "StatusNotification":
                return [Status(connector, None, stamp, STATES.get(loose.word(payload.get("status")), "other"))]
        return []

    def tag_in(self, payload: Payload) -> str:
        return loose.text(payload.get("idTag"))

    def answer(self, action: str, payload: Payload, verdict: Verdict) -> Payload | None:
        tag = {"idTagInfo": {"status": "Accepted" if verdict.is_accepted else "Invalid"}}
        if action == "StartTransaction":
            return {"transactionId": verdict.transaction, **tag}
        return tag if action == "Authorize" else super().answer(action, payload, verdict)

    def read_settings(self) -> list[Request]:
        return [("GetConfiguration", {}), ("GetConfiguration", {"key": [*KEYS.values()]})]

    def settings_in(self, answer: Payload) -> dict[Setting, str]:
        found = {loose.word(one.get("key")): one.get("value") for one in loose.objects(answer.get("configurationKey"))}
        return {SETTINGS[key]: loose.text(value) for key, value in found.items() if key in SETTINGS}

    def change_setting(self, setting: Setting, value: str) -> Request:
        return "ChangeConfiguration", {"key": KEYS[setting], "value": value}

    def clear(self, purpose: str, connector: int | None = None, stack_level: int | None = None) -> Request:
        criteria = given(connectorId=connector, chargingProfilePurpose=purpose, stackLevel=stack_level)
        return "ClearChargingProfile", criteria

    def trigger(self, message: str, connector: int | None = None) -> Request:
        return "TriggerMessage", given(requestedMessage=message, connectorId=connector)

    def from_back_end(self, action: str, payload: Payload) -> Request | Refusal:
        match loose.word(action):
            case "setchargingprofile":
                profile = loose.fields(payload.get("csChargingProfiles"))
                if profile.get("chargingProfilePurpose") != MAXIMUM or payload.get("connectorId") != 0:
                    return Refusal({"status": "Rejected"})
                profile = only(profile, *PROFILE_FIELDS) | {
                    "chargingProfileId": foreign_id(profile.get("chargingProfileId"))
                }
                return action, {"connectorId": 0, "csChargingProfiles": profile}
            case "clearchargingprofile":
                if payload.get("id") is not None:
                    return action, {"id": foreign_id(payload["id"])}
                if payload.get("chargingProfilePurpose") not in (None, MAXIMUM):
                    return Refusal({"status": "Unknown"})
                return action, only(payload, "connectorId", "stackLevel") | {"chargingProfilePurpose": MAXIMUM}
            case "remotestarttransaction":
                return action, only(payload, "connectorId", "idTag")
            case "changeconfiguration":
                change, setting = only(payload, "key", "value"), SETTINGS.get(loose.word(payload.get("key")))
                if setting in ("interval", "measurands"):
                    change["value"] = (often_enough if setting == "interval" else with_our_measurands)(
                        change.get("value")
                    )
                return action, change
        return action, payload
