"""Judges a schedule by the rules alone. It shares no code with the decoder, so one mistake cannot fool both."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from heapq import heappop, heappush
from itertools import pairwise
from typing import Literal, NamedTuple

from pydantic import BaseModel, Field

from chargeplan.solver.inputs.fields import EvId
from chargeplan.solver.inputs.times import (
    DAY,
    LAST_MINUTE,
    NEVER,
    Moment,
    PlannedTime,
    format_like,
    minute_down,
    minute_up,
    time_fault,
)
from chargeplan.solver.station.model import Station
from chargeplan.solver.station.problem import MAX_EVS, Problem, StayMinutes
from chargeplan.solver.station.schedule import Schedule, Slot

LoadRule = Literal["line_full", "line_limit", "imbalance"]
CarRule = Literal["missing", "unknown", "duplicate", "time", "arrival", "duration", "line", "points", "reported"]


class ClaimedSlot(BaseModel):
    id: EvId
    line: int
    start: PlannedTime
    end: PlannedTime
    tardiness_minutes: int | None = None


class Claim(BaseModel):
    """Anyone's schedule. Totals are checked where they are given; further fields are passed over."""

    evs: list[ClaimedSlot] = Field(max_length=MAX_EVS, fail_fast=True)
    total_tardiness_minutes: int | None = None
    late_evs: int | None = None
    objective: int | None = None
    lower_bound: int | None = None


class Violation(BaseModel):
    rule: LoadRule | CarRule
    message: str
    ev: str | None = None
    lines: list[int] = []
    start: PlannedTime | None = None
    end: PlannedTime | None = None


class Verdict(BaseModel):
    feasible: bool = Field(description="True if there is no violation.")
    violations: list[Violation]
    total_tardiness_minutes: int
    objective: int


class Charge(NamedTuple):
    line: int
    start: int
    end: int


class Span(NamedTuple):
    start: int
    end: int
    loads: tuple[int, ...]
    caps: tuple[int, ...]


class Breach(NamedTuple):
    rule: LoadRule
    start: int
    end: int
    lines: tuple[int, ...]
    loads: tuple[int, ...]
    allowed: int

    def describe(self) -> str:
        if self.rule == "imbalance":
            return f"the loads {', '.join(map(str, self.loads))} differ by more than {self.allowed}"
        return f"line {self.lines[0]} charges {self.loads[0]} cars where {self.allowed} may"


class CapSteps(NamedTuple):
    """The most cars on each line, from each minute in `since` until the next."""

    since: list[int]
    caps: list[tuple[int, ...]]


def cap_steps(station: Station) -> CapSteps:
    beginning = defaultdict(list)
    for cap in (limits := station.caps()):
        beginning[cap.since].append(cap)
    # For each line, and under None for all, a heap of the limits that have begun: the lowest first, with its end.
    begun: defaultdict[int | None, list[tuple[int, int]]] = defaultdict(list)
    steps = CapSteps([], [])
    for minute in sorted({-NEVER, *beginning, *(cap.until for cap in limits)} - {NEVER}):
        for cap in beginning.get(minute, ()):
            heappush(begun[cap.line], (cap.max_active, cap.until))
        for heap in begun.values():
            while heap and heap[0][1] <= minute:
                heappop(heap)
        lowest = {line: heap[0][0] for line, heap in begun.items() if heap}
        everywhere = min(station.max_active, lowest.get(None, NEVER))
        caps = tuple(min(everywhere, lowest.get(line, NEVER)) for line in range(1, station.lines + 1))
        if steps.caps[-1:] != [caps]:
            steps.since.append(minute)
            steps.caps.append(caps)
    return steps


def spans(limits: CapSteps, charges: Iterable[Charge]) -> Iterator[Span]:
    """Yield the spans in which no load and no limit changes, from the first start to the last end."""
    steps: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
    for line, start, end in charges:
        steps[start].append((line - 1, 1))
        steps[end].append((line - 1, -1))
    first, last = (bisect_right(limits.since, edge) for edge in (min(steps, default=0), max(steps, default=0)))
    switches = dict(zip(limits.since[first:last], limits.caps[first:last], strict=True))
    caps = limits.caps[first - 1]
    loads = [0] * len(caps)
    for start, end in pairwise(sorted({*steps, *switches})):
        for index, step in steps.get(start, ()):
            loads[index] += step
        caps = switches.get(start, caps)
        yield Span(start, end, tuple(loads), caps)


