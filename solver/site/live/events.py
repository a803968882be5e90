"""What each event does to a site. One that brings no news leaves the revision as it is."""

import hashlib
import math
from collections import Counter
from collections.abc import Callable
from typing import Any

from chargeplan.solver.inputs.errors import ConflictError, Fault, InvalidInputError, refuse
from chargeplan.solver.inputs.options import SiteOptions
from chargeplan.solver.inputs.times import EPOCH, NEVER
from chargeplan.solver.site.live.bill.counting import counted
from chargeplan.solver.site.live.bill.ledger import ledger_for
from chargeplan.solver.site.live.messages import (
    BUILT_IN_ENERGY_KWH,
    BUILT_IN_STAY_MINUTES,
    FixedOffer,
    SiteAmendment,
    SiteArrival,
    SiteConfig,
)
from chargeplan.solver.site.live.offers import Offer, amps_at, between, combined
from chargeplan.solver.site.live.readings.building import with_room_for, without_building
from chargeplan.solver.site.live.repair.repair import repaired
from chargeplan.solver.site.live.replan import proposal as replan
from chargeplan.solver.site.live.state import SiteState
from chargeplan.solver.site.live.stay import SiteStay, StatedCharging
from chargeplan.solver.site.model.problem import place_faults
from chargeplan.solver.stays import fixed_periods
from chargeplan.solver.stays.clock import due_minute, with_setup, with_time_kind
from chargeplan.solver.stays.events import Rules, corrected
from chargeplan.solver.stays.experience import Experience
from chargeplan.solver.stays.matching import came_after

CHARGING = StatedCharging.model_fields.keys()


