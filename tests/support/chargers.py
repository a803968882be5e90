"""Simulated chargers that speak OCPP on loopback, and keep their profiles by the rules that real ones do.

The `ocpp` package checks each message against the schemas. The rules here are those that the schemas leave out.
"""

import asyncio
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from importlib import import_module
from itertools import pairwise

from ocpp.charge_point import camel_to_snake_case
from ocpp.routing import on
from websockets.asyncio.client import connect
from websockets.asyncio.server import serve

UNLIMITED_AMPS = 32
VOLTS = 230


@dataclass
class StoredProfile:
    id: int
    connector: int
    purpose: str
    stack_level: int
    transaction: str | None
    begins: datetime
    expires: datetime | None
    unit: str
    periods: list

    @classmethod
    def read(cls, connector, profile):
        schedule = profile["charging_schedule"]
        (schedule,) = schedule if isinstance(schedule, list) else [schedule]
        is_relative = profile["charging_profile_kind"] == "Relative"
        assert is_relative == ("start_schedule" not in schedule)
        # Only a profile of one period is sent as relative, so it does not matter when its transaction began.
        begins = datetime.fromisoformat("0001-01-01T00:00Z" if is_relative else schedule["start_schedule"])
        # MicroOcpp takes a start before 2010 for none, and then sets no limit in a transaction that begins offline.
        assert is_relative or begins.year >= 2010
        ends = [begins + timedelta(seconds=schedule["duration"])] if "duration" in schedule else []
        ends += [datetime.fromisoformat(profile["valid_to"])] if "valid_to" in profile else []
        return cls(
            profile.get("charging_profile_id", profile.get("id")),
            connector,
            profile["charging_profile_purpose"],
            profile["stack_level"],
            str(profile["transaction_id"]) if "transaction_id" in profile else None,
            begins,
            min(ends, default=None),
            schedule["charging_rate_unit"],
            schedule["charging_schedule_period"],
        )

    @property
    def slot(self):
        return self.connector, self.purpose, self.stack_level

    def amps_at(self, time):
        """None where it says nothing."""
        if time < self.begins or (self.expires and time >= self.expires):
            return None
        period = [p for p in self.periods if p["start_period"] <= (time - self.begins).total_seconds()][-1]
        return float(period["limit"]) / (VOLTS * period.get("number_phases", 3) if self.unit == "W" else 1)


@dataclass
class Charger:
    version: str
    connectors: int = 2
    max_periods: int = 16
    unit: str = "A"
    clock_error: timedelta = timedelta()
    is_online: bool = True
    profiles: dict = field(default_factory=dict)
    transactions: dict = field(default_factory=dict)

    def take(self, new):
        """Store a profile, and return whether it was accepted."""
        starts = [period["start_period"] for period in new.periods]
        rivals = [old for old in self.profiles.values() if old.slot == new.slot and old.id != new.id]
        is_sound = starts[0] == 0 and all(a < b for a, b in pairwise(starts)) and len(starts) <= self.max_periods
        is_supported = new.stack_level == 0 and new.unit == self.unit and new.connector <= self.connectors
        has_transaction = new.purpose != "TxProfile" or self.transactions.get(new.connector, "") == new.transaction
        if not (is_sound and is_supported and has_transaction) or (rivals and self.version == "2.0.1"):
            return False
        self.profiles = {old.id: old for old in self.profiles.values() if old not in rivals} | {new.id: new}
        return True

    def plug_in(self, connector, transaction):
        self.transactions[connector] = str(transaction)

    def unplug(self, connector):
        del self.transactions[connector]
        self.profiles = {
            id: p for id, p in self.profiles.items() if (p.connector, p.purpose) != (connector, "TxProfile")
        }

    def amps_at(self, connector, time):
        """What it allows a car at a true time."""
        for slot in ((connector, "TxProfile", 0), (connector, "TxDefaultProfile", 0), (0, "TxDefaultProfile", 0)):
            for profile in self.profiles.values():
                if profile.slot == slot and (amps := profile.amps_at(time + self.clock_error)) is not None:
                    return amps
        return UNLIMITED_AMPS

    @property
    def query(self):
        return {"ocpp": self.version, "unit": self.unit, "max_periods": self.max_periods}


@asynccontextmanager
async def connected(charger):
    """Gives a function that sends a SetChargingProfile payload, and returns the charger's answer."""
    package = import_module(f"ocpp.v{charger.version.replace('.', '')}")

    class ChargePoint(package.ChargePoint):
        @on("SetChargingProfile")
        def set_profile(self, **fields):
            connector = fields.get("connector_id", fields.get("evse_id"))
            profile = StoredProfile.read(connector, fields.get("cs_charging_profiles") or fields["charging_profile"])
            return package.call_result.SetChargingProfile(status="Accepted" if charger.take(profile) else "Rejected")

    async def be_charger(connection):
        await asyncio.gather(ChargePoint("charger", connection).start(), return_exceptions=True)

    async def send(payload):
        call = package.call.SetChargingProfile(**camel_to_snake_case(payload))
        return (await central.call(call, suppress=False)).status

    async with (
        serve(be_charger, "127.0.0.1", 0) as server,
        connect(f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}", proxy=None) as connection,
    ):
        central = package.ChargePoint("charger", connection)
        listening = asyncio.create_task(central.start())
        yield send
        listening.cancel()