def breaches(station: Station, charges: Iterable[Charge], limits: CapSteps | None = None) -> list[Breach]:
    """Return, in order, each time in which the charges overload a line or unbalance the station."""
    found, imbalance_cap = [], station.imbalance_cap
    for start, end, loads, caps in spans(limits or cap_steps(station), charges):
        low, high = min(loads), max(loads)
        if high - low <= imbalance_cap and high <= min(caps):
            continue
        for line, (load, cap) in enumerate(zip(loads, caps, strict=True), start=1):
            if load > cap:
                rule: LoadRule = "line_limit" if cap < station.max_active else "line_full"
                found.append(Breach(rule, start, end, (line,), (load,), cap))
        if high - low > imbalance_cap:
            lines = tuple(
                line for line, load in enumerate(loads, start=1) if max(load - low, high - load) > imbalance_cap
            )
            found.append(Breach("imbalance", start, end, lines, loads, imbalance_cap))
    return found


def verify(problem: Problem, claim: Claim | Schedule) -> Verdict:
    station, zone = problem.station, problem.station.timezone
    violations = list(id_violations(problem, claim))
    slots: dict[str, ClaimedSlot | Slot] = {slot.id: slot for slot in claim.evs}
    charges, lateness, objective = [], [], 0
    for ev, stay in zip(problem.evs, problem.stays(), strict=True):
        if (slot := slots.get(ev.id)) is None:
            continue
        if fault := slot_time_fault(slot, ev.arrival, zone):
            violations.append(Violation(rule="time", ev=ev.id, message=fault))
            continue
        charge = Charge(slot.line, minute_down(slot.start, zone), minute_down(slot.end, zone))
        violations += slot_violations(slot, charge, stay, ev.line, station.lines)
        if 1 <= charge.line <= station.lines and charge.start < charge.end:
            charges.append(charge)
        lateness.append(max(0, charge.end - stay.due))
        objective += ev.weight * lateness[-1]

    for breach in breaches(station, charges):
        start, end = (format_like(minute, problem.evs[0].arrival, zone) for minute in (breach.start, breach.end))
        violations.append(
            Violation(rule=breach.rule, message=breach.describe(), lines=list(breach.lines), start=start, end=end)
        )
    parked = Counter(charge.line for charge in charges)
    for line, points in enumerate(station.points(), start=1):
        if parked[line] > points:
            message = f"line {line} has {parked[line]} cars for {points} points"
            violations.append(Violation(rule="points", lines=[line], message=message))
    violations += misreported_totals(claim, lateness, objective)
    return Verdict(
        feasible=not violations, violations=violations, total_tardiness_minutes=sum(lateness), objective=objective
    )


def id_violations(problem: Problem, claim: Claim | Schedule) -> Iterator[Violation]:
    listed = Counter(slot.id for slot in claim.evs)
    for ev in problem.evs:
        if (times := listed.pop(ev.id, 0)) == 0:
            yield Violation(rule="missing", ev=ev.id, message="is not in the schedule")
        elif times > 1:
            yield Violation(rule="duplicate", ev=ev.id, message=f"is in the schedule {times} times")
    for unknown_id in listed:
        yield Violation(rule="unknown", ev=unknown_id, message="is not among the cars")


def slot_time_fault(slot: ClaimedSlot | Slot, sample_time: Moment, zone: str | None) -> str | None:
    for time in (slot.start, slot.end):
        if fault := time_fault(time, sample_time, zone):
            return fault
        latest = LAST_MINUTE if isinstance(time, datetime) else NEVER - 1
        if not -DAY <= minute_down(time, zone) == minute_up(time, zone) <= latest:
            return "must start and end on a whole minute, within range"
    return None


def slot_violations(
    slot: ClaimedSlot | Slot, charge: Charge, stay: StayMinutes, own_line: int | None, lines: int
) -> Iterator[Violation]:
    if charge.start < stay.arrival:
        message = f"starts {stay.arrival - charge.start} minutes before it arrives"
        yield Violation(rule="arrival", ev=slot.id, message=message)
    if charge.end - charge.start != stay.minutes:
        message = f"charges for {charge.end - charge.start} minutes, but needs {stay.minutes}"
        yield Violation(rule="duration", ev=slot.id, message=message)
    if not 1 <= slot.line <= lines or own_line not in (None, slot.line):
        place = f"it is parked on line {own_line}" if own_line else f"the station has lines 1 to {lines}"
        yield Violation(rule="line", ev=slot.id, message=f"is given line {slot.line}, but {place}")
    late = max(0, charge.end - stay.due)
    if slot.tardiness_minutes not in (None, late):
        yield Violation(rule="reported", ev=slot.id, message=f"is {late} minutes late, not {slot.tardiness_minutes}")


def misreported_totals(claim: Claim | Schedule, lateness: list[int], objective: int) -> Iterator[Violation]:
    totals = {"total_tardiness_minutes": sum(lateness), "late_evs": sum(map(bool, lateness)), "objective": objective}
    for name, value in totals.items():
        if getattr(claim, name) not in (None, value):
            yield Violation(rule="reported", message=f"{name} is {value}, not {getattr(claim, name)}")
    if (claim.lower_bound or 0) > objective:
        yield Violation(rule="reported", message=f"lower_bound is above the schedule's own objective, {objective}")