class SiteRules(Rules[SiteState, SiteStay, SiteArrival]):
    def open(self, config: SiteConfig) -> SiteState:
        return with_ledger(with_times_checked(with_setup(SiteState(config=config), config)))

    def configure(self, state: SiteState, config: SiteConfig) -> SiteState:
        if config == state.config:
            return state
        changed = with_ledger(with_times_checked(with_setup(counted(state), config)))
        for stay in state.stays:
            if not changed.is_wired(stay):
                place = stay.place or f"line {stay.line}, at no point"
                raise ConflictError(f"car {stay.id!r} is parked on {place}: that must stay so until it leaves")
        changed.stays = [rewired(state, changed, state.with_kwh_updated(stay)) for stay in state.stays]
        changed.controlled_points = with_same_chargers(state, config)
        return repair_and_replan(changed if config.lines == state.config.lines else without_building(changed))

    def caught_up(self, state: SiteState) -> SiteState:
        return counted(state)

    def has_news(self, before: SiteState, after: SiteState) -> bool:
        return after.news != before.news

    def could_improve(self, state: SiteState) -> bool:
        return replan.could_improve(state)

    def propose(
        self, state: SiteState, options: SiteOptions, experience: Callable[[], Experience[SiteStay]]
    ) -> replan.SiteProposal:
        return replan.propose(state, options, experience)

    def adopt(self, state: SiteState, proposal: replan.SiteProposal) -> SiteState:
        return replan.adopt(state, proposal)

    def stay_from(self, state: SiteState, event: SiteArrival, identity: dict[str, Any]) -> SiteStay:
        config = with_times_checked(state, event.id).config
        faults = place_faults(event, config, config.wiring.points)
        refuse(Fault(field=field, ev=event.id, message=message) for field, message in faults)
        due = identity["arrival"] + config.default_stay_minutes
        due = due if event.due is None else due_minute(state, event.due, event.id)
        kwh = event.energy_kwh or config.default_energy_kwh
        given = event.model_dump(include={"point", "line", "weight", *CHARGING})
        given["states_due"] = event.due is not None or config.default_stay_minutes != BUILT_IN_STAY_MINUTES
        given["states_energy"] = event.energy_kwh is not None or config.default_energy_kwh != BUILT_IN_ENERGY_KWH
        driver = event.driver and driver_digest(event.driver)
        return SiteStay(**identity, **given, driver=driver, due=due, energy_kwh=kwh)

    def asks_the_same(self, parked: SiteStay, new: SiteStay) -> bool:
        fields = {"point", "due", "energy_kwh", "weight", *CHARGING}
        return parked.model_dump(include=fields) == new.model_dump(include=fields) and new.line in (None, parked.line)

    def may_replace(self, state: SiteState, event: SiteArrival, new: SiteStay, old: SiteStay) -> bool:
        """Return whether an arrival ends an old stay. A later one does, unless unstamped and possibly a resend."""
        if new.arrival_stamp is None:
            is_later = new.id != old.id and (old.arrival < new.arrival or state.config.clock == "wall")
        else:
            is_later = new.arrival_stamp > old.arrival if old.arrival_stamp is None else came_after(new, old)
        is_real = not new.announced and old.arrival <= state.edge
        return (is_later and is_real) or super().may_replace(state, event, new, old)

    def park(self, state: SiteState, stay: SiteStay, announcement: SiteStay | None) -> SiteState:
        if announcement and announcement.place == stay.place and stay.line in (None, announcement.line):
            # Its charger may be following the plan that the announcement got.
            is_fixed = announcement.is_fixed
            periods = announcement.periods if is_fixed else between(announcement.periods, stay.arrival, NEVER)
            stay = stay.model_copy(update={"line": announcement.line, "periods": periods, "is_fixed": is_fixed})
        if stay.point is None and stay.line is None:
            stay = stay.model_copy(update={"line": lightest_line(state)})
        state = state.model_copy(update={"stays": [*state.stays, stay]})
        planned = repair_and_replan(state)
        if state.earlier_loads and not amps_at(planned.stays[-1].periods, state.raise_from):
            # A first start does not wait for the building's room to have lasted.
            return repair_and_replan(with_room_for(state, state.car(stay).min_amps))
        return planned

    def cut_off(self, state: SiteState, stay: SiteStay) -> SiteStay:
        kept = {"periods": between(stay.periods, -NEVER, state.edge), "is_fixed": False}
        return state.with_kwh_updated(stay).model_copy(update=kept)

    def repair(self, state: SiteState) -> SiteState:
        return repair_and_replan(state)

    def vacate(self, state: SiteState, gone: SiteStay) -> SiteState:
        if amps_at(gone.periods, state.now - 1):
            state = state.model_copy(update={"last_departure": state.now})
        return super().vacate(state, gone)

    def forget(self, state: SiteState, digest: str) -> SiteState:
        """Return the state with this driver removed from the parked stays, and the history marked as rewritten."""
        stays = [forgotten(stay, digest) for stay in state.stays]
        return repair_and_replan(
            state.model_copy(update={"stays": stays, "history_edition": state.history_edition + 1})
        )

    def forget_bill(self, state: SiteState) -> SiteState:
        """Return the state with all that it has counted of its bill dropped, so that counting begins anew."""
        return repair_and_replan(with_ledger(state.model_copy(update={"ledger": None})))

    def control(self, state: SiteState, points: tuple[str, ...] | None) -> SiteState:
        """Return the state in which a gateway controls these points, or with None in which there is no gateway."""
        if points == state.controlled_points:
            return state
        return repair_and_replan(state.model_copy(update={"controlled_points": points}))

    def amend(self, state: SiteState, ev_id: str, event: SiteAmendment) -> SiteState:
        before = state.parked(ev_id)
        state, stay = corrected(counted(state), before, event)
        stay = stay.model_copy(update=event.model_dump(include={"energy_kwh", *CHARGING}, exclude_none=True))
        if stay.max_amps is not None and stay.min_amps > stay.max_amps:
            message = f"{stay.min_amps:g} is above max_amps, {stay.max_amps:g}"
            raise InvalidInputError(Fault(field="min_amps", ev=ev_id, message=message))
        if event.fixed_periods is not None:
            state, stay.periods = merge_fixed_periods(state, stay, event.fixed_periods)
        if "fixed_periods" in event.model_fields_set:
            stay.is_fixed = event.fixed_periods is not None
        if stay.arrival > before.arrival and not stay.is_fixed:
            stay.periods = between(stay.periods, stay.arrival, NEVER)
        if event.phases and not set(range(event.phases)) <= set(stay.seen_phases):
            # More phases than were seen are believed. Fewer are not.
            phases = range(min(event.phases, len(state.car(stay).point_lines)))
            stay.seen_phases = stay.seen_phases and tuple(sorted({*stay.seen_phases, *phases}))
            stay.power_phases, stay.drawn_amps = None, None
        stay.driver = driver_digest(event.driver) if event.driver else stay.driver
        stay.states_due |= event.due is not None
        stay.states_energy |= event.energy_kwh is not None
        if stay == before:
            return state
        if stated(stay) != stated(before):
            stay.is_overtime, stay.waits_until, stay.sun_amps = False, 0, 0
        if state.car(stay) != state.car(before) or stay.wanted_kwh != before.wanted_kwh:
            stay.kwh, stay.kwh_at = state.kwh_by(before, state.stamp), state.stamp
        return repair_and_replan(state.with_stay(stay))


