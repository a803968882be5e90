"""A controller for a live station or site: it follows the plan, and keeps every charger's profile up to date.

python examples/controller.py http://127.0.0.1:8000 north
python examples/controller.py http://127.0.0.1:8000 --site garage

Your OCPP back end goes in `send`. It also reports plug-ins, meters and plug-outs, with `arrive`, `send_readings` and
`depart`. Until then, the profiles are written to standard error.
"""

import json
import sys
from datetime import UTC, datetime, timedelta
from typing import Any

from chargeplan import ChargingProfile, Client, LiveEv, LiveSlot, RefusedError, ServiceError, SiteClient, StationClient

Car = LiveSlot | LiveEv
Place = tuple[str | None, str | int | None]  # a charge point, and a site's point or a station's connector
MAX_PERIODS = 48  # the most that your chargers take
LOOK_SECONDS = 30


def send(charge_point_id: str | None, profile: ChargingProfile) -> bool:
    """Make a SetChargingProfile call, to every charge point if none is named. False if it was not accepted."""
    print(f"to {charge_point_id or 'the chargers'}: {json.dumps(profile.payload)}", file=sys.stderr, flush=True)
    return True


class Controller:
    def __init__(self, live: StationClient | SiteClient) -> None:
        self.live = live
        self.held: dict[str, Car] = {}  # each car as it was when its charger last accepted a profile
        self.again_by: dict[str, datetime | None] = {}
        # The places that are still to get the profile of 0 A. A station does not list its connectors.
        points = live.config().points if isinstance(live, SiteClient) else None
        self.empty: set[Place] = {(point.charge_point_id, point.id) for point in points} if points else {(None, None)}

    def run(self) -> None:
        revision = None
        for plan in self.live.follow(every=LOOK_SECONDS):
            for conflict in plan.conflicts if plan.revision != revision else []:
                print(f"conflict from {text(conflict.start)} to {text(conflict.end)}: {conflict.message}", flush=True)
            revision = plan.revision
            try:
                self.update(list(plan.evs), plan.now, revision)
            except ServiceError as error:
                if isinstance(error, RefusedError) and error.status not in (404, 429, 502, 503, 504):
                    raise
                print(f"to be tried again: {error}", file=sys.stderr)  # a car has just left, or the service is away

    def update(self, cars: list[Car], now: Any, revision: int) -> None:
        parked = {car.id: car for car in cars}
        for car in list(self.held.values()):
            if car.id not in parked or place_of(parked[car.id]) != place_of(car):
                self.empty.add(place_of(self.held.pop(car.id)))
        # A car's own profile may have the id of its place's default, and must not be replaced by it.
        self.empty -= {place_of(car) for car in self.held.values()}
        self.empty = {place for place in self.empty if not send(place[0], self.live.default_profile(place[1]))}

        changes = {car.id: first_change(self.held.get(car.id), car, now) for car in cars}
        for car in sorted(cars, key=lambda car: changes[car.id]):  # lower first, and only then raise
            old, again_by = self.held.get(car.id), self.again_by.get(car.id)
            is_news = old is None or changes[car.id] != 0
            if is_news:
                print(f"revision {revision}: {describe(car)}", flush=True)
            runs_out = again_by is not None and again_by < datetime.now(UTC) + timedelta(seconds=2 * LOOK_SECONDS)
            is_due = is_news or runs_out or is_fixed(car) or (old and old.transaction_id != car.transaction_id)
            if is_due and not self.tell(car, now):
                return  # the others' raises may count on this one: the next revision plans around it

    def tell(self, car: Car, now: Any) -> bool:
        """False if the plan has just proved wrong about what this car's charger holds."""
        if isinstance(now, datetime):  # a replay in plain minutes has no profiles
            profile = self.live.charging_profile(car.id, max_periods=MAX_PERIODS)
            if not send(car.charge_point_id, profile):
                if not is_fixed(car):
                    self.live.fix_periods(car.id, self.held[car.id].periods if car.id in self.held else [])
                return is_fixed(car)
            self.again_by[car.id] = profile.send_again_by
            if is_fixed(car):
                self.live.fix_periods(car.id, None)
        self.held[car.id] = car
        return True


def first_change(old: Car | None, new: Car, now: Any) -> int:
    """By how much the current first differs, from now on. A station's counts as 1."""
    plans: tuple[Any, Any] = (old.periods if old else [], new.periods)
    for time in sorted({max(now, edge) for periods in plans for one in periods for edge in (one.start, one.end)}):
        before, after = (
            sum(getattr(one, "amps", 1) for one in periods if one.start <= time < one.end) for periods in plans
        )
        if before != after:
            return int(after - before)
    return 0


def place_of(car: Car) -> Place:
    return car.charge_point_id, car.point if isinstance(car, LiveEv) else car.connector_id


def is_fixed(car: Car) -> bool:
    return car.is_fixed if isinstance(car, LiveEv) else car.fixed_periods is not None


def describe(car: Car) -> str:
    if isinstance(car, LiveSlot):
        times = ", ".join(f"{text(one.start)} to {text(one.end)}" for one in car.periods)
        return f"{car.id!r} charges on line {car.line} from {times}"
    offers = ", ".join(f"{one.amps} A from {text(one.start)} to {text(one.end)}" for one in car.periods)
    return f"{car.id!r} gets {offers or 'nothing'}"


def text(time: object) -> str:
    return time.isoformat() if isinstance(time, datetime) else str(time)


if __name__ == "__main__":
    try:
        match sys.argv[1:]:
            case [url, "--site", site_id]:
                Controller(Client(url).site(site_id)).run()
            case [url, station_id]:
                Controller(Client(url).station(station_id)).run()
            case _:
                sys.exit(__doc__)
    except ServiceError as error:
        sys.exit(str(error))
