"""Playing a day through a live station or site, which learns of each car only when it arrives."""

import secrets
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import groupby, pairwise
from typing import Any, TypeVar

from chargeplan.app.replay.earlier_days import after_earlier_days
from chargeplan.client import (
    Arrival,
    Client,
    Departure,
    ServiceError,
    SiteArrival,
    SiteClient,
    SiteConfig,
    StationConfig,
)
from chargeplan.client.live import LiveClient
from chargeplan.solver import verify
from chargeplan.solver.inputs.options import Options, SiteOptions
from chargeplan.solver.inputs.times import format_like, minute_down
from chargeplan.solver.site.live.offers import Offer, between, joined
from chargeplan.solver.site.live.views import LiveEv, LivePlan
from chargeplan.solver.site.model.claim import ClaimedEvPlan, ClaimedPeriod, SiteClaim
from chargeplan.solver.site.model.problem import RoundedEv, SiteEv, SiteProblem
from chargeplan.solver.station.live.views import LiveSchedule, LiveSlot
from chargeplan.solver.station.problem import Problem
from chargeplan.solver.station.verifier import Claim, ClaimedSlot

REPLAN_WAIT_SECONDS = 700
Live = TypeVar("Live", bound=LiveClient[Any, Any, Any, Any, Any, Any])
Plan = TypeVar("Plan", LiveSchedule, LivePlan)
Show = Callable[[int], object]  # is told how many cars have come


@contextmanager
def temporary_live(named: Callable[[str], Live], config: StationConfig | SiteConfig) -> Iterator[Live]:
    """Yield the client of a new station or site with a random id, and delete the station or site afterwards."""
    live = named(f"replay-{secrets.token_hex(6)}")
    live.put(config)
    try:
        yield live
    finally:
        live.delete()


def settled(plan: Callable[[float], Plan]) -> Plan:
    """Return the plan once re-planning has ended, or raise if that takes too long."""
    if (found := plan(REPLAN_WAIT_SECONDS)).optimizing:
        raise ServiceError("the service does not re-plan: is a worker running?")
    return found


def replay(client: Client, problem: Problem, options: Options, show: Show = lambda _: None) -> Claim:
    """Return what was charged. A car leaves once it is charged and due, and each re-plan is waited for."""
    config = StationConfig(**dict(problem.station), solver=options, clock="manual")
    slots: dict[str, LiveSlot] = {}
    parked: set[tuple[int, str]] = set()  # due time and id
    cars = sorted(zip(problem.stays(), problem.evs, strict=True), key=lambda car: car[0].arrival)
    with temporary_live(client.station, config) as station:
        for minute, together in groupby(cars, key=lambda car: car[0].arrival):
            now = format_like(minute, problem.evs[0].arrival, config.timezone)
            states = {slot.id: slot.state for slot in station.set_clock(now).evs}
            for due, ev_id in sorted(parked):
                if due <= minute and states[ev_id] == "charged":
                    station.depart(Departure(id=ev_id, at=now))
                    parked.remove((due, ev_id))
            for stay, ev in together:
                station.arrive(Arrival(**dict(ev)))
                parked.add((stay.due, ev.id))
            slots |= {slot.id: slot for slot in settled(station.plan).evs}
            show(len(slots))
    charged = Claim(evs=[ClaimedSlot.model_validate(slots[ev.id].model_dump()) for ev in problem.evs])
    verdict = verify(problem, charged)
    late = sum(bool(slot.tardiness_minutes) for slot in charged.evs)
    totals = verdict.model_dump(include={"total_tardiness_minutes", "objective"})
    return charged.model_copy(update={**totals, "late_evs": late})


def replay_site(
    client: Client,
    problem: SiteProblem,
    options: SiteOptions,
    show: Show = lambda _: None,
    earlier: Sequence[SiteProblem] = (),
) -> SiteClaim:
    """Return what was offered, once the verifier has passed it. A car leaves when it is due.

    The cars of the `earlier` days, oldest first, come and go before that, so that the site has a history.
    """
    past, day, shift = after_earlier_days(problem, earlier)
    config = SiteConfig(**dict(day.site), solver=options, clock="manual")
    with temporary_live(client.site, config) as site:
        if past.evs:
            # History keeps who came, when and for how much, which is the same under the quickest rule.
            site.put(config.model_copy(update={"solver": SiteOptions(algorithm="fcfs"), "peak_charges": None}))
            for _ in events(site, past):
                pass
            site.put(config)
        lines, offers = offered(site, day, show)
    unshifted = {name: [(start - shift, end - shift, amps) for start, end, amps in own] for name, own in offers.items()}
    return claim_of(problem, lines, unshifted)


