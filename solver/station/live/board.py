"""The part of a station's plan that lies ahead, as pieces of charging that can be removed and placed again."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from chargeplan.solver.compiled.arrays import Ints
from chargeplan.solver.inputs.times import NEVER
from chargeplan.solver.station.instance import Fleet, Instance, Plan
from chargeplan.solver.station.live.rush import hold_ends
from chargeplan.solver.station.live.state import Period, StationState, StationStay, joined, length
from chargeplan.solver.station.profile import Profile, add, earliest_start, empty_profile, profile_of
from chargeplan.solver.station.schedule import WaitReason
from chargeplan.solver.station.waiting import wait_reasons

SHORTEST_RESUMPTION = 5  # minutes: a gap that is shorter is not worth waking a car for, unless it then is full
NEVER_DUE = NEVER // 1024  # the due time of a piece whose tardiness must not count


@dataclass(eq=False, slots=True)
class Piece:
    """Charging without a break. Minutes count from the board's origin, and lines from 0."""

    stay: StationStay
    minutes: int
    release: int
    start: int | None  # None while it is off the board
    pinned: bool = False  # neither a search nor the settling moves it
    held: int = 0  # the end of its hold: it starts before this minute only to ease a conflict

    @property
    def line(self) -> int:
        return self.stay.line - 1

    @property
    def end(self) -> int:
        return (self.start or 0) + self.minutes

    @property
    def not_before(self) -> int:
        return max(self.release, self.held if self.start is None else min(self.held, self.start))

    def covers(self, minute: int) -> bool:
        return self.start is not None and self.start <= minute < self.start + self.minutes


Priority = Callable[[Piece], int]  # the lowest goes first


