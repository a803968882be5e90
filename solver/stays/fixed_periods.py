"""The periods that a charger holds when it cannot be reached."""

from collections.abc import Sequence
from typing import Any

from chargeplan.solver.inputs.errors import Fault, InvalidInputError
from chargeplan.solver.inputs.times import minute_down, minute_up
from chargeplan.solver.stays.clock import stamp_of, with_time_kind, within_reach
from chargeplan.solver.stays.messages import FixedPeriod
from chargeplan.solver.stays.state import LiveState, StateT, Stay


def in_minutes(state: StateT, periods: Sequence[FixedPeriod], ev_id: str) -> tuple[StateT, list[tuple[int, int]]]:
    """Each period widened to whole minutes, so one may share a minute with the next."""
    zone, spans, last_end = state.config.timezone, [], 0.0
    for index, period in enumerate(periods):
        field = f"fixed_periods[{index}]"
        for name, time in (("start", period.start), ("end", period.end)):
            state = with_time_kind(state, time, f"{field}.{name}", ev_id)
            within_reach(state, minute_down(time, zone), f"{field}.{name}", ev_id)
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
    """Earlier periods were another car's. One that is announced may yet come early, so what lies ahead is kept."""
    return min(stay.arrival, state.now)
