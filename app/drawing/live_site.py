"""The timeline of a live site, from now on: the past would lack the cars that have left."""

from functools import cache

from app.drawing.rows import own_rows_if_few
from app.drawing.site_timeline import Loading, SiteBar, SiteTimeline, lay_out
from solver.site.grid import Row
from solver.site.instance import Fleet
from solver.site.live.board import Board
from solver.site.live.state import SiteState
from solver.site.live.supply import HORIZON_MINUTES
from solver.site.live.table import clipped
from solver.site.live.views import SiteConflict, conflicts_of, ev_of, shower
from solver.site.plan import ShortfallReason
from solver.site.planner import Planner
from solver.site.reasons import OWN_LIMIT, binding_rows, explain_own_limit, explain_row

LEAST_MINUTES = 240  # an empty site still shows its building and its prices


def live_site_timeline(state: SiteState) -> SiteTimeline:
    board, now, show = Board(state), state.now, shower(state)
    offers, fleet, grid_rows = clipped(board.offers, now), board.fleet(board.offers, now), board.supply.grid.rows
    evs = [ev_of(state, stay, show) for stay in state.stays]
    ends = [max(now, stay.due, stay.periods[-1][1] if stay.periods else 0) for stay in state.stays]
    rows = own_rows_if_few([(stay.arrival, end) for stay, end in zip(state.stays, ends, strict=True)])
    binding = [OWN_LIMIT] * len(evs)
    if any(ev["shortfall_kwh"] for ev in evs):
        binding = binding_rows(Planner(board.instance(fleet, offers, now)), board.for_planner(offers, now)).tolist()

    bars = []
    for index, (ev, row, bound) in enumerate(zip(evs, rows, binding, strict=True)):
        reason = None
        if ev["shortfall_kwh"]:
            reason = why_short(state, fleet, index, None if bound == OWN_LIMIT else grid_rows[bound])
        bars.append(SiteBar(**ev, row=row, shortfall_reason=reason))

    loading = Loading(
        minutes=min(HORIZON_MINUTES, max([now + LEAST_MINUTES, *ends]) - now),
        rows=grid_rows,
        capacity=board.capacity(now),
        building=board.building(now),
        price=board.supply.price(now),
        coefficients=board.coefficients(),
        draws=[(wiring, start - now, end - now, amps) for wiring, start, end, amps in board.loads(offers).tolist()],
    )
    timeline = lay_out(state.config, bars, loading, cache(lambda minute: state.show(now + minute)))
    conflicts = [SiteConflict(**conflict) for conflict in conflicts_of(state)]
    return timeline.model_copy(update={"now": timeline.start, "conflicts": conflicts})


def why_short(state: SiteState, fleet: Fleet, ev: int, binding: Row | None) -> ShortfallReason:
    stay, least, most = state.stays[ev], int(fleet.min_amps[ev]), int(fleet.max_amps[ev])
    minutes = max(0, int(fleet.due[ev] - fleet.arrival[ev]))
    if stay.is_fixed:
        message = "its charger cannot be reached, and its fixed periods give too little"
    elif stay.is_idle:
        message = "it has not taken the current that it was offered"
    elif binding is not None:
        return explain_row(binding)
    elif least > most:
        return explain_own_limit(least, most, minutes)
    elif state.kwh_by(stay, stay.planned_due) >= stay.planned_kwh - 0.001:
        message = f"by this site's history it needs only {stay.planned_kwh:.1f} kWh; it gets more if it goes on drawing"
    elif stay.hold or stay.drawn_amps:
        message = "it draws less than it was offered"
    elif minutes:
        message = f"it takes at most {most} A, and is expected to leave in {minutes:,} minutes"
    else:
        message = "its time is up"
    return ShortfallReason(kind="own_limit", message=message)
