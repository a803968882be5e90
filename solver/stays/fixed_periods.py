"""The periods that a charger holds when it cannot be reached."""

from collections.abc import Sequence
from typing import Any

from chargeplan.solver.inputs.errors import Fault, InvalidInputError
from chargeplan.solver.inputs.times import minute_down, minute_up
from chargeplan.solver.stays.clock import checked_minute, stamp_of, with_time_kind
from chargeplan.solver.stays.messages import FixedPeriod
from chargeplan.solver.stays.state import LiveState, StateT, Stay


def in_minutes(state: StateT, periods: Sequence[FixedPeriod], ev_id: str) -> tuple[StateT, list[tuple[int, int]]]:
    """Return the state with its kind of time set, and the periods widened to whole minutes, so they may overlap."""
    zone, spans, last_end = state.config.timezone, [], 0.0
    for index, period in enumerate(periods):
        field = f"fixed_periods[{index}]"
        for name, time in (("start", period.start), ("end", period.end)):
            state = with_time_kind(state, time, f"{field}.{name}", ev_id)
            checked_minute(state, minute_down(time, zone), f"{field}.{name}", ev_id)
        start, end = stamp_of(period.start, zone) or 0, stamp_of(period.end, zone) or 0
        if end <= start:
            raise InvalidInputError(Fault(field=f"{field}.end", ev=ev_id, message="must be after start"))
        if start < last_end:
            message = "is before the end of the period before it: give them in order"
            raise InvalidInputError(Fault(field=f"{field}.start", ev=ev_id, message=message))
        spans.append((minute_down(period.start, zone), minute_up(period.end, zone)))
        last_end = end
    return state, spans


def first_minute(state: LiveState[Any, Any], stay: Stay) -> int:
    """Return the first minute of a stay's own periods: its arrival, or now, as an announced car may come early."""
    return min(stay.arrival, state.now)
