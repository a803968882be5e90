"""A garage of quirky chargers, and the judge who looks at the limits in force from the chargers' side."""

import asyncio
import random
from collections import Counter

from chargeplan.app.simulation.wording import ChargingSession, Plug
from tests.support.gateway.chargers import QUIRKS, QuirkyCharger, Weather
from tests.support.live_site import ROTATIONS

MAIN_AMPS, WALL_AMPS, POINT_AMPS = 50, 25, 16


class Garage:
    """Every third charger has two connectors, and the first four points share a circuit."""

    def __init__(self, now, seed, quirks=QUIRKS, versions=("1.6", "2.0.1")):
        self.now, self.draw, self.weather = now, random.Random(seed), Weather()
        self.chargers, self.points = [], {}
        for number, quirk in enumerate(quirks):
            plugs = [Plug(connector, POINT_AMPS, 3) for connector in range(1, 2 + (number % 3 == 0))]
            version, fields = (
                versions[(number + seed) % len(versions)],
                {"weather": self.weather, "seed": seed + number},
            )
            charger = QuirkyCharger(f"CP {number}", version, plugs, now=now, quirk=quirk, **fields)
            charger.on_change = self.judge_change
            self.chargers.append(charger)
            for plug in plugs:
                place = {"charge_point_id": charger.name, "connector_id": plug.number, "max_amps": POINT_AMPS}
                place |= {"lines": ROTATIONS[len(self.points) % 3], "circuit": "wall" if len(self.points) < 4 else None}
                self.points[charger.name, plug.number] = place | {"id": f"p{len(self.points)}"}
        self.stays, self.breaches, self.seconds, self.kwh = Counter(), [], 0, 0
        self.is_open, self.excused = True, Counter()

    def setup(self, **more):
        circuits = [{"id": "wall", "max_amps": WALL_AMPS}]
        return {"max_amps": MAIN_AMPS, "circuits": circuits, "points": [*self.points.values()], **more}

    def excess(self, main_amps=MAIN_AMPS):
        """By fuse and line, the amps by which the limits in force on the cars' phases are too high."""
        loads = Counter()
        for charger in self.chargers:
            for plug in charger.plugs.values():
                point, amps = self.points[charger.name, plug.number], charger.limit(plug)
                for line in point["lines"][: plug.session.phases] if plug.session else ():
                    loads.update({(circuit, line): amps for circuit in {None, point["circuit"]}})
        return +Counter({row: round(amps - (WALL_AMPS if row[0] else main_amps), 1) for row, amps in loads.items()})

    def judge_change(self, change):
        """No call of the gateway's may make an excess, or add to one."""
        before, answer = self.excess(), change()
        if added := self.excess() - before:
            self.breaches.append((self.now(), "a call", added))
        return answer

    def judge_second(self):
        """Nor may a schedule that runs on. Only a car at a charger with no limit at all may bring an excess."""
        excess = self.excess()
        if added := excess - self.excused:
            self.breaches.append((self.now(), "a schedule", added))
        self.excused, self.seconds = excess, self.seconds + 1

    async def tick(self):
        while True:
            self.judge_second()
            for charger in self.chargers:
                charger.move_on()
            await asyncio.sleep(1)

    def plug_in(self, charger, plug, need_kwh, phases):
        self.judge_second()
        self.stays[self.points[charger.name, plug.number]["id"]] += 1
        charger.plug_in(plug, ChargingSession(f"SECRET{self.draw.randrange(9)}", 0, need_kwh, phases, POINT_AMPS))
        self.excused = self.excess()

    def unplug(self, charger, plug):
        self.kwh += plug.session.kwh if plug.session else 0
        charger.unplug(plug)

    async def bring_cars(self, charger, plug, stay_seconds):
        while self.is_open:
            await asyncio.sleep(self.draw.uniform(0.05, 0.4) * stay_seconds)
            if self.is_open:
                self.plug_in(charger, plug, self.draw.uniform(0.1, 1) * stay_seconds / 600, self.draw.choice([1, 3, 3]))
                await asyncio.sleep(self.draw.uniform(0.2, 1) * stay_seconds)
                self.unplug(charger, plug)

    def start(self, dial, stay_seconds=None):
        work = [self.tick(), *(one.stay_connected(lambda one=one: dial(one)) for one in self.chargers)]
        if stay_seconds:
            work += [self.bring_cars(one, plug, stay_seconds) for one in self.chargers for plug in one.plugs.values()]
        return [*map(asyncio.create_task, work)]

    def close(self):
        self.is_open = False
        vars(self.weather).update(vars(Weather()))
        for charger in self.chargers:
            for plug in charger.plugs.values():
                self.unplug(charger, plug)

    @property
    def faults(self):
        return [fault for charger in self.chargers for fault in charger.faults]

    async def make_trouble(self, seconds_apart, others):
        """Drop sockets, reboot chargers, and call one of the `others`, each of which kills and restarts something."""
        vars(self.weather).update(refusals=0.05, lost_calls=0.02, lost_answers=0.02, late_answers=0.02)
        outages = {}
        while self.is_open:
            await asyncio.sleep(self.draw.expovariate(1 / seconds_apart))
            charger, trouble = self.draw.choice(self.chargers), self.draw.choice(["drop", "drop", "boot", *others])
            if not self.is_open:
                break
            if trouble in ("drop", "boot"):
                charger.reconnect_seconds = self.draw.choice([1, 2, 5, 3 * seconds_apart])
                if trouble == "boot":
                    charger.reboot()
                if charger.socket:
                    await charger.socket.close()
            elif trouble not in outages or outages[trouble].done():
                outages[trouble] = asyncio.create_task(trouble(self.draw.uniform(0.1, 2) * seconds_apart))
        await asyncio.gather(*outages.values())
        for charger in self.chargers:
            charger.reconnect_seconds = 1
