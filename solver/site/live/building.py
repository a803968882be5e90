"""What meters say of the building's own load, and how much of the main fuse is kept for it."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from solver.inputs.times import DAY
from solver.site.live.offers import amps_at
from solver.site.live.state import FRESH_MINUTES, STEADY_MINUTES, PerLine, SiteState
from solver.site.model import on_line
from solver.site.series import Steps

REMEMBERED_DAYS = 7

Measured = Sequence[float | None]  # on each line; None where the meter gave nothing that can be used


def with_building(state: SiteState, alone: Measured | None, with_chargers: Measured | None, at: float) -> SiteState:
    """The state after a reading of the building's meter, of the main meter, or of both: then the higher counts."""
    if at < state.base_load_at:
        return state
    meters, chargers = [alone or ()], measured_chargers(state, at) if with_chargers else state.charger_amps
    if with_chargers:
        meters.append(less_chargers(state, with_chargers, chargers))
    told = [[meter[line] for meter in meters if meter] for line in range(state.config.lines)]
    told_amps = [[amps for amps in of_line if amps is not None] for of_line in told]
    if not any(told_amps):
        return state
    last = state.base_load_amps or (0.0,) * state.config.lines
    # Feeding the grid adds no room, since a cloud is faster than a plan.
    load = tuple(max(0.0, *amps) if amps else before for amps, before in zip(told_amps, last, strict=True))
    changes = {"base_load_amps": load, "base_load_at": at, "charger_amps": chargers, "is_meter_silent": False}
    remembered = {"earlier_loads": earlier_loads(state, load, at), "daily_loads": daily_loads(state, load)}
    return state.model_copy(update=changes | remembered)


def measured_chargers(state: SiteState, at: float) -> PerLine:
    """What the cars were measured to draw on each line. Of an earlier reading, no more counts than is still offered."""
    total = [0.0] * state.config.lines
    for stay in state.stays:
        if stay.read_at is not None and at - stay.read_at <= FRESH_MINUTES and not stay.is_miswired:
            most = math.inf if stay.read_at >= at else amps_at(stay.periods, math.ceil(at) - 1)
            for line, amps in zip(state.car(stay).point_lines, stay.read_amps, strict=False):
                total[line - 1] += min(amps, most)
    return tuple(total)


def less_chargers(state: SiteState, grid: Measured, chargers: PerLine) -> Measured:
    """The building's part of the main meter's current.

    That meter may lag the chargers' by a reading. So it holds either their present current or their last, and of the
    loads that this allows, the nearest to the last load is taken. A wrong guess lasts for one reading.
    """
    if not state.charger_amps or is_silent(state):
        return [None if amps is None else amps - drawn for amps, drawn in zip(grid, chargers, strict=True)]
    return [
        None if amps is None else min(max(last, amps - max(drawn)), amps - min(drawn))
        for amps, last, *drawn in zip(grid, state.base_load_amps, chargers, state.charger_amps, strict=True)
    ]


def earlier_loads(state: SiteState, load: PerLine, at: float) -> tuple[tuple[int, PerLine], ...]:
    """The readings that were higher than this one, and whose room has not yet been free for long enough."""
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
    """The first minute in which the building's meter counts as silent, unless it reports. None if it never has."""
    return math.floor(state.base_load_at) + FRESH_MINUTES + 1 if state.base_load_amps else None


def is_silent(state: SiteState) -> bool:
    return (minute := silent_from(state)) is not None and state.now >= minute


def lasting_load(state: SiteState) -> PerLine:
    """The last reading. If the meter is silent and no series stands in for it, the highest of its last week."""
    week = (amps for _, amps in state.daily_loads) if state.is_meter_silent and not state.config.base_load else ()
    return highest([state.base_load_amps, *week])


def loads_from(state: SiteState, origin: int, series: list[Steps]) -> list[Steps]:
    """The load to plan around on each line. A fresh reading stands in for the series, and later the higher holds."""
    fresh = max(0, math.floor(state.base_load_at) + FRESH_MINUTES - origin)
    earlier = [(until - origin, amps) for until, amps in state.earlier_loads if until > origin]
    edges, loads = [fresh, *(until for until, _ in earlier)], []
    for line, (steps, last) in enumerate(zip(series, lasting_load(state), strict=True)):
        minutes = np.union1d(steps.since, edges)
        load = np.where(minutes < fresh, last, np.maximum(last, steps.at(minutes)))
        for until, amps in earlier:
            load = np.maximum(load, amps[line] * (minutes < until))
        loads.append(Steps(minutes, load))
    return loads


def with_room_for(state: SiteState, amps: int) -> SiteState:
    """The state in which earlier readings leave so many amps of the main fuse, if the last reading does."""
    most = [on_line(state.config.max_amps, line) - amps for line in state.config.line_numbers]
    lowered = tuple((until, tuple(map(min, load, most))) for until, load in state.earlier_loads)
    return state.model_copy(update={"earlier_loads": lowered})


def without_building(state: SiteState) -> SiteState:
    forgotten = dict.fromkeys(("base_load_amps", "earlier_loads", "daily_loads", "charger_amps"), ())
    return state.model_copy(update={**forgotten, "is_meter_silent": False})
