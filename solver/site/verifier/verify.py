"""Judges a plan by the rules alone. It shares no code with the planners, so one mistake cannot fool both."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from chargeplan.solver.inputs.times import Moment, minute_down, minute_up, time_fault
from chargeplan.solver.site.model.claim import (
    ClaimedEvPlan,
    ClaimedPeriod,
    SiteCarRule,
    SiteClaim,
    SiteVerdict,
    SiteViolation,
)
from chargeplan.solver.site.model.plan import Bill, EvPlan, Period, SitePlan
from chargeplan.solver.site.model.problem import Connection, RoundedEv, SiteEv, SiteProblem
from chargeplan.solver.site.model.wiring import FULL_KWH
from chargeplan.solver.site.verifier.bill import Draw, Metered
from chargeplan.solver.site.verifier.breaches import ClaimedOffer, breaches, peak_kw
from chargeplan.solver.site.verifier.reported import misreported_bill, misreported_car, misreported_totals

MAY_STOP_KWH = 1e-6  # a car that lacks no more than this may be taken to be full


class Span(NamedTuple):
    start: int
    end: int
    amps: float


class Account(NamedTuple):
    """The energy that a car takes of its offers."""

    kwh: float
    draws: list[Draw]
    idle_minutes: int  # in which it is offered current though it is full


def verify(problem: SiteProblem, claim: SiteClaim | SitePlan) -> SiteVerdict:
    site, stays = problem.site, problem.stays()
    horizon = problem.horizon(stays)
    violations = list(id_violations(problem, claim))
    claimed: dict[str, ClaimedEvPlan | EvPlan] = {one.id: one for one in claim.evs}
    offers: list[ClaimedOffer] = []
    accounts: list[Account] = []
    for ev, stay in zip(problem.evs, stays, strict=True):
        account = Account(0, [], 0)
        if one := claimed.get(ev.id):
            connection, faults = claimed_connection(one, stay)
            spans, time_faults = read_periods(one.periods, stay, ev.arrival, site.timezone)
            inside = [Span(start - horizon.origin, end - horizon.origin, amps) for start, end, amps in spans]
            account = take(inside, ev.energy_kwh, site.kwh_per_amp_minute(connection.phases))
            faults += [*time_faults, *offer_faults(ev, stay, spans, account)]
            violations += [SiteViolation(rule=rule, ev=ev.id, message=message) for rule, message in faults]
            offers += [ClaimedOffer(*span, connection) for span in inside]
        accounts.append(account)
    metered = Metered(site, horizon, [draw for account in accounts for draw in account.draws])
    for ev, account in zip(problem.evs, accounts, strict=True):
        if one := claimed.get(ev.id):
            violations += misreported_car(ev, one, account.kwh, metered.energy_cost_of(account.draws))
    if offers:
        violations += breaches(site, horizon, offers, problem.evs[0].arrival)
    bill = metered.bill()
    totals = totals_of(problem, accounts, bill) | {"peak_kw": peak_kw(site, offers)}
    violations += [*misreported_totals(claim, totals), *misreported_bill(claim, bill)]
    figures = {name: round(value, 6) for name, value in totals.items()}
    return SiteVerdict(feasible=not violations, violations=violations, bill=bill, **figures)


def totals_of(problem: SiteProblem, accounts: list[Account], bill: Bill) -> dict[str, float]:
    missing = [(ev.weight, ev.energy_kwh - account.kwh) for ev, account in zip(problem.evs, accounts, strict=True)]
    totals = {
        "delivered_kwh": sum(account.kwh for account in accounts),
        "shortfall_kwh": sum(kwh for _, kwh in missing),
        "objective": sum(weight * kwh for weight, kwh in missing),
        "cost": bill.energy_cost + bill.peak_cost,
    }
    if problem.site.kwh_value:
        totals["total"] = totals["cost"] + problem.site.kwh_value * totals["objective"]
    return totals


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


def take(spans: list[Span], need: float, kwh_per_amp_minute: float) -> Account:
    missing, draws, idle_minutes = need, [], 0
    for start, end, amps in spans:
        each_minute = amps * kwh_per_amp_minute
        whole = end - start if missing >= each_minute * (end - start) else int(missing / each_minute)
        draws.append(Draw(start, start + whole, 60 * each_minute))
        missing = max(0.0, missing - each_minute * whole)
        if start + whole < end:
            draws.append(Draw(start + whole, start + whole + 1, 60 * missing))
            idle_minutes += end - start - whole - (missing > FULL_KWH)
            missing = 0.0
    return Account(need - missing, draws, idle_minutes)


def offer_faults(ev: SiteEv, stay: RoundedEv, spans: list[Span], account: Account) -> Iterator[tuple[SiteCarRule, str]]:
    if account.idle_minutes:
        yield "full", f"is offered current for {account.idle_minutes} minutes after it is full"
    if spans and not ev.can_pause:
        if any(one.end != following.start for one, following in pairwise(spans)):
            yield "pause", "is paused, though it cannot be"
        elif spans[-1].end < stay.due and ev.energy_kwh - account.kwh > MAY_STOP_KWH:
            yield "pause", "is stopped before it is full or leaves, though it cannot be paused"
