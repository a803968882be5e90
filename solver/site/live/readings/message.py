"""What a message of readings does to a site."""

from typing import NamedTuple

from chargeplan.solver.inputs.errors import InvalidInputError
from chargeplan.solver.site.live.bill.counting import counted, split_of_grid
from chargeplan.solver.site.live.bill.net import with_net_reading, with_news_of_sun
from chargeplan.solver.site.live.messages import Readings
from chargeplan.solver.site.live.readings import meters
from chargeplan.solver.site.live.readings.bad_values import IgnoredValue
from chargeplan.solver.site.live.readings.building import Measured, with_building
from chargeplan.solver.site.live.readings.meters import FollowUp
from chargeplan.solver.site.live.repair.repair import has_other_offers, repaired, with_time_passed
from chargeplan.solver.site.live.state import SiteState
from chargeplan.solver.site.model.wiring import on_line
from chargeplan.solver.stays.clock import at_event_time, stamp_of
from chargeplan.solver.stays.events import CLOCK_SKEW_MINUTES, UNSET_CLOCK_MINUTES
from chargeplan.solver.stays.matching import began

CREDIBLE_FUSES = 2  # a current of so many times the main fuse is a fault of the meter


class Taken(NamedTuple):
    state: SiteState
    ignored: list[str]  # the cars that are not parked, or whose reading is from before their stay or their last
    ignored_values: list[IgnoredValue]


def take_readings(state: SiteState, event: Readings) -> Taken:
    ignored, ignored_values = [], list(event.ignored_values)
    state, at = at_time_of(state, event, ignored_values)
    state = counted(state)
    stays, follows = {stay.id: stay for stay in state.stays}, FollowUp.NOTHING
    for reading in event.evs:
        stay = stays.get(reading.id)
        if stay is None or at < max(began(stay), stay.read_at or 0):
            ignored.append(reading.id)
            continue
        result = meters.read(state, stay, reading, at)
        stays[stay.id] = result.stay
        follows = follows | result.follows if result.follows else follows
        if reading.energy_kwh is not None and result.stay.impossible_kwh:
            reason = "is more than the point could have given in that time"
            ignored_values.append(IgnoredValue(ev=stay.id, field="energy_kwh", reason=reason))
    read = state.model_copy(update={"stays": list(stays.values()), "news": state.news + (FollowUp.REPLAN in follows)})
    mains = {field: measured(state, event, field, at, ignored_values) for field in ("grid_amps", "base_load_amps")}
    solar_amps = solar_amps_in(state, event, ignored_values)
    read = with_net_power(read, mains, None if solar_amps is None else event.solar_kw, at, ignored_values)
    grid, alone = (
        one and [None if amps is None else amps + (solar_amps or 0) for amps in one] for one in mains.values()
    )
    read = with_time_passed(with_building(read, alone, grid, at))
    return Taken(followed(state, read, follows), ignored, ignored_values)


def with_net_power(
    state: SiteState, mains: dict[str, Measured | None], solar_kw: float | None, at: float, ignored: list[IgnoredValue]
) -> SiteState:
    """Return the state with the building's power less the solar in its ledger. A bad line counts like the others."""
    for field, meter in mains.items():
        lines = [amps for amps in meter or () if amps is not None]
        if state.ledger is None or not lines:
            continue
        if max(map(abs, lines)) > most_credible_amps(state):
            ignored.append(
                IgnoredValue(field=field, reason="is more than the main fuse could carry, and is not billed")
            )
            continue
        kw = sum(lines) / len(lines) * state.config.lines * state.config.building_kw_per_amp
        net = split_of_grid(state, at, kw, solar_kw) if field == "grid_amps" else (kw,)
        return with_news_of_sun(state.model_copy(update={"ledger": with_net_reading(state.ledger, at, *net)}))
    return state


def most_credible_amps(state: SiteState) -> float:
    return CREDIBLE_FUSES * max(on_line(state.config.max_amps, line) for line in state.config.line_numbers)


def solar_amps_in(state: SiteState, event: Readings, ignored: list[IgnoredValue]) -> float | None:
    """Return the solar of a reading in amps on each line, or None if it has none that can be used."""
    if event.solar_kw is None:
        return None
    if (amps := event.solar_kw / state.config.lines / state.config.building_kw_per_amp) > most_credible_amps(state):
        ignored.append(IgnoredValue(field="solar_kw", reason="is more than the main fuse could carry: send kW"))
        return None
    return amps


def at_new_minute(state: SiteState) -> SiteState:
    """Return the state after a manual clock has been moved."""
    return followed(state, with_time_passed(state), FollowUp.NOTHING)


def followed(before: SiteState, read: SiteState, follows: FollowUp) -> SiteState:
    """Return the state with a plan that follows the readings. Most change no offer, and so keep the revision."""
    if FollowUp.REVISION in follows or read.silent_lines != before.silent_lines:
        return repaired(read)
    if FollowUp.REPAIR not in follows and site_facts(read) == site_facts(before):
        return before if read == before else read
    planned = repaired(read)
    is_same = not has_other_offers(planned, read) and not planned.conflicts and read.conflicts_end <= read.now
    return planned.model_copy(update={"revision": read.revision}) if is_same else planned


def site_facts(state: SiteState) -> object:
    """Return what may change offers although no car has: the building's load, its reading's time, and a review."""
    return state.base_load_amps, int(state.base_load_at), state.review_at


def at_time_of(state: SiteState, event: Readings, ignored: list[IgnoredValue]) -> tuple[SiteState, float]:
    """Return the state at the reading's time, and that time as a stamp. A time that cannot be used counts as now."""
    try:
        state = at_event_time(state, event.at, "at")
    except InvalidInputError as error:
        ignored.append(IgnoredValue(field="at", reason=error.faults[0].message))
        return state, state.stamp
    stamp = stamp_of(event.at, state.config.timezone)
    if stamp is not None and stamp > state.edge + CLOCK_SKEW_MINUTES:
        ignored.append(IgnoredValue(field="at", reason="is in the future: set the meter's clock, or leave it out"))
    is_unset = stamp is None or stamp < state.now - UNSET_CLOCK_MINUTES
    return state, state.stamp if stamp is None or is_unset else min(stamp, state.stamp)


def measured(state: SiteState, event: Readings, field: str, at: float, ignored: list[IgnoredValue]) -> Measured | None:
    """Return a meter's current on each line, or None if the field is absent or unusable. Faults go to `ignored`."""
    given, lines = getattr(event, field), state.config.lines
    if given is not None and at < state.base_load_at:
        ignored.append(IgnoredValue(field=field, reason="is older than the last reading of the building"))
        return None
    if not isinstance(given, list):
        return None if given is None else [given] * lines
    if len(given) != lines:
        ignored.append(IgnoredValue(field=field, reason=f"must be one number, or one for each of the {lines} lines"))
        return None
    if None in given and not any(value.field == field for value in ignored):
        ignored.append(IgnoredValue(field=field, reason=f"has no number for line {given.index(None) + 1}"))
    return given
