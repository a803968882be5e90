"""The gateway's records in the service: what each charger may hold, written before it is sent a raise."""

import asyncio
import logging
from fractions import Fraction

from chargeplan.app.gateway.protocol.frames import Payload
from chargeplan.app.gateway.rules.sending import COMPARED_MINUTES, FOR_GOOD
from chargeplan.app.gateway.site.api import SiteApi, detail_of, offers_in, periods_of
from chargeplan.app.gateway.site.points import Charger, Point, Transaction
from chargeplan.app.ocpp.profiles import Connector
from chargeplan.solver.inputs.times import DAY
from chargeplan.solver.site.live.offers import Offer, between, combined
from chargeplan.worker.logs import note

LONG_MINUTES = 365 * DAY  # a limit that holds for good is written as one that lasts this long
MOST_PERIODS = 1000


def with_an_end(offers: list[Offer], now: int) -> list[Offer]:
    """Return offers as the service takes them. The end of an endless one moves once a day."""
    found = between(offers, now, now // DAY * DAY + LONG_MINUTES)
    if len(found) <= MOST_PERIODS:
        return found
    rest = found[MOST_PERIODS - 1 :]
    return [*found[: MOST_PERIODS - 1], (rest[0][0], rest[-1][1], max(amps for _, _, amps in rest))]


def point_from(entry: Payload, site: Payload, charger: Charger, now: float) -> Point:
    """Return a point of the service's list of chargers, as the last gateway left it."""
    point = Point(entry["point"], charger, connector_of(entry, site), entry["max_amps"])
    point.has_trouble("not connected", now)
    if report := entry["report"]:
        point.has_default = point.is_controlled = report["is_controlled"]
        far = now // 60 + 2 * COMPARED_MINUTES
        holds = [(start, FOR_GOOD if end > far else end, amps) for start, end, amps in offers_in(report["holds"])]
        point.may_hold, point.recorded = holds, holds
        charger.takes_schedules &= report["takes_schedules"]
        charger.version = report["ocpp"]
        point.transaction = report["transaction"] and Transaction(**report["transaction"])
        point.ended.extend(filter(None, [report["last_transaction_id"]]))
    return point


def connector_of(entry: Payload, site: Payload) -> Connector:
    volts, delay = Fraction(str(site["volts"])), site["handover_seconds"]
    return Connector(entry["connector_id"], phases=entry["phases"], volts=volts, raise_delay=delay)


def report_of(point: Point, holds: list[Offer], now: int) -> Payload:
    charger, running = point.charger, point.transaction
    return {
        "point": point.id,
        "charge_point_id": charger.id,
        "connector_id": point.connector.number,
        "is_connected": charger.is_connected,
        "is_controlled": point.is_controlled,
        "ocpp": charger.version,
        "holds": periods_of(with_an_end(holds, holds[0][0] if holds and holds[0][1] > now else now)),
        "takes_schedules": charger.takes_schedules,
        "trouble": point.trouble,
        "transaction": running and {"ev": running.ev, "id": running.id, "meter_start_wh": running.meter_start_wh},
        "last_transaction_id": point.ended[-1] if point.ended else None,
    }


class Recorder:
    """Writes the reports of the points that have changed, many at once."""

    def __init__(self, api: SiteApi) -> None:
        self.api, self.changed, self.lock = api, dict[Point, None](), asyncio.Lock()

    def mark(self, *points: Point) -> None:
        self.changed |= dict.fromkeys(points)

    async def write(self, now: int, is_a_sign_of_life: bool = False) -> None:
        """Return once all that has been marked so far is in the service."""
        async with self.lock:
            holds = {point: combined(point.may_hold, point.to_record, max) for point in self.changed}
            reports = {point: report_of(point, offers, now) for point, offers in holds.items()}
            news = [report for point, report in reports.items() if report != point.last_report]
            self.changed = {}
            for point, offers in holds.items():  # until the answer comes, either record may be the one that counts
                point.recorded = combined(point.recorded, offers, min)
            if news or is_a_sign_of_life:
                answer = await self.api.send("PATCH", "/chargers", {"chargers": news})
                if not answer.is_success:
                    note(f"the service refused a report: {detail_of(answer)}", logging.ERROR)
                    return
            for point, offers in holds.items():
                point.recorded, point.last_report = offers, reports[point]
