"""What each charger may be sent now, so that the limits in force never exceed a fuse.

A site's plan is safe as a whole. So one charger may be raised to its plan in just those minutes in which no other may
hold more than its own. That needs no knowledge of the wiring, and it holds whichever profiles are lost on the way.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from chargeplan.solver.inputs.times import DAY
from chargeplan.solver.site.live.offers import Offer, amps_at, between, combined, joined

FOR_GOOD = 2**40  # the end of a limit of one period
COMPARED_MINUTES = 7 * DAY  # no plan reaches further
ANY_AMPS = 10**6

Key = TypeVar("Key")


class Standing(NamedTuple):
    """One point, as far as the order of sending goes."""

    planned: list[Offer]
    may_hold: list[Offer]
    takes_schedules: bool = True
    is_reserved: bool = False  # the plan keeps its most amps free, so that nothing it holds can be too much


class Permit(NamedTuple):
    wanted: list[Offer]
    allowed: list[Offer]  # the part of that which may be sent now
    must_lower: bool


def permits(points: Mapping[Key, Standing], now: int) -> dict[Key, Permit]:
    """Return for each point what it should hold from the minute `now` on, and how much of that is safe to send."""
    end, until = now + COMPARED_MINUTES, first_uncovered_minute(points.values(), now)
    wanted = {key: wanted_of(point, now, until) for key, point in points.items()}
    excesses = {key: excess(point.may_hold, wanted[key], now, end) for key, point in points.items()}
    blocked = union(one for key, point in points.items() if not point.is_reserved for one in excesses[key])
    found, unblocked = {}, outside(blocked, now)
    for key, point in points.items():
        allowed = wanted[key]
        if blocked and allowed:
            allowed = within(allowed, combined(point.may_hold, unblocked, max), point.takes_schedules, now)
        found[key] = Permit(wanted[key], allowed, bool(excesses[key]))
    return found


def first_uncovered_minute(points: Iterable[Standing], now: int) -> int:
    """Return the first minute in which a charger that takes one period would hold more than its plan, if left alone."""
    held = ((one_period(amps_at(one.planned, now), now), one.planned) for one in points if not one.takes_schedules)
    return min((start for hold, planned in held for start, _, _ in excess(hold, planned, now)), default=FOR_GOOD)


def wanted_of(point: Standing, now: int, until: int) -> list[Offer]:
    """Return a point's plan. From the minute `until` on it has no more than now, since the room may not come free."""
    planned = between(point.planned, now, FOR_GOOD)
    if not point.takes_schedules:
        return one_period(amps_at(planned, now), now)
    if not planned or planned[-1][1] <= until:
        return planned
    return combined(planned, joined([(now, until, ANY_AMPS), (until, FOR_GOOD, amps_at(planned, now))]), min)


def within(offers: list[Offer], most: list[Offer], takes_schedules: bool, now: int) -> list[Offer]:
    """Return as much of the offers as a charger can be told without exceeding `most` in any minute."""
    lower = combined(offers, most, min)
    return lower if takes_schedules else one_period(lowest(lower, now, now + COMPARED_MINUTES), now)


def one_period(amps: int, now: int) -> list[Offer]:
    return [(now, FOR_GOOD, amps)] if amps else []


def excess(held: Sequence[Offer], allowed: Sequence[Offer], first: int, last: int = FOR_GOOD) -> list[Offer]:
    """Return by how much one list of offers exceeds another, between two minutes."""
    held, allowed = between(held, first, last), between(allowed, first, last)
    return [] if not held or held == allowed else combined(held, allowed, lambda one, other: max(0, one - other))


def lowest(offers: Sequence[Offer], first: int, last: int) -> int:
    within = between(offers, first, last)
    is_whole = sum(end - start for start, end, _ in within) == last - first
    return min(amps for _, _, amps in within) if is_whole else 0


def union(offers: Iterable[Offer]) -> list[tuple[int, int]]:
    spans: list[tuple[int, int]] = []
    for start, end, _ in sorted(offers):
        if spans and start <= spans[-1][1]:
            spans[-1] = spans[-1][0], max(end, spans[-1][1])
        else:
            spans.append((start, end))
    return spans


def outside(spans: Sequence[tuple[int, int]], now: int) -> list[Offer]:
    """Return offers of any current in the minutes from now on that the spans leave."""
    starts, ends = [now, *(end for _, end in spans)], [*(start for start, _ in spans), FOR_GOOD]
    return joined((start, end, ANY_AMPS) for start, end in zip(starts, ends, strict=True))
