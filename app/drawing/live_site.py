"""The timeline of a live site, from now on: the past would lack the cars that have left."""

import math
from functools import cache

import numpy as np

from app.drawing.rows import own_rows_if_few
from app.drawing.site_timeline import Loading, SiteBar, SiteTimeline, lay_out
from solver.site.grid import Row
from solver.site.live.board import FRESH_MINUTES, Board, Entry
from solver.site.live.state import SiteState, SiteStay
from solver.site.live.supply import HORIZON_MINUTES, since
from solver.site.live.views import SiteConflict, conflicts_of, ev_of, shower
from solver.site.plan import ShortfallReason
from solver.site.planner import Planner
from solver.site.reasons import OWN_LIMIT, binding_rows, explain_own_limit, explain_row
from solver.site.series import Steps

LEAST_MINUTES = 240  # an empty site still shows its building and its prices


def live_site_timeline(state: SiteState) -> SiteTimeline:
    board, now, show = Board(state, state.now), state.now, shower(state)
    plan, grid_rows = board.ahead(), board.supply.grid.rows
    evs = [ev_of(state, stay, show) for stay in state.stays]
    ends = [max(stay.due, offers[-1][1] if offers else now) for stay, offers in zip(state.stays, plan, strict=True)]
    rows = own_rows_if_few([(stay.arrival, max(now, end)) for stay, end in zip(state.stays, ends, strict=True)])
    binding = [OWN_LIMIT] * len(evs)
    if any(ev["shortfall_kwh"] for ev in evs):
        binding = binding_rows(Planner(board.instance(plan)), board.periods(plan)).tolist()

    bars, draws = [], board.background(plan)
    for ev, stay, entry, offers, row, bound in zip(evs, state.stays, board.entries, plan, rows, binding, strict=True):
        reason = None
        if ev["shortfall_kwh"]:
            reason = why_short(state, stay, entry, None if bound == OWN_LIMIT else grid_rows[bound])
        bars.append(SiteBar(**ev, row=row, shortfall_reason=reason))
        draws += [] if stay.is_fixed else [(entry.wiring, *offer) for offer in offers]

    loading = Loading(
        minutes=min(HORIZON_MINUTES, max([now + LEAST_MINUTES, *ends]) - now),
        rows=grid_rows,
        capacity=board.capacity(),
        building=building_of(board),
        price=board.supply.price(now),
        coefficients=board.coefficients(),
        draws=[(wiring, start - now, end - now, amps) for wiring, start, end, amps in draws],
    )
    timeline = lay_out(state.config, bars, loading, cache(lambda minute: state.show(now + minute)))
    conflicts = [SiteConflict(**conflict) for conflict in conflicts_of(state)]
    return timeline.model_copy(update={"now": timeline.start, "conflicts": conflicts})


def building_of(board: Board) -> list[Steps]:
    """As the board counts it, but neither rounded nor cut off at the fuse."""
    state, supply = board.state, board.supply
    loads = [since(series, board.origin - supply.horizon.origin) for series in supply.base_loads]
    fresh = max(0, math.floor(state.base_load_at) + FRESH_MINUTES - board.origin)
    for index, amps in enumerate(state.base_load_amps[: len(loads)]):
        minutes = np.union1d(loads[index].since, fresh)
        loads[index] = Steps(minutes, np.where(minutes < fresh, amps, np.maximum(amps, loads[index].at(minutes))))
    return loads


def why_short(state: SiteState, stay: SiteStay, entry: Entry, binding: Row | None) -> ShortfallReason:
    minutes = max(0, entry.due - entry.arrival)
    if stay.is_fixed:
        message = "its charger cannot be reached, and its fixed periods give too little"
    elif stay.is_idle:
        message = "it has not taken the current that it was offered"
    elif binding is not None:
        return explain_row(binding)
    elif entry.min_amps > entry.max_amps:
        return explain_own_limit(entry.min_amps, entry.max_amps, minutes)
    elif state.kwh_by(stay, stay.planned_due) >= stay.planned_kwh - 0.001:
        message = f"by this site's history it needs only {stay.planned_kwh:.1f} kWh; it gets more if it goes on drawing"
    elif stay.hold or stay.drawn_amps:
        message = "it draws less than it was offered"
    elif minutes:
        message = f"it takes at most {entry.max_amps} A, and is expected to leave in {minutes:,} minutes"
    else:
        message = "its time is up"
    return ShortfallReason(kind="own_limit", message=message)
