"""What meters say of the building's own load, and how much of the main fuse is kept for it."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from chargeplan.solver.inputs.times import DAY
from chargeplan.solver.site.live.offers import amps_at
from chargeplan.solver.site.live.readings.activity import STALE_MINUTES
from chargeplan.solver.site.live.state import FRESH_MINUTES, STEADY_MINUTES, PerLine, SiteState
from chargeplan.solver.site.model.series import Steps
from chargeplan.solver.site.model.wiring import on_line

REMEMBERED_DAYS = 7

Measured = Sequence[float | None]  # on each line; None where the meter gave nothing that can be used


def with_building(state: SiteState, alone: Measured | None, with_chargers: Measured | None, at: float) -> SiteState:
    """Return the state after a reading of the building's meter, the main meter, or both: then the higher counts."""
    meters, chargers = [alone or ()], measured_chargers(state, at) if with_chargers else state.charger_amps
    if with_chargers:
        meters.append(less_chargers(state, with_chargers, chargers))
    told = [[meter[line] for meter in meters if meter] for line in range(state.config.lines)]
    # Feeding the grid adds no room, since a cloud is faster than a plan.
    read = [max((max(0.0, amps) for amps in of_line if amps is not None), default=None) for of_line in told]
    if all(amps is None for amps in read):
        return state
    # A line that has never been read goes by the series, or else by the heaviest of the others.
    unread = 0.0 if state.config.base_load else max(amps for amps in read if amps is not None)
    last = state.base_load_amps or (unread,) * len(read)
    last_at = lines_read_at(state) or (at - FRESH_MINUTES,) * len(read)
    load = tuple(before if amps is None else amps for amps, before in zip(read, last, strict=True))
    read_at = tuple(before if amps is None else at for amps, before in zip(read, last_at, strict=True))
    changes = {"base_load_amps": load, "base_load_at": at, "line_read_at": read_at if None in read else ()}
    remembered = {"earlier_loads": earlier_loads(state, load, at), "daily_loads": daily_loads(state, load)}
    return state.model_copy(update={**changes, **remembered, "charger_amps": chargers})


def lines_read_at(state: SiteState) -> PerLine:
    return state.line_read_at or (state.base_load_at,) * len(state.base_load_amps)


def measured_chargers(state: SiteState, at: float) -> PerLine:
    """Return the cars' measured draw on each line. An earlier reading counts only up to what is still offered."""
    total = [0.0] * state.config.lines
    for stay in state.stays:
        if at - stay.read_amps_at <= STALE_MINUTES and not stay.is_miswired:
            most = math.inf if stay.read_amps_at >= at else amps_at(stay.periods, math.ceil(at) - 1)
            for line, amps in zip(state.car(stay).point_lines, stay.read_amps, strict=False):
                total[line - 1] += min(amps, most)
    return tuple(total)


def less_chargers(state: SiteState, grid: Measured, chargers: PerLine) -> Measured:
    """Return the building's part of the main meter's current on each line.

    That meter may lag the chargers' by a reading. So it includes either their present current or their last, and of the
    loads that this allows, the nearest to the last load is taken. A wrong guess lasts for one reading.
    """
    if not state.charger_amps or state.now - state.base_load_at > STALE_MINUTES:
        return [None if amps is None else amps - drawn for amps, drawn in zip(grid, chargers, strict=True)]
    return [
        None if amps is None else min(max(last, amps - max(drawn)), amps - min(drawn))
        for amps, last, *drawn in zip(grid, state.base_load_amps, chargers, state.charger_amps, strict=True)
    ]


def earlier_loads(state: SiteState, load: PerLine, at: float) -> tuple[tuple[int, PerLine], ...]:
    """Return (until, amps) for the higher, earlier readings whose room has not yet been free for long enough."""
    until = math.ceil(at) + STEADY_MINUTES
    earlier = dict(state.earlier_loads)
    if state.base_load_amps:
        earlier[until] = highest([earlier.get(until, state.base_load_amps), state.base_load_amps])
    return tuple((end, amps) for end, amps in earlier.items() if end > state.now and highest([amps, load]) != load)


def daily_loads(state: SiteState, load: PerLine) -> tuple[tuple[int, PerLine], ...]:
    today = state.now // DAY
    days = {day: amps for day, amps in state.daily_loads if day >= today - REMEMBERED_DAYS}
    return tuple((days | {today: highest([days.get(today, load), load])}).items())


def highest(loads: Iterable[PerLine]) -> PerLine:
    return tuple(map(max, zip(*loads, strict=True)))


def silent_from(state: SiteState) -> int | None:
    """Return the first minute in which a line of the building's meter is silent, or None if it never reported."""
    return min((math.floor(at) + FRESH_MINUTES + 1 for at in lines_read_at(state)), default=None)


def silent_lines(state: SiteState) -> tuple[int, ...]:
    read_at = enumerate(lines_read_at(state), start=1)
    return tuple(line for line, at in read_at if state.now > math.floor(at) + FRESH_MINUTES)


def loads_from(state: SiteState, origin: int, series: list[Steps]) -> list[Steps]:
    """Return the building's load to plan around on each line: a fresh reading, later the higher of it and the series.

    Where a line is silent and there is no series, its highest load of the meter's last week applies.
    """
    earlier, loads = [(until - origin, amps) for until, amps in state.earlier_loads if until > origin], []
    for line, (steps, last, at) in enumerate(zip(series, state.base_load_amps, lines_read_at(state), strict=True)):
        if line + 1 in state.silent_lines and not state.config.base_load:
            last = max([last, *(amps[line] for _, amps in state.daily_loads)])
        fresh = max(0, math.floor(at) + FRESH_MINUTES - origin)
        minutes = np.union1d(steps.since, [fresh, *(until for until, _ in earlier)])
        load = np.where(minutes < fresh, last, np.maximum(last, steps.at(minutes)))
        for until, amps in earlier:
            load = np.maximum(load, amps[line] * (minutes < until))
        loads.append(Steps(minutes, load))
    return loads


def with_room_for(state: SiteState, amps: int) -> SiteState:
    """Return the state in which earlier readings leave so many amps of the main fuse, if the last reading does."""
    most = [on_line(state.config.max_amps, line) - amps for line in state.config.line_numbers]
    lowered = tuple((until, tuple(map(min, load, most))) for until, load in state.earlier_loads)
    return state.model_copy(update={"earlier_loads": lowered})


def without_building(state: SiteState) -> SiteState:
    fields = "base_load_amps", "line_read_at", "silent_lines", "earlier_loads", "daily_loads", "charger_amps"
    return state.model_copy(update=dict.fromkeys(fields, ()))
