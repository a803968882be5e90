"""Periods of charging as a SetChargingProfile payload. docs/charging-profiles.md gives the reasons."""

import math
import re
from collections.abc import Sequence
from datetime import datetime
from fractions import Fraction
from itertools import groupby, pairwise
from typing import Any, Literal, NamedTuple

from chargeplan.solver.inputs.errors import ConflictError, Fault, InvalidInputError
from chargeplan.solver.inputs.times import EPOCH, MINUTE
from chargeplan.solver.stays.state import LiveState

Version = Literal["1.6", "2.0.1"]
Unit = Literal["A", "W"]

LEAD_MINUTES = 5  # a charger whose clock is slow has no limit until the schedule starts
LARGEST_ID = 2**31 - 1


class Connector(NamedTuple):
    """The connector that a profile is for, with its transaction and its wiring."""

    number: int | None  # None for the whole charge point
    transaction_id: int | str | None = None
    phases: int = 1
    volts: Fraction = Fraction(230)
    phase_to_use: int | None = None
    raise_delay: int = 0  # seconds by which each raise is put off
    is_for_a_car: bool = False  # its profile must end with the transaction, even if that has no id yet


class ExactOffer(NamedTuple):
    start: int
    end: int
    amps: Fraction


class Step(NamedTuple):
    """A current that holds from its minute until the next step. The last step holds for ever."""

    minute: int
    amps: Fraction


class Profile(NamedTuple):
    payload: dict[str, Any]
    send_again_by: int | None  # the minute from which it offers less than the plan


def check_has_dates(state: LiveState[Any, Any]) -> None:
    if not isinstance(state.show(0), datetime):
        raise ConflictError("a charging profile needs dates, and the times here are plain minutes")


def charging_profile(
    connector: Connector, offers: Sequence[ExactOffer], now: int, version: Version, unit: Unit, max_periods: int | None
) -> Profile:
    steps, send_again_by = steps_of(offers, now), None
    if max_periods is not None and len(steps) > max_periods:
        steps, send_again_by = shortened(steps, now, max_periods, keeps_lead=connector.raise_delay > 0)
    return Profile(payload(connector, steps, version, unit), send_again_by)


def default_profile(connector: Connector, version: Version, unit: Unit) -> dict[str, Any]:
    """Return the payload that gives a car 0 A until it has its own profile, whatever the charger's clock says."""
    return single_period_profile(connector, 0, version, unit)


def single_period_profile(connector: Connector, amps: int, version: Version, unit: Unit) -> dict[str, Any]:
    """Return the payload of one limit that holds for good, whatever the charger's clock says."""
    return payload(connector, [Step(0, Fraction(amps))], version, unit, is_relative=True)


def steps_of(offers: Sequence[ExactOffer], now: int) -> list[Step]:
    """Return the offers as steps that begin LEAD_MINUTES before now, leave out the past, and end on 0 A."""
    amps_from = {now - LEAD_MINUTES: Fraction(0)}
    for start, end, amps in offers:
        if start < now <= end:
            amps_from[now - LEAD_MINUTES] = amps
        if end > max(start, now):
            amps_from |= {max(start, now): amps, end: Fraction(0)}
    # A charger whose clock is slow is still in the step before now, and must be lowered at once too.
    lead = min(amps_from.pop(now - LEAD_MINUTES), amps_from.get(now, Fraction(0)))
    steps = [Step(now - LEAD_MINUTES, lead), *(Step(*step) for step in amps_from.items())]
    return [next(same) for _, same in groupby(steps, key=lambda step: step.amps)]


def shortened(steps: list[Step], now: int, most: int, keeps_lead: bool) -> tuple[list[Step], int | None]:
    """Return at most `most` steps, and the minute from which they offer less than the plan, or None if they never do.

    The first step may cover only the minutes before now. The second can cover them too, unless raises are delayed.
    """
    if steps[1].minute <= now and not keeps_lead:
        steps = [Step(steps[0].minute, steps[1].amps), *steps[2:]]
    if len(steps) <= most:
        return steps, None
    *kept, last = steps[:most]
    if kept[-1].amps:
        kept.append(Step(last.minute, Fraction(0)))
    return kept, max(now + 1, last.minute) if last.amps else steps[most].minute


def limit_in(unit: Unit, amps: Fraction, connector: Connector) -> float:
    """Return a current as a profile's limit in the unit, rounded down to 0.1 A or to 1 W."""
    return math.floor(amps * 10) / 10 if unit == "A" else math.floor(amps * connector.volts * connector.phases)


def payload(
    connector: Connector, steps: list[Step], version: Version, unit: Unit, is_relative: bool = False
) -> dict[str, Any]:
    begins, wiring = steps[0].minute, wiring_of(connector, version)
    delays = [0, *(connector.raise_delay * (step.amps > before.amps) for before, step in pairwise(steps))]
    schedule = {
        **({} if is_relative else {"startSchedule": timestamp(begins)}),
        "chargingRateUnit": unit,
        "chargingSchedulePeriod": [
            {"startPeriod": (minute - begins) * 60 + delay, "limit": limit_in(unit, amps, connector), **wiring}
            for (minute, amps), delay in zip(steps, delays, strict=True)
        ],
    }
    profile: dict[str, Any] = {
        "stackLevel": 0,
        "chargingProfilePurpose": "TxDefaultProfile",
        "chargingProfileKind": "Relative" if is_relative else "Absolute",
    }
    # A profile replaces any other of its id. So a connector's default keeps one id, and its transactions have another.
    # One for the whole charge point is right only where that has one connector, and takes its default's place.
    number = connector.number or 1
    if connector.transaction_id is not None and connector.number is not None:
        profile["transactionId"] = transaction(connector, version)
    if "transactionId" in profile or connector.is_for_a_car:
        profile["chargingProfilePurpose"], number = "TxProfile", LARGEST_ID - number
    if version == "1.6":
        profile |= {"chargingProfileId": number, "chargingSchedule": schedule}
        return {"connectorId": connector.number or 0, "csChargingProfiles": profile}
    profile |= {"id": number, "chargingSchedule": [{"id": number, **schedule}]}
    return {"evseId": connector.number or 0, "chargingProfile": profile}


def timestamp(minute: int) -> str:
    return (EPOCH + minute * MINUTE).strftime("%Y-%m-%dT%H:%M:%SZ")


def wiring_of(connector: Connector, version: Version) -> dict[str, int]:
    if connector.phase_to_use is None:
        return {"numberPhases": connector.phases}
    if version == "1.6" or connector.phase_to_use > 3:
        message = "only OCPP 2.0.1 can tell a charger which line to switch to, and only of three"
        raise InvalidInputError(Fault(field="ocpp", message=message))
    return {"numberPhases": 1, "phaseToUse": connector.phase_to_use}


def transaction(connector: Connector, version: Version) -> int | str:
    """Return the transaction id in the type that the OCPP version needs."""
    given = str(connector.transaction_id)
    if version == "2.0.1":
        return given
    if not re.fullmatch(r"-?[0-9]+", given) or not -LARGEST_ID - 1 <= int(given) <= LARGEST_ID:
        message = f"OCPP 1.6 needs a whole number of 32 bits as transaction_id, not {given!r}: PATCH it"
        raise InvalidInputError(Fault(field="ocpp", message=message))
    return int(given)
