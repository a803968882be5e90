"""The timeline of a live site, from now on: the past would lack the cars that have left."""

from collections.abc import Callable
from functools import cache

import numpy as np

from chargeplan.app.drawing.grid_power import live_grid
from chargeplan.app.drawing.rows import own_rows_if_few
from chargeplan.app.drawing.site_timeline import Loading, SiteBar, SiteTimeline, lay_out
from chargeplan.solver.site.live.offers import Offer
from chargeplan.solver.site.live.repair.board import Board, building_of
from chargeplan.solver.site.live.repair.table import clipped
from chargeplan.solver.site.live.state import SiteState
from chargeplan.solver.site.live.stay import SiteStay
from chargeplan.solver.site.live.supply import HORIZON_MINUTES
from chargeplan.solver.site.live.views import Json, SiteConflict, conflicts_of, ev_of, periods_as_json, time_formatter
from chargeplan.solver.site.model.plan import ShortfallReason
from chargeplan.solver.site.planner.grid import Row
from chargeplan.solver.site.planner.instance import Fleet, Periods
from chargeplan.solver.site.planner.planner import Planner
from chargeplan.solver.site.reasons import OWN_LIMIT, binding_rows, explain_own_limit, explain_row

LEAST_MINUTES = 240  # an empty site still shows its building and its prices
OPEN_MINUTES = 480  # how much is drawn of a stay whose end is not known


def live_site_timeline(state: SiteState) -> SiteTimeline:
    board, now, show = Board(state), state.now, time_formatter(state)
    fleet, grid_rows = board.fleet(board.offers, now), board.supply.grid.rows
    ends = [drawn_until(state, stay) for stay in state.stays]
    ends = [end if stay.states_due else max(ends) for stay, end in zip(state.stays, ends, strict=True)]
    offers = drawn_offers(board, ends)
    evs = [drawn_ev(state, *car, show) for car in zip(state.stays, offers.by_car(), ends, strict=True)]
    rows = own_rows_if_few([(stay.arrival, end) for stay, end in zip(state.stays, ends, strict=True)])
    binding = [OWN_LIMIT] * len(evs)
    if any(ev["shortfall_kwh"] for ev in evs):
        binding = binding_rows(Planner(board.instance(fleet, offers, now)), board.for_planner(offers, now)).tolist()

    bars = []
    for index, (ev, row, bound) in enumerate(zip(evs, rows, binding, strict=True)):
        reason = None
        if ev["shortfall_kwh"]:
            reason = shortfall_reason_of(state, fleet, index, None if bound == OWN_LIMIT else grid_rows[bound])
        bars.append(SiteBar(**ev, row=row, shortfall_reason=reason))

    loading = Loading(
        minutes=min(HORIZON_MINUTES, max([now + LEAST_MINUTES, *ends]) - now),
        rows=grid_rows,
        capacity=board.capacity(now),
        building=building_of(state, board.supply, now),
        price=board.supply.price(now),
        coefficients=board.coefficients(),
        draws=[(wiring, start - now, end - now, amps) for wiring, start, end, amps in board.loads(offers).tolist()],
        grid=live_grid(board.bill_cap),
    )
    timeline = lay_out(state.config, bars, loading, cache(lambda minute: state.show(now + minute)))
    conflicts = [SiteConflict(**conflict) for conflict in conflicts_of(state)]
    return timeline.model_copy(update={"now": timeline.start, "conflicts": conflicts})


def drawn_ev(state: SiteState, stay: SiteStay, offers: list[Offer], end: int, show: Callable[[int], object]) -> Json:
    """Return a car's fields for its bar, without a due time or a shortfall that rests only on a default."""
    ev = ev_of(state, stay, show=show) | {"periods": periods_as_json(offers, show)}
    return ev | ({} if stay.states_due else {"due": show(end)}) | ({} if stay.states_energy else {"shortfall_kwh": 0})


def drawn_until(state: SiteState, stay: SiteStay) -> int:
    """Return the minute at which a stay ends in the picture."""
    last_end = stay.periods[-1][1] if stay.periods else 0
    if state.end_of(stay) != stay.due or stay.is_idle:
        last_end = min(last_end, max(state.now, stay.arrival, stay.waits_until) + OPEN_MINUTES)
    return max(state.now + OPEN_MINUTES * (not stay.states_due), stay.due * stay.states_due, last_end)


def drawn_offers(board: Board, ends: list[int]) -> Periods:
    """Return the offers from now until each car's end in the picture, without those to idle cars."""
    offers = clipped(board.offers, board.state.now)
    offers = offers._replace(end=np.minimum(offers.end, np.array(ends, np.int64)[offers.ev]))
    return offers.where((offers.start < offers.end) & ~board.is_idle[offers.ev])


def shortfall_reason_of(state: SiteState, fleet: Fleet, ev: int, binding: Row | None) -> ShortfallReason:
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
    elif stay.limit_amps or stay.drawn_amps:
        message = "it draws less than it was offered"
    elif minutes:
        message = f"it takes at most {most} A, and is expected to leave in {minutes:,} minutes"
    else:
        message = "its time is up"
    return ShortfallReason(kind="own_limit", message=message)
