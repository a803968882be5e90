"""The part of a station's plan that lies ahead, as pieces of charging that can be taken up and put down."""

from dataclasses import dataclass

import numpy as np

from solver.instance import Fleet, Instance, Plan, build_supply
from solver.kernel import Ints
from solver.live.state import LiveState, Period, Visit
from solver.problem import NEVER
from solver.profile import Profile, add, earliest_start, profile_of


@dataclass(eq=False)
class Piece:
    """Charging without a break. Minutes count from the board's origin, and lines from 0."""

    visit: Visit
    minutes: int
    release: int
    start: int | None  # None while it is off the board
    pinned: bool = False
    held: int = 0  # it starts before this only to ease a conflict

    @property
    def line(self) -> int:
        return self.visit.line - 1

    @property
    def not_before(self) -> int:
        return max(self.release, self.held if self.start is None else min(self.held, self.start))

    def covers(self, minute: int) -> bool:
        return self.start is not None and self.start <= minute < self.start + self.minutes


class Board:
    """Each car has at most one pinned piece, which has started, and one loose piece: what it still needs after that."""

    def __init__(self, state: LiveState) -> None:
        self.state, self.origin = state, state.edge
        self.supply = build_supply(state.config, np.zeros(0, np.int64), self.origin)
        self.running: dict[str, Piece] = {}
        self.loose: dict[str, Piece] = {}
        for visit in state.visits:
            started = visit.started(state.now)
            ahead = max(0, started[-1][1] - self.origin) if started else 0
            if ahead:
                self.running[visit.id] = Piece(visit, ahead, 0, 0, pinned=True)
            if (left := visit.minutes - sum(end - start for start, end in started)) > 0:
                release = max(ahead, visit.arrival - self.origin)
                held = 0 if started else min(visit.held_until, visit.due - left) - self.origin
                planned = visit.periods[-1][0] - self.origin if len(visit.periods) > len(started) else -1
                self.loose[visit.id] = Piece(visit, left, release, planned if planned >= release else None, held=held)
        self.profile = self.fresh_profile()

    def placed(self) -> list[Piece]:
        pieces = (*self.running.values(), *self.loose.values())
        return [piece for piece in pieces if piece.start is not None and piece.minutes]

    def arrays(self, pieces: list[Piece]) -> tuple[Instance, Plan]:
        rows = [
            (p.not_before, p.minutes, NEVER // 1024 if p.pinned else p.visit.due - self.origin, p.visit.weight, p.line)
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
        rest = self.loose.setdefault(piece.visit.id, Piece(piece.visit, 0, minute, None))
        self.move(rest, None)
        self.move(piece, None)
        rest.minutes, rest.release, piece.minutes = rest.minutes + piece.minutes - minute, minute, minute
        self.move(piece, 0)
        return rest

    def strain(self) -> tuple[Ints, Ints, Ints]:
        """Segment edges; and by line and segment, the cars too many and the cars too few."""
        size = self.profile.size[0]
        load, cap = self.profile.load[:, :size].astype(np.int64), self.profile.cap[:, :size]
        apart = np.maximum(0, load[:, None] - load[None, :] - self.supply.spread)
        return self.profile.time[: size + 1], apart.sum(axis=1) + np.maximum(0, load - cap), apart.sum(axis=0)

    def excess(self) -> int:
        """The car-minutes by which the rules are broken."""
        times, surplus, _ = self.strain()
        return int(surplus.sum(axis=0) @ np.diff(times))

    def visits(self) -> list[Visit]:
        visits = []
        for visit in self.state.visits:
            periods = self.periods(visit)
            visits.append(visit if periods == visit.periods else visit.model_copy(update={"periods": periods}))
        return visits

    def periods(self, visit: Visit) -> list[Period]:
        periods = visit.started(self.state.now)
        if running := self.running.get(visit.id):
            periods[-1] = (periods[-1][0], self.origin + running.minutes)
        if loose := self.loose.get(visit.id):
            assert loose.start is not None
            start = self.origin + loose.start
            first = periods.pop()[0] if periods and periods[-1][1] == start else start
            periods.append((first, start + loose.minutes))
        return periods
