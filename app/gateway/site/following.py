"""Following a site: its chargers and its plan, and from those, what each charger is to be sent."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress

from chargeplan.app.gateway.protocol.frames import Payload
from chargeplan.app.gateway.rules.fitting import Form, is_news
from chargeplan.app.gateway.rules.sending import COMPARED_MINUTES, Permit, Standing, excess, permits, within
from chargeplan.app.gateway.site.api import Plan, PlannedEv, SiteApi, periods_of
from chargeplan.app.gateway.site.points import Charger, Point
from chargeplan.app.gateway.site.records import Recorder, connector_of, point_from, with_an_end
from chargeplan.worker.logs import note

REFRESH_SECONDS = 30  # between two looks at the set-up, each with a sign of life
GRACE_SECONDS = 2  # a charger that is in trouble for longer is planned around
FIRST_GRACE_SECONDS = 10  # after the gateway's start, when chargers are still finding it
PATIENCE_SECONDS = 5  # a raise that is partly blocked for longer is sent as far as it may be
BUSY_SHARE = 0.1  # the most of the time that goes into deciding


class Site:
    def __init__(self, api: SiteApi, now: Callable[[], float] = time.time) -> None:
        self.api, self.now, self.recorder = api, now, Recorder(api)
        self.chargers: dict[str, Charger] = {}
        self.points: dict[str, Point] = {}
        self.plan: Plan | None = None
        self.is_known = asyncio.Event()  # its set-up has been read
        self.is_decided = False  # the points' orders take account of all that is known
        self.changed, self.has_records, self.has_amendments = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self.refreshing, self.refreshed_at, self.began = asyncio.Lock(), 0.0, now()

    @property
    def minute(self) -> int:
        return int(self.now() // 60)

    def touch(self, *points: Point) -> None:
        """Have the points' records written, and everything decided anew before another profile goes out."""
        self.recorder.mark(*points)
        self.is_decided = False
        self.changed.set()
        if points:
            self.has_records.set()

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.keep_refreshing())
            await self.is_known.wait()
            for work in (self.follow_plan, self.keep_deciding, self.keep_recording, self.keep_amending):
                tasks.create_task(work())

    async def keep_refreshing(self) -> None:
        while True:
            await self.refresh()
            if self.is_known.is_set():
                await self.recorder.write(self.minute, is_a_sign_of_life=True)
            await asyncio.sleep(REFRESH_SECONDS if self.is_known.is_set() else 1)

    async def refresh(self, unless_within: float = 0) -> None:
        async with self.refreshing:
            if self.now() - self.refreshed_at >= unless_within:
                found = await self.api.get("/chargers")
                if found["clock"] == "wall":
                    self.take_setup(found)
                elif not self.refreshed_at:
                    note('the site has a manual clock: make it anew, without "clock"', logging.ERROR)
                self.refreshed_at = self.now()

    def take_setup(self, found: Payload) -> None:
        """Take over the set-up's points. What is known of one stays, unless it has another charger now."""
        points, chargers = {}, dict[str, Charger]()
        for entry in found["points"]:
            name, point = entry["charge_point_id"], self.points.get(entry["point"])
            charger = chargers.setdefault(name, self.chargers.get(name) or Charger(name))
            if point is None or (point.charger, point.connector.number) != (charger, entry["connector_id"]):
                point, charger.is_set_up = point_from(entry, found, charger, self.now()), False
                charger.has_work.set()
            point.connector, point.max_amps = connector_of(entry, found), entry["max_amps"]
            points[point.id] = point
            if entry["report"] is None:
                point.last_report = None
        for charger in (*self.chargers.values(), *chargers.values()):
            charger.points = {}
        for point in points.values():
            point.charger.points[point.connector.number or 1] = point
        if not points and (self.points or not self.is_known.is_set()):
            note("no point of the site has a charge_point_id, so every charger is refused", logging.WARNING)
        self.points, self.chargers = points, chargers
        self.began = self.began if self.is_known.is_set() else self.now()
        self.touch(*(point for point in points.values() if point.last_report is None))
        self.is_known.set()

    async def follow_plan(self) -> None:
        await self.recorder.write(self.minute)  # so that the first plan keeps room for the points that need it
        while True:
            before, self.plan = self.plan, await self.api.plan(self.plan.revision if self.plan else None)
            if before and self.plan.revision < before.revision:  # the site was made anew
                for point in self.points.values():
                    point.amended_in = 0
            if any(point not in self.points for point in self.plan.reserved):
                await self.refresh(unless_within=1)
            self.touch()

    async def keep_recording(self) -> None:
        while await self.has_records.wait():
            self.has_records.clear()
            await self.recorder.write(self.minute)
            self.changed.set()

    async def keep_deciding(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(1 - self.now() % 1):
                    await self.changed.wait()
            self.changed.clear()
            began = self.now()
            self.decide()
            await asyncio.sleep(min(0.5, max(0.005, (self.now() - began) / BUSY_SHARE)))

    def planned(self, point: Point) -> PlannedEv | None:
        """Return the plan for the transaction that runs at a point, if there is one."""
        ev = self.plan.evs.get(point.id) if self.plan else None
        return ev if ev and point.transaction and point.transaction.ev == ev.id else None

    def decide(self) -> None:
        if (plan := self.plan) is None:
            return
        minute, standings = self.minute, {}
        for point in self.points.values():
            ev, may_hold = self.planned(point), point.may_hold if point.has_default else point.unlimited(minute)
            standings[point] = Standing(
                ev.offers if ev else [], may_hold, point.takes_schedules, point.id in plan.reserved
            )
        for point, permit in permits(standings, minute).items():
            self.judge_control(point)
            self.give_order(point, permit, minute)
            if self.amendment_for(point) is not None:
                self.has_amendments.set()
        self.is_decided = True
        for point in self.points.values():
            if point.order:
                point.charger.has_work.set()

    def is_out_of_reach(self, point: Point) -> bool:
        now = self.now()
        is_starting = now - self.began < FIRST_GRACE_SECONDS and not point.charger.is_connected
        return point.trouble is not None and now - point.trouble_since >= GRACE_SECONDS and not is_starting

    def judge_control(self, point: Point) -> None:
        """Settle whether the service must keep a point's most amps free: it may give current that no stay covers."""
        is_uncovered = not point.has_default or (not self.planned(point) and excess(point.may_hold, [], self.minute))
        is_controlled = not is_uncovered or (point.is_controlled and not self.is_out_of_reach(point))
        if is_controlled != point.is_controlled:
            point.is_controlled = is_controlled
            self.recorder.mark(point)
            self.has_records.set()

    def give_order(self, point: Point, permit: Permit, minute: int) -> None:
        now, running, ev, charger = self.now(), point.transaction, self.planned(point), point.charger
        point.order = None
        point.blocked_since = None if permit.allowed == permit.wanted else point.blocked_since or now
        if not charger.is_connected or charger.version is None or now < point.retry_at:
            return
        if ev is None and not excess(point.may_hold, [], minute):
            return
        if running and now < running.quiet_until:
            return
        phases = min(point.connector.phases, ev.phases) if ev and charger.unit == "W" else point.connector.phases
        connector = point.connector._replace(
            transaction_id=running.id if running else None, phases=phases, is_for_a_car=True
        )
        form = Form(connector, charger.version, charger.unit, charger.most_periods if point.takes_schedules else 1)
        is_waiting = point.blocked_since is not None and now - point.blocked_since < PATIENCE_SECONDS
        if (is_waiting and not permit.must_lower) or not is_news(permit.allowed, form, point.held, minute):
            return
        offers = permit.allowed
        if excess(offers, point.recorded, minute):
            if excess(permit.wanted, point.to_record, minute):
                point.to_record = permit.wanted
                self.recorder.mark(point)
                self.has_records.set()
            # A lowering does not wait for a service that is away.
            offers = within(offers, point.recorded, point.takes_schedules, minute)
            if not (permit.must_lower and self.api.trouble and is_news(offers, form, point.held, minute)):
                return
        point.order = offers, form

    def amendment_for(self, point: Point) -> Payload | None:
        """Return the change that makes the plan count on what a charger may hold, or plan its car again."""
        if (ev := self.planned(point)) is None or self.plan is None or self.plan.revision < point.amended_in:
            return None
        if point.trouble is None:
            return {"fixed_periods": None} if ev.is_fixed else None
        minute = self.minute
        is_covered = ev.is_fixed and not excess(point.may_hold, ev.offers, minute, minute + COMPARED_MINUTES)
        if is_covered or not self.is_out_of_reach(point):
            return None
        return {"fixed_periods": periods_of(with_an_end(point.may_hold, minute))}

    async def keep_amending(self) -> None:
        while await self.has_amendments.wait():
            self.has_amendments.clear()
            for point in [*self.points.values()]:
                if (change := self.amendment_for(point)) is not None and point.transaction and self.plan:
                    revision, answer = self.plan.revision, await self.api.amend(point.transaction.ev, **change)
                    point.amended_in = answer.json()["revision"] if answer.is_success else revision + 1
