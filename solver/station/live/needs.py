"""How many minutes a parked car needs, and what a change in that does to its periods."""

import math
from fractions import Fraction

from chargeplan.solver.inputs.errors import Fault, InvalidInputError, refuse
from chargeplan.solver.inputs.times import DAY, exact
from chargeplan.solver.station.live.state import StationState, StationStay, length, until
from chargeplan.solver.station.problem import Need, need_faults
from chargeplan.solver.stays import fixed_periods

MAX_NEED_MINUTES = 90 * DAY


def needed_minutes(state: StationState, need: Need, stay: StationStay | None = None) -> int:
    """Return the minutes that a car needs in all, allowing for energy that `stay` got at an earlier power."""
    config = state.config
    faults = need_faults(need, config, config.limits.closed_lines)
    refuse(Fault(field=field, ev=need.id, message=message) for field, message in faults)
    if stay and stay.earlier_minutes and need.energy_kwh and config.charger_kw:
        left = max(Fraction(0), 60 * exact(need.energy_kwh) - exact(stay.earlier_kw_minutes))
        minutes = stay.earlier_minutes + math.ceil(left / exact(config.charger_kw))
    else:
        minutes = need.minutes(config)
    if minutes > MAX_NEED_MINUTES:
        field = "charging_minutes" if need.energy_kwh is None else "energy_kwh"
        raise InvalidInputError(Fault(field=field, ev=need.id, message="takes more than 90 days to charge"))
    return minutes


def at_new_power(state: StationState, stay: StationStay, old_kw: float | None) -> StationStay:
    """Return the stay after a change of `charger_kw`. A car that asked for energy gets the rest at the new power."""
    charged = length(until(stay.periods, state.edge))
    if old_kw is not None and charged > stay.earlier_minutes:
        energy = float(exact(stay.earlier_kw_minutes) + (charged - stay.earlier_minutes) * exact(old_kw))
        stay = stay.model_copy(update={"earlier_minutes": charged, "earlier_kw_minutes": energy})
    if stay.energy_kwh is None or state.config.charger_kw is None or charged >= stay.minutes:
        return stay
    minutes = needed_minutes(state, Need(id=stay.id, due=0, energy_kwh=stay.energy_kwh), stay)
    return resized_to_need(state, stay.model_copy(update={"minutes": minutes}))


def resized_to_need(state: StationState, stay: StationStay) -> StationStay:
    """Return the stay with its running period resized to its need. The past is kept; the board places the rest."""
    started = stay.started(state.now)
    if stay.is_fixed or not started or started[-1][1] <= state.now:
        return stay
    *before, (start, end) = started
    needed_end = max(state.edge, start + stay.minutes - length(before))
    resumes = stay.periods[len(started) :]
    running = (start, min(needed_end, end) if resumes else needed_end)
    is_needless = needed_end == start and bool(before)  # a further period, whose need was taken back at once
    return stay.model_copy(update={"periods": [*before, *[running] * (not is_needless), *resumes]})


def since_arrival(state: StationState, stay: StationStay) -> StationStay:
    """Return the stay without the charging that was planned for before the car was really there."""
    first = fixed_periods.first_minute(state, stay) if stay.is_fixed else stay.arrival
    there = [(max(start, first), end) for start, end in stay.periods if end > first or start >= first]
    return resized_to_need(state, stay.model_copy(update={"periods": there}))
