"""Judges a plan by the rules alone. It shares no code with the planners, so one mistake cannot fool both."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from chargeplan.solver.inputs.times import Moment, minute_down, minute_up, time_fault
from chargeplan.solver.site.model.claim import (
    ClaimedEvPlan,
    ClaimedPeriod,
    SiteCarRule,
    SiteClaim,
    SiteVerdict,
    SiteViolation,
)
from chargeplan.solver.site.model.plan import EvPlan, Period, SitePlan
from chargeplan.solver.site.model.problem import Connection, RoundedEv, SiteEv, SiteProblem
from chargeplan.solver.site.model.series import Steps
from chargeplan.solver.site.model.wiring import FULL_KWH
from chargeplan.solver.site.verifier.breaches import ClaimedOffer, breaches, peak_kw

MAY_STOP_KWH = 1e-6  # a car that lacks no more than this may be taken to be full
CAR_TOLERANCE = 0.01  # for figures that were rounded
TOTAL_TOLERANCE = 0.05


class Span(NamedTuple):
    start: int
    end: int
    amps: float


class Account(NamedTuple):
    """The energy that a car takes of its offers, and what that costs."""

    kwh: float
    cost: float
    idle_minutes: int  # in which it is offered current though it is full


def verify(problem: SiteProblem, claim: SiteClaim | SitePlan) -> SiteVerdict:
    site, stays = problem.site, problem.stays()
    horizon = problem.horizon(stays)
    price_sums = sums_by_minute(site.prices(horizon), horizon.minutes)
    violations = list(id_violations(problem, claim))
    claimed: dict[str, ClaimedEvPlan | EvPlan] = {one.id: one for one in claim.evs}
    offers: list[ClaimedOffer] = []
    totals = dict.fromkeys(("delivered_kwh", "shortfall_kwh", "objective", "cost"), 0.0)
    for ev, stay in zip(problem.evs, stays, strict=True):
        account = Account(0, 0, 0)
        if one := claimed.get(ev.id):
            connection, faults = claimed_connection(one, stay)
            spans, time_faults = read_periods(one.periods, stay, ev.arrival, site.timezone)
            inside = [Span(start - horizon.origin, end - horizon.origin, amps) for start, end, amps in spans]
            account = take(inside, ev.energy_kwh, site.kwh_per_amp_minute(connection.phases), price_sums)
            faults += [*time_faults, *offer_faults(ev, stay, spans, account), *misreported_car(ev, one, account)]
            violations += [SiteViolation(rule=rule, ev=ev.id, message=message) for rule, message in faults]
            offers += [ClaimedOffer(*span, connection) for span in inside]
        totals["delivered_kwh"] += account.kwh
        totals["shortfall_kwh"] += ev.energy_kwh - account.kwh
        totals["objective"] += ev.weight * (ev.energy_kwh - account.kwh)
        totals["cost"] += account.cost
    if offers:
        violations += breaches(site, horizon, offers, problem.evs[0].arrival)
    totals["peak_kw"] = peak_kw(site, offers)
    violations += misreported_totals(claim, totals)
    figures = {name: round(value, 6) for name, value in totals.items()}
    return SiteVerdict(feasible=not violations, violations=violations, **figures)


def sums_by_minute(prices: Steps, minutes: int) -> list[float]:
    sums: list[float] = np.cumsum(prices.at(np.arange(minutes))).tolist()
    return [0.0, *sums]


def id_violations(problem: SiteProblem, claim: SiteClaim | SitePlan) -> Iterator[SiteViolation]:
    """Yield a violation for each car that is missing from the plan, is in it twice, or is unknown."""
    listed = Counter(one.id for one in claim.evs)
    for ev in problem.evs:
        if (times := listed.pop(ev.id, 0)) != 1:
            message = f"is in the plan {times} times" if times else "is not in the plan"
            yield SiteViolation(rule="duplicate" if times else "missing", ev=ev.id, message=message)
    for stranger in listed:
        yield SiteViolation(rule="unknown", ev=stranger, message="is not among the cars")


def claimed_connection(
    one: ClaimedEvPlan | EvPlan, stay: RoundedEv
) -> tuple[Connection, list[tuple[SiteCarRule, str]]]:
    """Return the connection on the lines that the plan gives the car; or else its first, with any fault."""
    for connection in stay.connections:
        if sorted(connection.lines) == sorted(one.lines or []):
            return connection, []
    possible = sorted({tuple(sorted(connection.lines)) for connection in stay.connections})
    if not one.lines and (len(possible) == 1 or not one.periods):
        return stay.connections[0], []
    given = f"is given the lines {one.lines}" if one.lines else "is given no lines"
    return stay.connections[0], [("lines", f"{given}, but draws on {' or '.join(str(list(p)) for p in possible)}")]


def read_periods(
    periods: Sequence[ClaimedPeriod | Period], stay: RoundedEv, sample_time: Moment, zone: str | None
) -> tuple[list[Span], list[tuple[SiteCarRule, str]]]:
    """Return the parts of the periods in which the car is there and is offered current, and their faults."""
    spans: list[Span] = []
    faults: dict[SiteCarRule, str] = {}
    before = None
    for index, period in enumerate(periods):
        try:
            start, end = whole_minute(period.start, sample_time, zone), whole_minute(period.end, sample_time, zone)
        except ValueError as error:
            faults.setdefault("time", f"periods[{index}]: {error}")
            continue
        if end <= start or (before is not None and start < before):
            faults.setdefault("time", f"periods[{index}] must end after it starts, and follow the period before it")
            continue
        before = end
        if period.amps == 0:
            continue
        if start < stay.arrival or end > stay.due:
            faults.setdefault("stay", f"periods[{index}] offers current while the car is not there")
        if period.amps % 1 or not stay.min_amps <= period.amps <= stay.max_amps:
            allowed = f"0, or whole amps from {stay.min_amps} to {stay.max_amps}"
            faults.setdefault("amps", f"periods[{index}] offers {period.amps:g} A, but the car takes {allowed}")
        if period.amps > 0 and max(start, stay.arrival) < min(end, stay.due):
            spans.append(Span(max(start, stay.arrival), min(end, stay.due), period.amps))
    return spans, list(faults.items())


def whole_minute(time: Moment, sample_time: Moment, zone: str | None) -> int:
    if type(time) is int and type(sample_time) is int:
        return time
    if fault := time_fault(time, sample_time, zone, "site"):
        raise ValueError(fault)
    if (minute := minute_down(time, zone)) != minute_up(time, zone):
        raise ValueError("must start and end on a whole minute")
    return minute


def take(spans: list[Span], need: float, kwh_per_amp_minute: float, price_sums: list[float]) -> Account:
    missing, cost, idle_minutes = need, 0.0, 0
    for start, end, amps in spans:
        each_minute = amps * kwh_per_amp_minute
        whole = end - start if missing >= each_minute * (end - start) else int(missing / each_minute)
        cost += each_minute * (price_sums[start + whole] - price_sums[start])
        missing = max(0.0, missing - each_minute * whole)
        if start + whole < end:
            cost += missing * (price_sums[start + whole + 1] - price_sums[start + whole])
            idle_minutes += end - start - whole - (missing > FULL_KWH)
            missing = 0.0
    return Account(need - missing, cost, idle_minutes)


def offer_faults(ev: SiteEv, stay: RoundedEv, spans: list[Span], account: Account) -> Iterator[tuple[SiteCarRule, str]]:
    if account.idle_minutes:
        yield "full", f"is offered current for {account.idle_minutes} minutes after it is full"
    if spans and not ev.can_pause:
        if any(one.end != following.start for one, following in pairwise(spans)):
            yield "pause", "is paused, though it cannot be"
        elif spans[-1].end < stay.due and ev.energy_kwh - account.kwh > MAY_STOP_KWH:
            yield "pause", "is stopped before it is full or leaves, though it cannot be paused"


def misreported_car(ev: SiteEv, one: ClaimedEvPlan | EvPlan, account: Account) -> Iterator[tuple[SiteCarRule, str]]:
    figures = {"delivered_kwh": account.kwh, "shortfall_kwh": ev.energy_kwh - account.kwh, "cost": account.cost}
    for name, value in figures.items():
        if (stated := getattr(one, name)) is not None and abs(stated - value) > CAR_TOLERANCE + 1e-6 * abs(value):
            yield "reported", f"{name} is {value:.3f}, not {stated:g}"


def misreported_totals(claim: SiteClaim | SitePlan, totals: dict[str, float]) -> Iterator[SiteViolation]:
    for name, value in totals.items():
        if (stated := getattr(claim, name)) is not None and abs(stated - value) > TOTAL_TOLERANCE + 1e-4 * abs(value):
            yield SiteViolation(rule="reported", message=f"{name} is {value:.3f}, not {stated:g}")
    for bound, name in (("lower_bound", "objective"), ("cost_lower_bound", "cost")):
        stated = getattr(claim, bound)
        if stated is not None and stated > totals[name] + TOTAL_TOLERANCE + 1e-6 * abs(totals[name]):
            yield SiteViolation(rule="reported", message=f"{bound} is above the plan's own {name}, {totals[name]:.3f}")