def repair_and_replan(state: SiteState) -> SiteState:
    """Return the next revision, with a safe plan that a worker is asked to improve."""
    return repaired(state.model_copy(update={"news": state.news + 1}))


def stated(stay: SiteStay) -> object:
    """Return what the driver has stated of the due time and the need, for comparing."""
    return stay.due, stay.states_due, stay.energy_kwh, stay.states_energy


def driver_digest(driver: str) -> str:
    """Return the digest that is stored in place of a driver's text. A change to it is a change of format."""
    return hashlib.sha256(driver.encode(errors="surrogatepass")).hexdigest()[:20]


def forgotten(stay: SiteStay, digest: str) -> SiteStay:
    """Return the stay without its driver and excluded from learning if it is this driver's, or else unchanged."""
    if stay.driver != digest:
        return stay
    return stay.model_copy(update={"driver": None, "is_forgotten": True, "is_known_to_sleep": False})


def with_times_checked(state: SiteState, ev_id: str | None = None) -> SiteState:
    """Return the state unchanged, or raise if the set-up has times of day or dates that its clock cannot place."""
    if state.is_dated or state.sample_time is not None:
        refuse(fault.model_copy(update={"ev": ev_id}) for fault in state.config.calendar_faults(state.is_dated))
    return state


def with_ledger(state: SiteState) -> SiteState:
    """Return the state with a ledger for its set-up. A bill that goes by the calendar settles the kind of time."""
    if state.sample_time is None and not state.is_dated and any(state.config.fields_with_dates()):
        state = with_time_kind(state, EPOCH, "clock")
    return state.model_copy(update={"ledger": ledger_for(state.config, state.stamp, state.ledger)})


def with_same_chargers(state: SiteState, config: SiteConfig) -> tuple[str, ...] | None:
    """Return the controlled points that have the same charger in a new set-up."""

    def charger(site: SiteConfig, point_id: str) -> object:
        point = site.wiring.points.get(point_id)
        return point and (point.charge_point_id, point.connector_id or 1)

    points = state.controlled_points
    return points and tuple(point for point in points if charger(config, point) == charger(state.config, point))


def rewired(before: SiteState, after: SiteState, stay: SiteStay) -> SiteStay:
    """Return the stay without what readings have shown of its phases, if its point now has other phases."""
    old, new = before.car(stay), after.car(stay)
    if (len(old.point_lines), old.is_line_to_line) == (len(new.point_lines), new.is_line_to_line):
        return stay
    unseen = {"seen_phases": (), "read_amps": (), "is_miswired": False}
    return stay.model_copy(update=unseen | dict.fromkeys(("power_phases", "drawn_amps", "overdrawn_amps")))


def lightest_line(state: SiteState) -> int:
    """Return the line on which the parked cars still want the fewest amp-minutes."""
    wanted = Counter[int]()
    for stay in state.stays:
        car, lacking = state.car(stay), max(0, stay.energy_kwh - state.kwh_by(stay, state.now)) * (not stay.is_idle)
        for line in car.connection.lines if car.phases_are_known else car.connection.lines[:1]:
            wanted[line] += math.ceil(lacking / car.kwh_per_amp_minute)
    return min(state.config.line_numbers, key=wanted.__getitem__)


def merge_fixed_periods(state: SiteState, stay: SiteStay, given: list[FixedOffer]) -> tuple[SiteState, list[Offer]]:
    """Return the state, and the stay's offers with the fixed periods (amps rounded up) from their start or now."""
    state, spans = fixed_periods.in_minutes(state, given, stay.id)
    periods = between(stay.periods, -NEVER, min([state.now, *(start for start, _ in spans)]))
    for (start, end), offer in zip(spans, given, strict=True):
        periods[-2:] = combined(periods[-2:], [(start, end, math.ceil(offer.amps))], max)
    return state, between(periods, fixed_periods.first_minute(state, stay), NEVER)


RULES = SiteRules()
