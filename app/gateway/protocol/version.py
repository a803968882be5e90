"""What differs between the versions of OCPP."""

from abc import ABC, abstractmethod
from typing import Literal, NamedTuple

from chargeplan.app.gateway.protocol import loose
from chargeplan.app.gateway.protocol.frames import Payload
from chargeplan.app.gateway.protocol.meter_values import CURRENT, ENERGY
from chargeplan.app.gateway.protocol.news import News
from chargeplan.app.ocpp.profiles import Version

HEARTBEAT_SECONDS = SAMPLE_SECONDS = 60
# The ids of a back end's profiles are moved into this range, where none of the gateway's own lie.
FOREIGN_IDS = range(10**6, 10**6 + 10**9)

Setting = Literal["units", "periods", "stack levels", "measurands", "interval"]
Request = tuple[str, Payload]  # an action and its payload


class Verdict(NamedTuple):
    """What the gateway has decided for a call that it answers itself."""

    now: float
    is_accepted: bool = True  # its id tag
    transaction: int = 0  # for a start in 1.6


class Refusal(NamedTuple):
    """The answer that a back end gets for a call that is not passed on."""

    payload: Payload


class Dialect(ABC):
    version: Version
    format_error: str
    plain_answers: dict[str, Payload]  # for the calls that need no decision
    transaction_actions: tuple[str, ...]  # only the back end that bills may confirm these

    @abstractmethod
    def news_in(self, action: str, payload: Payload) -> list[News]: ...

    @abstractmethod
    def tag_in(self, payload: Payload) -> str: ...

    def answer(self, action: str, payload: Payload, verdict: Verdict) -> Payload | None:
        """Return the answer to a charger's call, or None if the action is not known."""
        time = {"currentTime": loose.timestamp(verdict.now)}
        if action == "BootNotification":
            return {"status": "Accepted", "interval": HEARTBEAT_SECONDS, **time}
        return time if action == "Heartbeat" else self.plain_answers.get(action)

    @abstractmethod
    def read_settings(self) -> list[Request]:
        """Return the calls that read the settings. Each after the first is for a charger that fails the one before."""

    @abstractmethod
    def settings_in(self, answer: Payload) -> dict[Setting, str]: ...

    @abstractmethod
    def change_setting(self, setting: Setting, value: str) -> Request: ...

    @abstractmethod
    def clear(self, purpose: str, connector: int | None = None, stack_level: int | None = None) -> Request: ...

    @abstractmethod
    def trigger(self, message: str, connector: int | None = None) -> Request: ...

    @abstractmethod
    def from_back_end(self, action: str, payload: Payload) -> Request | Refusal:
        """Return a back end's call as the charger may get it, with nothing that lifts a limit or stops the meter."""

    def is_accepted(self, answer: Payload | None) -> bool:
        return loose.word((answer or {}).get("status")) == "accepted"


def foreign_id(given: object) -> int:
    return FOREIGN_IDS[(loose.whole(given) or 0) % len(FOREIGN_IDS)]


def only(payload: object, *names: str) -> Payload:
    """Return just these fields, so that no other spelling of a field can reach a lenient charger."""
    return {name: value for name, value in loose.fields(payload).items() if name in names}


def given(**fields: object) -> Payload:
    return {name: value for name, value in fields.items() if value is not None}


def with_our_measurands(measurands: object) -> str:
    names = [name.strip() for name in loose.text(measurands).split(",") if name.strip()]
    return ",".join([*names, *(ours for ours in (ENERGY, CURRENT) if ours.lower() not in map(str.lower, names))])


def often_enough(interval: object) -> str:
    seconds = loose.whole(interval) or 0
    return str(seconds if 0 < seconds < SAMPLE_SECONDS else SAMPLE_SECONDS)


PROFILE_FIELDS = (
    "stackLevel",
    "chargingProfilePurpose",
    "chargingProfileKind",
    "recurrencyKind",
    "validFrom",
    "validTo",
    "chargingSchedule",
)
