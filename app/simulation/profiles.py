"""The profiles in a simulated charger, stacked by the rules of the OCPP specifications."""

import math
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

MAXIMUM_PURPOSES = ("ChargePointMaxProfile", "ChargingStationMaxProfile")


@dataclass
class StoredProfile:
    id: int
    connector: int
    purpose: str
    stack_level: int
    transaction: str | None
    begins: float | None  # None where it counts from the start of the transaction
    unit: str
    periods: list[dict[str, Any]]

    @classmethod
    def read(cls, payload: dict[str, Any]) -> "StoredProfile":
        """Return the profile in a SetChargingProfile call of either version."""
        profile = payload.get("csChargingProfiles") or payload["chargingProfile"]
        schedule = profile["chargingSchedule"]
        schedule = schedule[0] if isinstance(schedule, list) else schedule
        is_absolute = profile["chargingProfileKind"] == "Absolute"
        return cls(
            id=profile.get("chargingProfileId", profile.get("id")),
            connector=payload.get("connectorId", payload.get("evseId", 0)),
            purpose=profile["chargingProfilePurpose"],
            stack_level=profile["stackLevel"],
            transaction=str(profile["transactionId"]) if "transactionId" in profile else None,
            begins=datetime.fromisoformat(schedule["startSchedule"]).timestamp() if is_absolute else None,
            unit=schedule["chargingRateUnit"],
            periods=schedule["chargingSchedulePeriod"],
        )

    @property
    def slot(self) -> tuple[int, str, int]:
        return self.connector, self.purpose, self.stack_level

    def amps_at(self, time: float, started: float, volts: float) -> float | None:
        """Return the limit at a time, or None before the schedule begins."""
        seconds = max(0, time - started) if self.begins is None else time - self.begins
        if not (begun := [period for period in self.periods if period["startPeriod"] <= seconds]):
            return None
        return float(begun[-1]["limit"] / (volts * begun[-1].get("numberPhases", 3) if self.unit == "W" else 1))


@dataclass
class ProfileStore:
    profiles: list[StoredProfile] = field(default_factory=list)

    def put(self, new: StoredProfile) -> None:
        self.profiles = [old for old in self.profiles if old.id != new.id and old.slot != new.slot] + [new]

    def clear(self, **criteria: object) -> bool:
        """Remove the profiles that have all the given values, and return whether there were any."""
        given = {name: value for name, value in criteria.items() if value is not None}
        kept = [one for one in self.profiles if any(getattr(one, name) != value for name, value in given.items())]
        has_cleared, self.profiles = len(kept) < len(self.profiles), kept
        return has_cleared

    def limit(self, connector: int, time: float, started: float, volts: float) -> float:
        """Return the amps that a connector may give: by its transaction's profiles or its defaults, and a maximum."""

        def highest(on: int, *purposes: str) -> float | None:
            own = [one for one in self.profiles if one.connector == on and one.purpose in purposes]
            stacked = (one.amps_at(time, started, volts) for one in sorted(own, key=lambda one: -one.stack_level))
            return next((amps for amps in stacked if amps is not None), None)

        in_turn = (connector, "TxProfile"), (connector, "TxDefaultProfile"), (0, "TxDefaultProfile")
        own = next((amps for kind in in_turn if (amps := highest(*kind)) is not None), math.inf)
        most = highest(0, *MAXIMUM_PURPOSES)
        return own if most is None else min(own, most)
