"""What a charger's call tells the gateway, in the same terms for each version. Stamps are by the charger's clock."""

from typing import Literal, NamedTuple

TransactionId = int | str
State = Literal["available", "charging", "stopped by the car", "held by the charger", "other"]


class Boot(NamedTuple):
    pass


class Start(NamedTuple):
    connector: int | None
    transaction: TransactionId | None  # None in 1.6, where the answer gives it
    stamp: float | None
    tag: str
    meter_wh: float | None
    wording: str = ""  # the same each time that this start is sent, if it has no transaction
    follows_status: bool = True  # false on an EVSE's further connectors, since only the first one's status is read


class Identified(NamedTuple):
    """A running transaction has got its id tag."""

    connector: int | None
    transaction: TransactionId | None
    stamp: float | None
    tag: str


class Sample(NamedTuple):
    connector: int | None
    transaction: TransactionId | None
    stamp: float | None
    meter_wh: float | None
    amps: tuple[float, ...]  # from the first phase on
    names_phases: bool = True


class Status(NamedTuple):
    connector: int | None
    transaction: TransactionId | None
    stamp: float | None
    state: State


class Stop(NamedTuple):
    connector: int | None
    transaction: TransactionId | None
    stamp: float | None
    meter_wh: float | None


News = Boot | Start | Identified | Sample | Status | Stop
STATES: dict[str, State] = {
    "available": "available",
    "charging": "charging",
    "suspendedev": "stopped by the car",
    "suspendedevse": "held by the charger",
}
