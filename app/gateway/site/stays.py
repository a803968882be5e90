"""From a charger's starts, meter values and stops to the site's arrivals, readings and departures."""

import asyncio
import hmac
import logging
from collections.abc import Callable, Coroutine
from contextlib import suppress
from functools import partial
from typing import Any

from chargeplan.app.gateway.protocol.frames import Payload
from chargeplan.app.gateway.protocol.loose import timestamp
from chargeplan.app.gateway.protocol.news import Identified, Sample, Start, Status, Stop, TransactionId
from chargeplan.app.gateway.protocol.version import given
from chargeplan.app.gateway.rules.skew import UNSET_SECONDS
from chargeplan.app.gateway.site.api import detail_of
from chargeplan.app.gateway.site.following import Site
from chargeplan.app.gateway.site.points import Charger, Point, Transaction
from chargeplan.worker.logs import note

FRESH_SECONDS = 90  # an older sample is from a backlog, and tells only the energy
QUIET_SECONDS = 3  # the longest that a first profile waits for its start to be answered
STOP_SECONDS = 3  # a stop may come so long after the status Available, or after its last meter value
READING_SECONDS, BUSY_SHARE = 0.2, 0.2  # readings are sent together, and take at most this share of the time
MOST_AMPS = 1.25  # of a point's. A higher current that names no phase is the sum of all
YEAR_2001 = 10**9