def claim_of(
    problem: SiteProblem, lines: Mapping[str, list[int]], offers: Mapping[str, list[Offer]], tolerated: str = ""
) -> SiteClaim:
    """Return the cars' currents as a plan with its totals. Raise if they break any rule but the `tolerated` one."""
    cars = zip(problem.evs, problem.stays(), strict=True)
    claim = SiteClaim(evs=[ev_plan(problem, ev, stay, lines.get(ev.id), offers.get(ev.id, [])) for ev, stay in cars])
    verdict = verify(problem, claim)
    if first := next((violation for violation in verdict.violations if violation.rule != tolerated), None):
        raise ServiceError(f"what the site offered breaks the {first.rule} rule: {first.ev or 'it'} {first.message}")
    return SiteClaim(evs=claim.evs, **verdict.model_dump(exclude={"feasible", "violations"}))


def events(site: SiteClient, day: SiteProblem) -> Iterator[tuple[int, int]]:
    """Send each minute's departures and then its arrivals, and yield that minute and the next that has events."""
    coming, leaving = defaultdict[int, list[SiteEv]](list), defaultdict[int, list[SiteEv]](list)
    for ev, stay in zip(day.evs, day.stays(), strict=True):
        if stay.arrival < stay.due:
            coming[stay.arrival].append(ev)
            leaving[stay.due].append(ev)
    minutes = sorted({*coming, *leaving})
    most_amps = {ev.id: max(stay.max_amps, ev.min_amps) or None for ev, stay in zip(day.evs, day.stays(), strict=True)}
    points = {point.id: point for point in day.site.points or []}
    for minute, following in pairwise([*minutes, *minutes[-1:]]):
        now = format_like(minute, day.evs[0].arrival, day.site.timezone)
        for ev in leaving[minute]:
            site.depart(Departure(id=ev.id, at=now))
        for ev in coming[minute]:
            phases = ev.phases or (len(points[ev.point].lines) if ev.point else day.site.lines)
            site.arrive(SiteArrival(**dict(ev) | {"arrival": now, "phases": phases, "max_amps": most_amps[ev.id]}))
        yield minute, following


def offered(site: SiteClient, day: SiteProblem, show: Show) -> tuple[dict[str, list[int]], dict[str, list[Offer]]]:
    """Play the day and return each car's lines and offers, read at each event since a site forgets past periods."""
    lines: dict[str, list[int]] = {}
    offers = defaultdict[str, list[Offer]](list)
    for minute, following in events(site, day):
        for ev in settled(site.plan).evs:
            lines[ev.id] = ev.lines
            offers[ev.id] = joined([*offers[ev.id], *between(offers_in(ev), minute, following)])
        show(len(lines))
    return lines, offers


def offers_in(ev: LiveEv) -> list[Offer]:
    return [(minute_down(period.start, None), minute_down(period.end, None), period.amps) for period in ev.periods]


def ev_plan(
    problem: SiteProblem, ev: SiteEv, stay: RoundedEv, lines: list[int] | None, offers: list[Offer]
) -> ClaimedEvPlan:
    site, connection = problem.site, stay.connections[0]
    amp_minutes = sum((end - start) * amps for start, end, amps in offers)
    kwh = min(ev.energy_kwh, amp_minutes * site.kwh_per_amp_minute(connection.phases))
    periods = [
        ClaimedPeriod(
            start=format_like(start, ev.arrival, site.timezone),
            end=format_like(end, ev.arrival, site.timezone),
            amps=amps,
        )
        for start, end, amps in offers
    ]
    return ClaimedEvPlan(
        id=ev.id,
        lines=lines or list(connection.lines),
        periods=periods,
        delivered_kwh=round(kwh, 6),
        shortfall_kwh=round(ev.energy_kwh - kwh, 6),
    )
