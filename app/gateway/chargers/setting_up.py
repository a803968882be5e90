"""Setting a charger up. No step is fatal, and none leaves a car without a limit that it had."""

import logging

from chargeplan.app.gateway.chargers.link import Link
from chargeplan.app.gateway.protocol import loose
from chargeplan.app.gateway.protocol.frames import Result
from chargeplan.app.gateway.protocol.version import Request, Setting, often_enough, with_our_measurands
from chargeplan.app.gateway.rules.fitting import USUAL_PERIODS
from chargeplan.app.gateway.site.following import Site
from chargeplan.app.gateway.site.points import Charger, Point
from chargeplan.app.ocpp.profiles import Unit, default_profile
from chargeplan.worker.logs import note

MOST_PERIODS = 24  # whatever a charger says, since frames must stay small
MOST_LEVELS, USUAL_LEVELS = 100, 10  # of others' profiles that are cleared one by one
STAND_IN_LEVELS, FIRST_STAND_IN_ID = (1, 2, 3), 100_000
MAX_MEASURANDS_LENGTH = 500
REFUSES = "refuses the default profile"


class SetUp:
    def __init__(self, site: Site, charger: Charger, link: Link) -> None:
        self.site, self.charger, self.link, self.dialect = site, charger, link, link.dialect
        self.settings: dict[Setting, str] = {}

    async def limit(self) -> bool:
        """Give each point its default profile and clear those of others. Return whether the charger answered."""
        charger, points = self.charger, [*self.charger.points.values()]
        await self.read_settings()
        answers = {point: await self.send_default(point) for point in points}
        accepted = [point for point in points if answers[point]]
        if not all(point.has_default for point in accepted) and not await self.clear_others(accepted):
            answers |= dict.fromkeys(accepted)
        for point, is_accepted in answers.items():
            if is_accepted:
                point.has_default = True
                if not point.transaction or point.held:
                    point.is_well()
            else:
                point.has_default &= is_accepted is None
                point.has_trouble("does not answer" if is_accepted is None else REFUSES, self.site.now())
                note(f"a charger {point.trouble}", logging.WARNING, charge_point=charger.id, point=point.id)
        self.site.touch(*points)
        return None not in answers.values()

    async def read_settings(self) -> None:
        for request in self.dialect.read_settings():
            if settings := self.dialect.settings_in(await self.link.ask(request) or {}):
                self.settings = settings
                break
        if units := {unit.strip() for unit in self.settings.get("units", "").lower().split(",") if unit}:
            self.charger.unit = "A" if units & {"a", "current"} or not units & {"w", "power"} else "W"
        periods = loose.whole(self.settings.get("periods")) or USUAL_PERIODS
        self.charger.most_periods = max(1, min(MOST_PERIODS, periods))

    async def send_default(self, point: Point) -> bool | None:
        """Return whether the charger accepts a point's default profile in any unit, or None if it does not answer."""
        units: list[Unit] = ["A", "W"] if self.charger.unit == "A" else ["W", "A"]
        for is_second_try in (False, True)[: 1 + (self.dialect.version == "2.0.1")]:
            if is_second_try:  # 2.0.1 refuses a second profile of the same purpose and level
                if not (is_covered := await self.send_stand_in(point)):
                    return is_covered
                await self.link.ask(self.dialect.clear("TxDefaultProfile", point.connector.number, stack_level=0))
            for unit in units[: 1 if self.settings.get("units") else 2]:
                payload = default_profile(point.connector, self.dialect.version, unit)
                if (answer := await self.link.ask(("SetChargingProfile", payload))) is None:
                    return None
                if self.dialect.is_accepted(answer):
                    self.charger.unit = unit
                    return True
        return False

    async def send_stand_in(self, point: Point) -> bool | None:
        """Give a point in 2.0.1 a default at a higher level, which holds while the one at level 0 is replaced."""
        payload = default_profile(point.connector, "2.0.1", self.charger.unit)
        for level in STAND_IN_LEVELS:
            payload["chargingProfile"] |= {"id": FIRST_STAND_IN_ID + (point.connector.number or 1), "stackLevel": level}
            if (answer := await self.link.ask(("SetChargingProfile", payload))) is None:
                return None
            if self.dialect.is_accepted(answer):
                return True
        return False

    async def clear(self, request: Request) -> bool:
        """Return whether a charger has carried out a clearing, or has said that it does not know that call."""
        for _ in range(2):
            answer = await self.link.call(request)
            if isinstance(answer, Result) or (answer and answer.code in ("NotImplemented", "NotSupported")):
                return True
        return False

    async def clear_others(self, points: list[Point]) -> bool:
        """Clear the profiles that outrank our default, and return whether that worked.

        Clearing all defaults at once would lift ours as well.
        """
        highest = loose.whole(self.settings.get("stack levels"))
        highest = USUAL_LEVELS if highest is None else max(0, highest)
        levels = sorted({*range(1, min(highest, MOST_LEVELS) + 1), highest} - {0})
        is_whole = len(points) == len(self.charger.points)
        for connector in [None] if is_whole else [point.connector.number for point in points]:
            clearings = [self.dialect.clear("TxDefaultProfile", connector, level) for level in levels]
            for request in (*clearings, self.dialect.clear("TxProfile", connector)):
                if not await self.clear(request):
                    return False
        for point in points:
            point.may_hold, point.held = [], None
        return True

    async def ask_for_meter_values(self) -> None:
        """Add energy and current to what the charger samples, at least once a minute. Nothing else is asked for."""
        sampled, interval = self.settings.get("measurands", ""), self.settings.get("interval")
        wanted = with_our_measurands(sampled)
        if wanted.replace(" ", "") != sampled.replace(" ", ""):
            for value in dict.fromkeys([wanted, with_our_measurands("")]):
                if len(value) <= MAX_MEASURANDS_LENGTH:
                    answer = await self.link.ask(self.dialect.change_setting("measurands", value))
                    if answer is None or self.dialect.is_accepted(answer) or "reboot" in str(answer).lower():
                        break
        if interval != often_enough(interval):
            await self.link.ask(self.dialect.change_setting("interval", often_enough(interval)))