class Stays:
    """The transactions of a site's chargers. What the service must know of a charger is sent in order."""

    def __init__(self, site: Site, key: bytes, tags: frozenset[str] | None) -> None:
        self.site, self.api, self.key, self.tags = site, site.api, key, tags
        self.readings: dict[str, Payload] = {}
        self.has_readings = asyncio.Event()
        self.last_sent: dict[Charger, asyncio.Task[None]] = {}
        self.awaited_stops: dict[Point, asyncio.Task[None]] = {}

    def accepts(self, tag: str) -> bool:
        return self.tags is None or tag.casefold() in self.tags

    def digest(self, *parts: object) -> bytes:
        return hmac.digest(self.key, repr(parts).encode(), "sha256")

    def driver_of(self, tag: str) -> str | None:
        return self.digest("driver", tag.casefold()).hex()[:32] if tag else None

    def send_in_turn(self, charger: Charger, work: Callable[[], Coroutine[Any, Any, object]]) -> None:
        async def after(earlier: asyncio.Task[None] | None) -> None:
            if earlier:
                await asyncio.wait([earlier])
            await work()

        earlier = self.last_sent.get(charger)
        self.last_sent[charger] = asyncio.create_task(after(earlier if earlier and not earlier.done() else None))

    async def stored(self, charger: Charger) -> None:
        """Return once the service has every start and stop that this charger has sent so far."""
        if (last := self.last_sent.get(charger)) and not last.done():
            await asyncio.shield(last)

    def number_for(self, charger: Charger, start: Start) -> int:
        """Return a transaction id that is the same each time that this start is sent, also to a later gateway."""
        point, number = charger.points.get(start.connector or 1), 0
        # A clock that stands still may word a new start just like one that is over.
        for repeat in range(1 if (start.stamp or 0) > YEAR_2001 else 100):
            digest = self.digest(charger.id, start.connector, start.wording, start.tag, repeat)
            number = 1 + int.from_bytes(digest[:4]) % (2**31 - 1)
            if point is None or point.stay_id(number) not in point.ended:
                break
        return number

    def start(self, charger: Charger, start: Start, name: TransactionId) -> Transaction | None:
        """Begin a transaction, unless it is known, over or not allowed. `name` tells it from the point's others."""
        point = charger.point_at(start.connector, start.transaction)
        if point is None or not self.accepts(start.tag):
            if start.connector and point is None:
                note("a connector that no point names has started", logging.WARNING, charge_point=charger.id)
            elif start.transaction is not None and start.tag and self.accepts(start.tag):
                charger.unplaced_tags = dict([*charger.unplaced_tags.items(), (start.transaction, start.tag)][-4:])
            return None
        ev, running = point.stay_id(name), point.transaction
        if ev in point.ended or (start.transaction is not None and start.transaction in point.ended):
            return None
        if running and running.ev == ev and running.stamp is not None:
            return running
        now = self.site.now()
        at = max(now - UNSET_SECONDS, min(now - 1, charger.skew.true_time(start.stamp, now)))
        if running and running.ev != ev:
            self.end(point, at, None)
        if point.transaction is None:
            meter_wh = start.meter_wh if (start.meter_wh or 0) >= 0 else None
            point.transaction, point.held, point.state = Transaction(ev, start.transaction, meter_wh), None, "other"
        running = point.transaction
        running.stamp, running.quiet_until, running.has_driver = start.stamp or 0, now + QUIET_SECONDS, bool(start.tag)
        running.follows_status = start.follows_status
        self.site.touch(point)
        fields = given(id=ev, point=point.id, transaction_id=running.id, driver=self.driver_of(start.tag))
        self.send_in_turn(charger, partial(self.arrive, point, fields, at))
        return running

    async def arrive(self, point: Point, fields: Payload, at: float) -> None:
        await self.site.recorder.write(self.site.minute)
        parked = self.site.plan and self.site.plan.evs.get(point.id)
        if parked and parked.id == fields["id"]:
            return
        if parked:  # its stop was lost, or it was parked by hand
            await self.api.send("POST", "/departures", {"id": parked.id})
        answer = await self.api.send("POST", "/arrivals", fields | {"arrival": timestamp(at)})
        if answer.status_code == 422:
            note(f"the service refused an arrival: {detail_of(answer)}", logging.ERROR, point=point.id)

    def number(self, charger: Charger, running: Transaction, number: int) -> None:
        """Give a transaction the id that the back end has given it."""
        if running.id != number:
            running.id = number
            self.site.touch(*charger.points.values())
            self.send_in_turn(charger, partial(self.site.recorder.write, self.site.minute))
            self.send_in_turn(charger, partial(self.api.amend, running.ev, transaction_id=number))

    def running_at(self, charger: Charger, news: Identified | Sample | Status) -> Point | None:
        """Return the point of the running transaction that news is of. One that began unseen is picked up."""
        point, transaction = charger.point_at(news.connector, news.transaction), news.transaction
        if point and point.transaction is None and point.doubted and transaction == point.doubted.id:
            self.resume(point, point.doubted, news.stamp)
        if point is None or transaction in point.ended:
            return None
        if point.transaction is None and transaction not in (None, 0, -1):
            assert transaction is not None
            tag = news.tag if isinstance(news, Identified) else charger.unplaced_tags.get(transaction, "")
            if point.state != "available" or tag or isinstance(news, Status):
                self.start(charger, Start(point.connector.number, transaction, news.stamp, tag, None), transaction)
        running = point.transaction
        return point if running and (transaction in (None, 0, -1, running.id) or running.id is None) else None

    def resume(self, point: Point, last: Transaction, stamp: float | None) -> None:
        """Begin a new stay for a transaction that a status has ended, if a later stamp shows that it still runs."""
        now = self.site.now()
        if last.id is None or stamp is None or stamp <= last.available_stamp + STOP_SECONDS:
            return
        with suppress(ValueError):
            point.ended.remove(last.id)
        ev = point.stay_id(f"{last.id}/{int(now) % 10**8}")
        point.transaction, point.doubted, point.state = Transaction(ev, last.id, None, stamp), None, "other"
        self.site.touch(point)
        fields = given(id=ev, point=point.id, transaction_id=last.id)
        self.send_in_turn(point.charger, partial(self.arrive, point, fields, now - 1))

    def identify(self, charger: Charger, news: Identified) -> None:
        running = point.transaction if (point := self.running_at(charger, news)) else None
        if running and not running.has_driver and self.accepts(news.tag):
            running.has_driver = True
            self.send_in_turn(charger, partial(self.api.amend, running.ev, driver=self.driver_of(news.tag)))

    def take_status(self, charger: Charger, status: Status) -> None:
        if status.connector == 0:  # the charge point itself is available while its connectors are in use
            return
        if status.transaction is not None:
            point = self.running_at(charger, status)
        else:
            point = charger.point_at(status.connector, None)
        running = point and point.transaction
        if point is None or (running and status.stamp and status.stamp < (running.stamp or 0)):
            return
        if running and status.state == "available":
            may_be_earlier = status.stamp == running.stamp and not charger.skew.seconds  # stamps are whole seconds
            if running.follows_status and not may_be_earlier and running.seems_over_at is None:
                running.seems_over_at = self.site.now() + STOP_SECONDS
                running.available_stamp = status.stamp or self.site.now() + charger.skew.seconds
                self.awaited_stops[point] = asyncio.create_task(self.await_stop(point, running))
        elif running and status.state != "other" and "stopped by the car" in (point.state, status.state):
            self.read(running.ev, suspended=status.state == "stopped by the car")
        if (
            running
            and status.state not in ("available", "other")
            and self.is_fresh(charger, status.stamp, STOP_SECONDS)
        ):
            running.seems_over_at = None
        if (
            status.state != "other"
            or status.transaction is not None
            or point.state == "available"
            or charger.version == "1.6"
        ):
            point.state = status.state

    def is_fresh(self, charger: Charger, stamp: float | None, seconds: float) -> bool:
        now = self.site.now()
        return now - charger.skew.true_time(stamp, now) <= seconds

    async def await_stop(self, point: Point, running: Transaction) -> None:
        """End a transaction whose connector is available, unless its stop comes or it proves to go on."""
        began = self.site.now()
        while point.transaction is running and running.seems_over_at is not None:
            if (left := running.seems_over_at - self.site.now()) <= 0:
                self.end(point, began, None, is_certain=False)
            await asyncio.sleep(max(left, 0.01))

    def take_sample(self, charger: Charger, sample: Sample) -> None:
        if (point := self.running_at(charger, sample)) is None or (running := point.transaction) is None:
            return
        now, amps = self.site.now(), sample.amps[: max(2, point.connector.phases)]
        running.seems_over_at = running.seems_over_at and now + STOP_SECONDS  # its stop may be at the end of a backlog
        if not self.is_fresh(charger, sample.stamp, FRESH_SECONDS):
            amps = ()
        if amps and not sample.names_phases and amps[0] > MOST_AMPS * point.max_amps:
            amps = (amps[0] / point.connector.phases,)
        self.read(running.ev, **given(energy_kwh=self.kwh_of(point, sample.meter_wh), amps=[*amps] or None))
        if amps and point.held and point.held.form.most_periods > 1 and charger.takes_schedules:
            charger.obedience.observe(max(amps), point.state, point.held.offers, now - point.held_since, now)
            if charger.obedience.ignores_schedules:
                self.distrust(charger)

    def distrust(self, charger: Charger) -> None:
        note("a charger ignores schedules, and now gets one period at a time", logging.WARNING, charge_point=charger.id)
        charger.takes_schedules = False
        for point in charger.points.values():
            if point.transaction:
                point.may_hold, point.held = point.unlimited(self.site.minute), None
        self.site.touch(*charger.points.values())

    def kwh_of(self, point: Point, meter_wh: float | None) -> float | None:
        """Return the energy of the running transaction. A meter that is below its start counts for the stay alone."""
        if meter_wh is None or meter_wh < 0 or (running := point.transaction) is None:
            return None
        if running.meter_start_wh is None or meter_wh < running.meter_start_wh - 1:
            running.meter_start_wh = meter_wh if running.meter_start_wh is None else 0
            self.site.touch(point)
        return round(max(0, meter_wh - running.meter_start_wh) / 1000, 4)

    def read(self, ev: str, **values: object) -> None:
        if values:
            self.readings.setdefault(ev, {"id": ev}).update(values)
            self.has_readings.set()

    async def keep_reading(self) -> None:
        while await self.has_readings.wait():
            self.has_readings.clear()
            began, evs, self.readings = self.site.now(), [*self.readings.values()], {}
            if evs:
                await self.api.send("POST", "/readings", {"at": timestamp(began), "evs": evs})
            await asyncio.sleep(min(5, max(READING_SECONDS, (self.site.now() - began) / BUSY_SHARE)))

    def stop(self, charger: Charger, stop: Stop) -> None:
        point = charger.point_at(stop.connector, stop.transaction)
        running = point and point.transaction
        if point and running and stop.transaction not in point.ended and running.id in (stop.transaction, None):
            self.end(point, charger.skew.true_time(stop.stamp, self.site.now()), self.kwh_of(point, stop.meter_wh))

    def end(self, point: Point, at: float, kwh: float | None, is_certain: bool = True) -> None:
        """End the running transaction. Its profile counts until it is cleared, unless it has certainly ended too."""
        running, point.transaction = point.transaction, None
        assert running is not None
        point.ended.extend([running.ev, *([] if running.id is None else [running.id])])
        point.doubted = None if is_certain else running
        if running.id is not None and is_certain:
            point.may_hold = []
        point.held, point.to_record, point.order = None, [], None
        if point.charger.is_connected and point.has_default:
            point.is_well()
        self.readings.pop(running.ev, None)
        self.send_in_turn(point.charger, partial(self.depart, point, running.ev, at, kwh))
        self.site.touch()

    async def depart(self, point: Point, ev: str, at: float, kwh: float | None) -> None:
        if kwh is not None:
            await self.api.send("POST", "/readings", {"evs": [{"id": ev, "energy_kwh": kwh}]})
        if (await self.api.send("POST", "/departures", {"id": ev, "at": timestamp(max(0, at))})).status_code == 422:
            await self.api.send("POST", "/departures", {"id": ev})
        self.site.touch(point)
