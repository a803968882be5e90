"""A car's plan as the payload of an OCPP SetChargingProfile call."""

import math
import re
from datetime import UTC, datetime
from fractions import Fraction
from typing import Any, Literal

from solver.inputs.errors import ConflictError, Fault, InvalidInputError
from solver.inputs.times import EPOCH, MINUTE, exact
from solver.station.live.state import StationState, StationStay

Version = Literal["1.6", "2.0.1"]

VOLTS = 230
USUAL_AMPS = 16
LEAST_AMPS = 6  # a car cannot be told to draw less, except 0


def charging_profile(state: StationState, stay: StationStay, version: Version, amps: float | None) -> dict[str, Any]:
    if not isinstance(state.show(0), datetime):
        raise ConflictError("a charging profile needs dates, and this station counts in plain minutes")
    # From before the car's first start, so that there is no moment in which the charger has no limit.
    begins = min(stay.arrival, state.now)
    limit = current_limit(state, amps)
    steps = {begins: 0.0}
    for start, end in stay.periods:
        steps |= {start: limit, end: 0.0}
    schedule = {
        "startSchedule": (EPOCH + begins * MINUTE).astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        "chargingRateUnit": "A",
        "chargingSchedulePeriod": [
            {"startPeriod": (minute - begins) * 60, "limit": amps, "numberPhases": 1} for minute, amps in steps.items()
        ],
    }
    profile: dict[str, Any] = {
        "stackLevel": 0,
        "chargingProfilePurpose": "TxDefaultProfile",
        "chargingProfileKind": "Absolute",
    }
    if stay.transaction_id is not None and stay.connector_id is not None:
        profile |= {"chargingProfilePurpose": "TxProfile", "transactionId": transaction(stay, version)}
    # The same id across re-plans; and a connector's next car replaces the profile of its last, where a new id
    # at the same stack level would be refused.
    number = stay.connector_id or 2**31 - 1 - stay.serial % 2**30
    if version == "1.6":
        profile |= {"chargingProfileId": number, "chargingSchedule": schedule}
        return {"connectorId": stay.connector_id or 0, "csChargingProfiles": profile}
    profile |= {"id": number, "chargingSchedule": [{"id": number, **schedule}]}
    return {"evseId": stay.connector_id or 0, "chargingProfile": profile}


def current_limit(state: StationState, amps: float | None) -> float:
    kilowatts = state.config.charger_kw
    wanted = exact(amps) if amps else exact(kilowatts) * 1000 / VOLTS if kilowatts else Fraction(USUAL_AMPS)
    if wanted < LEAST_AMPS:
        message = f"charger_kw gives {float(wanted):.1f} A, below the {LEAST_AMPS} A that a car can take: pass amps"
        raise InvalidInputError(Fault(field="amps", message=message))
    return math.floor(wanted * 10) / 10


def transaction(stay: StationStay, version: Version) -> int | str:
    given = str(stay.transaction_id)
    if version == "2.0.1":
        return given
    if not re.fullmatch(r"-?[0-9]+", given):
        message = f"OCPP 1.6 needs a whole number as transaction_id, not {given!r}"
        raise InvalidInputError(Fault(field="ocpp", ev=stay.id, message=message))
    return int(given)