class Board:
    """The plan ahead, in pieces. A car has a running piece if it has started, and a loose one for what is left.

    Where that rest is charged with pauses, the loose piece is its last part, and the others are the car's `parts`.
    A car whose charger cannot be reached has `fixed` pieces and no others.
    """

    def __init__(self, state: StationState) -> None:
        self.state, self.origin = state, state.edge
        self.supply = state.config.limits.supply_from(self.origin)
        self.running: dict[str, Piece] = {}
        self.loose: dict[str, Piece] = {}
        self.parts: dict[str, list[Piece]] = {}
        self.fixed: list[Piece] = []
        for stay in state.stays:
            self.take_pieces(stay)
        self.profile = self.fresh_profile()

    def take_pieces(self, stay: StationStay) -> None:
        origin = self.origin
        if stay.is_fixed:
            ahead = [(max(0, start - origin), end - origin) for start, end in stay.periods if end > origin]
            self.fixed += pinned_pieces(stay, ahead)
            return
        started, left, release = stay.started(self.state.now), stay.minutes, max(0, stay.arrival - origin)
        if started:
            left -= length(started)
            if (release := max(0, started[-1][1] - origin)) > 0:
                self.running[stay.id] = Piece(stay, release, 0, 0, pinned=True)
        if left <= 0:
            return
        is_held = (stay.held_until or stay.yields_until) and not started
        piece = self.loose[stay.id] = Piece(stay, left, release, None, held=self.hold_end(stay) if is_held else 0)
        planned = stay.periods[len(started) :]
        if not planned or planned[0][0] - origin < release:
            return
        if len(planned) == 1:
            piece.start = planned[0][0] - origin
        elif length(planned) == left:
            self.divide(piece, [(start - origin, end - origin) for start, end in planned])

    def hold_end(self, stay: StationStay) -> int:
        """Return the minute at which a car's hold ends, or 0 if a limit would then make the car late."""
        held = hold_ends(self.state.config, stay) - self.origin
        if held <= 0 or not self.state.config.line_limits:
            return held
        start = earliest_start(self.empty, stay.line - 1, stay.minutes, held)
        return held if self.origin + start + stay.minutes <= stay.due else 0

    def divide(self, piece: Piece, periods: list[Period]) -> None:
        *earlier, (start, end) = periods
        if earlier:
            self.parts[piece.stay.id] = pinned_pieces(piece.stay, earlier)
            piece.release = earlier[-1][1]
        piece.start, piece.minutes = start, end - start

    def admit(self, stay: StationStay) -> None:
        self.state = self.state.model_copy(update={"stays": [*self.state.stays, stay]})
        self.take_pieces(stay)
        if stay.periods:
            self.profile = self.fresh_profile()

    def placed(self) -> list[Piece]:
        pieces = chain(self.running.values(), self.loose.values(), self.fixed, *self.parts.values())
        return [piece for piece in pieces if piece.start is not None and piece.minutes]

    def rest(self, piece: Piece) -> list[Period]:
        """Return the periods in which the car of a loose piece charges, apart from its running piece."""
        pieces = (*self.parts.get(piece.stay.id, ()), piece)
        return [(part.start, part.end) for part in pieces if part.start is not None]

    def arrays(self, pieces: list[Piece]) -> tuple[Instance, Plan]:
        """Return the pieces as an instance with one car for each, and the plan of their present starts."""
        rows = [
            (p.not_before, p.minutes, NEVER_DUE if p.pinned else p.stay.due - self.origin, p.stay.weight, p.line)
            for p in pieces
        ]
        release, minutes, due, weight, line = np.array(rows, np.int64).reshape(-1, 5).T.copy()
        fleet = Fleet(release, minutes, due, weight, line, np.array([piece.pinned for piece in pieces], np.bool_))
        return Instance(fleet, self.supply), Plan(np.array([piece.start for piece in pieces], np.int64), line.copy())

    def fresh_profile(self, spare: int = 0) -> Profile:
        instance, plan = self.arrays(self.placed())
        return profile_of(self.supply, instance.fleet, plan, spare=spare + len(self.loose) + 8)

    def earliest(self, piece: Piece, not_before: int) -> int:
        return earliest_start(self.profile, piece.line, piece.minutes, max(piece.release, not_before))

    def add(self, line: int, start: int, end: int, cars: int) -> None:
        if start < end:
            add(self.profile, line, start, end, cars)

    def make_space(self, periods: int) -> None:
        if self.profile.size[0] + 2 * periods > self.profile.space:
            self.profile = self.fresh_profile(periods)

    def move(self, piece: Piece, start: int | None) -> None:
        self.make_space(2)
        for minute, cars in ((piece.start, -1), (start, 1)):
            if minute is not None:
                self.add(piece.line, minute, minute + piece.minutes, cars)
        piece.start = start

    def take_off(self, piece: Piece) -> None:
        """Take a loose piece off the board, and merge its parts back into it."""
        self.move(piece, None)
        if parts := self.parts.get(piece.stay.id):
            for part in parts:
                self.move(part, None)
            del self.parts[piece.stay.id]
            running = self.running.get(piece.stay.id)
            piece.minutes += sum(part.minutes for part in parts)
            piece.release = running.minutes if running else max(0, piece.stay.arrival - self.origin)

    def put(self, piece: Piece, periods: list[Period]) -> None:
        """Put a loose piece on the board, in one period or several."""
        self.make_space(len(periods))
        for start, end in periods:
            self.add(piece.line, start, end, 1)
        self.divide(piece, periods)

    def gaps(self, piece: Piece, not_before: int) -> list[Period]:
        """Return the first periods in which a piece that is off the board fits, if it may pause between them."""
        size, profile = self.profile.size[0], self.profile
        load = profile.load[piece.line, :size]
        is_free = (load < profile.cap[piece.line, :size]) & (load - profile.floor[:size] < self.supply.imbalance_cap)
        edges = profile.time[np.flatnonzero(np.diff(is_free, prepend=False, append=False))]
        first, left, periods = max(piece.release, not_before), piece.minutes, list[Period]()
        for start, end in edges[np.searchsorted(edges[1::2], first, side="right") * 2 :].reshape(-1, 2).tolist():
            start = max(start, first)
            if end - start >= left:
                return [*periods, (start, start + left)]
            if end - start >= SHORTEST_RESUMPTION or start == piece.release:
                periods.append((start, end))
                left -= end - start
        raise AssertionError("a line that has cars to charge is never closed for good")

    def cut(self, piece: Piece, minute: int) -> None:
        """End a running piece early. The loose piece that takes over the rest is left off the board."""
        rest = self.loose.setdefault(piece.stay.id, Piece(piece.stay, 0, minute, None))
        self.take_off(rest)
        self.move(piece, None)
        rest.minutes, rest.release, piece.minutes = rest.minutes + piece.minutes - minute, minute, minute
        self.move(piece, 0)

    def uncut(self, piece: Piece) -> None:
        """Let a running piece go on until its car is full."""
        if rest := self.loose.get(piece.stay.id):
            self.take_off(rest)
            self.move(piece, None)
            piece.minutes += self.loose.pop(piece.stay.id).minutes
            self.move(piece, 0)

    def overload(self) -> tuple[Ints, Ints, Ints]:
        """Return the edges of the segments, the cars too many by line and segment, and likewise the cars too few."""
        size = self.profile.size[0]
        load, cap = self.profile.load[:, :size].astype(np.int64), self.profile.cap[:, :size]
        apart = np.maximum(0, load[:, None] - load[None, :] - self.supply.imbalance_cap)
        return self.profile.time[: size + 1], apart.sum(axis=1) + np.maximum(0, load - cap), apart.sum(axis=0)

    def excess(self) -> int:
        """Return the car-minutes by which the rules are broken."""
        times, surplus, _ = self.overload()
        return int(surplus.sum(axis=0) @ np.diff(times))

    def cost(self, piece: Piece, start: int) -> int:
        """Return the weighted tardiness of a car whose last piece is this one and begins at `start`."""
        return piece.stay.weight * max(0, self.origin + start + piece.minutes - piece.stay.due)

    def objective(self) -> int:
        return sum(self.cost(piece, piece.start or 0) for piece in (self.running | self.loose).values())

    @cached_property
    def empty(self) -> Profile:
        """Return a profile with the station's limits and no cars."""
        return empty_profile(self.supply, 0)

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
        if stay.is_fixed:
            return stay.periods
        periods = stay.started(self.state.now)
        if running := self.running.get(stay.id):
            periods[-1] = (periods[-1][0], self.origin + running.minutes)
        if loose := self.loose.get(stay.id):
            assert loose.start is not None
            periods += [(self.origin + start, self.origin + end) for start, end in self.rest(loose)]
        return joined(periods) if len(periods) > 1 else periods


def pinned_pieces(stay: StationStay, periods: list[Period]) -> list[Piece]:
    return [Piece(stay, end - start, start, start, pinned=True) for start, end in periods]
