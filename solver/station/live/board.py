"""The part of a station's plan that lies ahead, as pieces of charging that can be taken up and put down."""

from dataclasses import dataclass

import numpy as np

from solver.compiled.kernel import Ints
from solver.inputs.times import NEVER
from solver.station.instance import Fleet, Instance, Plan, build_supply
from solver.station.live.state import Period, StationState, StationStay
from solver.station.profile import Profile, add, earliest_start, profile_of
from solver.station.schedule import WaitReason
from solver.station.waiting import wait_reasons


@dataclass(eq=False, slots=True)
class Piece:
    """Charging without a break. Minutes count from the board's origin, and lines from 0."""

    stay: StationStay
    minutes: int
    release: int
    start: int | None  # None while it is off the board
    pinned: bool = False
    held: int = 0  # it starts before this only to ease a conflict

    @property
    def line(self) -> int:
        return self.stay.line - 1

    @property
    def not_before(self) -> int:
        return max(self.release, self.held if self.start is None else min(self.held, self.start))

    def covers(self, minute: int) -> bool:
        return self.start is not None and self.start <= minute < self.start + self.minutes


class Board:
    """Each car has at most one pinned piece, which has started, and one loose piece: what it still needs after that."""

    def __init__(self, state: StationState) -> None:
        self.state, self.origin = state, state.edge
        self.supply = build_supply(state.config, np.zeros(0, np.int64), self.origin)
        self.running: dict[str, Piece] = {}
        self.loose: dict[str, Piece] = {}
        for stay in state.stays:
            self.take_pieces(stay)
        self.profile = self.fresh_profile()

    def take_pieces(self, stay: StationStay) -> None:
        origin, periods = self.origin, stay.periods
        left, ahead, held = stay.minutes, 0, min(stay.held_until, stay.due - stay.minutes) - origin
        planned = periods[-1][0] - origin if periods and periods[-1][0] > self.state.now else -1
        if periods and periods[0][0] <= self.state.now:
            started = stay.started(self.state.now)
            left, ahead, held = left - sum(end - start for start, end in started), max(0, started[-1][1] - origin), 0
        if ahead:
            self.running[stay.id] = Piece(stay, ahead, 0, 0, pinned=True)
        if left > 0:
            release = max(ahead, stay.arrival - origin)
            self.loose[stay.id] = Piece(stay, left, release, planned if planned >= release else None, held=held)

    def admit(self, stay: StationStay) -> None:
        """Add a car that has no place yet."""
        self.state = self.state.model_copy(update={"stays": [*self.state.stays, stay], "arrivals": stay.serial})
        self.take_pieces(stay)

    def placed(self) -> list[Piece]:
        pieces = (*self.running.values(), *self.loose.values())
        return [piece for piece in pieces if piece.start is not None and piece.minutes]

    def arrays(self, pieces: list[Piece]) -> tuple[Instance, Plan]:
        rows = [
            (p.not_before, p.minutes, NEVER // 1024 if p.pinned else p.stay.due - self.origin, p.stay.weight, p.line)
            for p in pieces
        ]
        release, minutes, due, weight, line = np.array(rows, np.int64).reshape(-1, 5).T.copy()
        fleet = Fleet(release, minutes, due, weight, line, np.array([piece.pinned for piece in pieces], np.bool_))
        return Instance(fleet, self.supply), Plan(np.array([piece.start for piece in pieces], np.int64), line.copy())

    def fresh_profile(self) -> Profile:
        instance, plan = self.arrays(self.placed())
        return profile_of(self.supply, instance.fleet, plan, spare=len(self.loose) + 8)

    def earliest(self, piece: Piece, not_before: int) -> int:
        return earliest_start(self.profile, piece.line, piece.minutes, max(piece.release, not_before))

    def move(self, piece: Piece, start: int | None) -> None:
        if self.profile.size[0] + 4 > self.profile.space:
            self.profile = self.fresh_profile()
        for minute, cars in ((piece.start, -1), (start, 1)):
            if minute is not None and piece.minutes:
                add(self.profile, piece.line, minute, minute + piece.minutes, cars)
        piece.start = start

    def cut(self, piece: Piece, minute: int) -> Piece:
        """End a running piece early; return the loose piece, off the board, that takes over the rest."""
        rest = self.loose.setdefault(piece.stay.id, Piece(piece.stay, 0, minute, None))
        self.move(rest, None)
        self.move(piece, None)
        rest.minutes, rest.release, piece.minutes = rest.minutes + piece.minutes - minute, minute, minute
        self.move(piece, 0)
        return rest

    def overload(self) -> tuple[Ints, Ints, Ints]:
        """Segment edges; and by line and segment, the cars too many and the cars too few."""
        size = self.profile.size[0]
        load, cap = self.profile.load[:, :size].astype(np.int64), self.profile.cap[:, :size]
        apart = np.maximum(0, load[:, None] - load[None, :] - self.supply.imbalance_cap)
        return self.profile.time[: size + 1], apart.sum(axis=1) + np.maximum(0, load - cap), apart.sum(axis=0)

    def excess(self) -> int:
        """The car-minutes by which the rules are broken."""
        times, surplus, _ = self.overload()
        return int(surplus.sum(axis=0) @ np.diff(times))

    def wait_reasons(self) -> dict[str, WaitReason | None]:
        pieces = self.placed()
        reasons = zip(pieces, wait_reasons(*self.arrays(pieces)), strict=True)
        return {piece.stay.id: reason for piece, reason in reasons if not piece.pinned}

    def stays(self) -> list[StationStay]:
        stays = []
        for stay in self.state.stays:
            periods = self.periods(stay)
            stays.append(stay if periods == stay.periods else stay.model_copy(update={"periods": periods}))
        return stays

    def periods(self, stay: StationStay) -> list[Period]:
        periods = stay.started(self.state.now)
        if running := self.running.get(stay.id):
            periods[-1] = (periods[-1][0], self.origin + running.minutes)
        if loose := self.loose.get(stay.id):
            assert loose.start is not None
            start = self.origin + loose.start
            first = periods.pop()[0] if periods and periods[-1][1] == start else start
            periods.append((first, start + loose.minutes))
        return periods
