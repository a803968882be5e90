"""What the gateway knows of each charge point, and of each of its points."""

import asyncio
import math
from collections import deque
from dataclasses import dataclass, field

from chargeplan.app.gateway.protocol.frames import Call, Error, Payload, Result
from chargeplan.app.gateway.protocol.news import State, TransactionId
from chargeplan.app.gateway.rules.fitting import FEWEST_PERIODS, USUAL_PERIODS, Form, Held
from chargeplan.app.gateway.rules.obedience import Obedience
from chargeplan.app.gateway.rules.sending import FOR_GOOD
from chargeplan.app.gateway.rules.skew import Skew
from chargeplan.app.ocpp.profiles import Connector, Unit, Version
from chargeplan.solver.site.live.offers import Offer

REMEMBERED_TRANSACTIONS = 16  # of each point, so that nothing revives one that is over
REFUSED_SCHEDULES = 2  # after so many, the rest of a transaction gets one period at a time


@dataclass
class Transaction:
    ev: str  # the id of its stay
    id: TransactionId | None  # None until a back end has given one
    meter_start_wh: float | None
    stamp: float | None = None  # of its start, by the charger's clock
    quiet_until: float = 0  # a charger refuses a profile for a start whose answer it has not had
    refusals: int = 0
    has_driver: bool = False
    follows_status: bool = True
    seems_over_at: float | None = None  # from when it counts as over, since its connector is available
    available_stamp: float = 0  # of that status, by the charger's clock


@dataclass(eq=False)
class Charger:
    """A charge point. It outlasts its sockets."""

    id: str
    points: dict[int, "Point"] = field(default_factory=dict)  # by connector
    version: Version | None = None
    is_connected: bool = False
    is_set_up: bool = False  # since its last boot, and since the gateway started
    unit: Unit = "A"
    most_periods: int = USUAL_PERIODS
    takes_schedules: bool = True
    skew: Skew = field(default_factory=Skew)
    obedience: Obedience = field(default_factory=Obedience)
    has_work: asyncio.Event = field(default_factory=asyncio.Event)
    unplaced_tags: dict[TransactionId, str] = field(default_factory=dict)  # of starts that named no connector yet
    connectors: dict[TransactionId, int] = field(default_factory=dict)  # in 2.0.1 only one event need name the EVSE
    last_billed: tuple[Call, asyncio.Task[Result | Error | None]] | None = None  # a start or stop, and its answer

    def point_at(self, connector: int | None, transaction: TransactionId | None) -> "Point | None":
        """Return the point that a message is about: by its transaction, its connector, or as the only one."""
        points = self.points.values()
        named = (point for point in points if point.transaction and point.transaction.id == transaction)
        if transaction is not None and (point := next(named, None)):
            return point
        connector = connector or self.connectors.get(transaction or "")
        return self.points.get(connector) if connector else next(iter(points)) if len(points) == 1 else None


@dataclass(eq=False)
class Point:
    id: str
    charger: Charger
    connector: Connector
    max_amps: float

    has_default: bool = False  # its charger is known to give a car nothing until that has a profile
    is_controlled: bool = False  # as the service is told
    state: State = "other"
    transaction: Transaction | None = None
    doubted: Transaction | None = None  # the last one, if only a status has ended it
    ended: deque[TransactionId] = field(default_factory=lambda: deque(maxlen=2 * REMEMBERED_TRANSACTIONS))

    may_hold: list[Offer] = field(default_factory=list)  # the higher of what it accepted and what it was sent since
    held: Held | None = None  # None where that is not known
    held_since: float = 0
    order: tuple[list[Offer], Form] | None = None  # what it is to be sent next
    blocked_since: float | None = None  # since when others have kept it from a raise

    to_record: list[Offer] = field(default_factory=list)  # a raise that waits for its record
    recorded: list[Offer] = field(default_factory=list)  # a gateway that starts again takes it to hold no more
    last_report: Payload | None = None
    amended_in: int = 0  # the revision from which the plan shows its last fixed periods

    trouble: str | None = None
    trouble_since: float = 0
    failures: int = 0  # in a row
    retry_at: float = 0

    @property
    def takes_schedules(self) -> bool:
        charger, refusals = self.charger, self.transaction.refusals if self.transaction else 0
        is_able = charger.takes_schedules and charger.most_periods >= FEWEST_PERIODS
        return is_able and not charger.skew.seconds and refusals < REFUSED_SCHEDULES

    def stay_id(self, name: TransactionId) -> str:
        """Return the id in the service of the stay that has this name at the point."""
        return f"{self.id[:150]}/{name}"

    def unlimited(self, now: int) -> list[Offer]:
        return [(now, FOR_GOOD, math.ceil(self.max_amps))]

    def has_trouble(self, trouble: str, now: float) -> None:
        self.trouble, self.trouble_since = trouble, self.trouble_since if self.trouble else now

    def is_well(self) -> None:
        self.trouble, self.failures, self.retry_at = None, 0, 0
