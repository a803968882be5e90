"""Making a site's plan safe and whole again after an event, at once and with few changes."""

from collections.abc import Mapping

import numpy as np

from solver.compiled.kernel import Floats, Ints
from solver.inputs.times import DAY, NEVER
from solver.site.instance import Fleet, Periods
from solver.site.live.board import Board
from solver.site.live.conflicts import conflicts_in
from solver.site.live.holds import with_retries
from solver.site.live.offers import Offer, combined, place_of
from solver.site.live.state import TRIAL_MINUTES, SiteConflictMinutes, SiteState, SiteStay
from solver.site.live.supply import HORIZON_MINUTES
from solver.site.live.table import amps_in, are_equal, clipped, minutes_in, of_cars, spliced, table_of
from solver.site.planner import Planner

PAST_PERIODS = 8  # that a stay keeps
UNSTARTED_KWH = 1.5  # a car that stopped with less is tried again even at others' cost

Wanted = Mapping[int, list[Offer]] | None  # offers, by the stays' serials


def repaired(state: SiteState, wanted: Wanted = None) -> SiteState:
    """Keep what fits of the plan, or of the offers that are `wanted`, and use the room that is left."""
    state = with_retries(state)
    board = Board(state)
    offers = around_overdrawing(state, wanted) if board.overdrawn else guarded(board, wanted)
    conflicts = conflicts_in(board, offers)
    if (imbalanced := minutes_imbalanced(conflicts)) and any(stay.drawn_amps for stay in state.stays):
        held = around_overdrawing(state, wanted, as_drawn=True)
        if minutes_imbalanced(fewer := conflicts_in(board, held)) < imbalanced:
            offers, conflicts = held, fewer
    stays = [with_offers(state, stay, of_car) for stay, of_car in zip(state.stays, offers.by_car(), strict=True)]
    changes = {"stays": stays, "conflicts": conflicts, "review_at": next_review(board), "revision": state.revision + 1}
    return state.model_copy(update=changes)


def next_review(board: Board) -> int | None:
    """What lies beyond the horizon is looked at again each day."""
    now, asked = board.state.now, board.state.review_at
    times = [asked] if asked is not None and asked > now else []
    if max(board.whole_stays.due.max(initial=0), board.offers.end.max(initial=0)) > now + HORIZON_MINUTES:
        times.append(now + DAY)
    return min(times, default=None)


def around_overdrawing(state: SiteState, wanted: Wanted, as_drawn: bool = False) -> Periods:
    """Lowering a car that ignores its offer frees nothing. So it is planned as if it obeyed, and the rest around it."""
    if any(stay.overdrawn_amps for stay in state.stays):
        obeying = [stay.model_copy(update={"overdrawn_amps": None}) for stay in state.stays]
        plan = guarded(Board(state.model_copy(update={"stays": obeying}), as_drawn), wanted).by_car()
        stays = [
            stay.model_copy(update={"periods": offers, "is_fixed": True}) if stay.overdrawn_amps else stay
            for stay, offers in zip(state.stays, plan, strict=True)
        ]
        state = state.model_copy(update={"stays": stays})
    return guarded(Board(state, as_drawn), wanted)


def minutes_imbalanced(conflicts: list[SiteConflictMinutes]) -> int:
    return sum(conflict.end - conflict.start for conflict in conflicts if conflict.rule == "imbalance")


def guarded(board: Board, wanted: Wanted) -> Periods:
    """Until `raise_from`, currents only fall. One that is to fall then falls at once, so that it is down in time."""
    state, before, now, first = board.state, board.offers, board.state.now, board.state.raise_from
    if not state.stays:
        return before
    wished = before
    if wanted:
        plan = [stay.periods if stay.is_fixed else wanted.get(stay.serial, stay.periods) for stay in state.stays]
        wished = spliced(before, clipped(table_of(plan), first), first)
    planned = fitted(board, wished)
    if first == now:
        return planned
    held, amps = clipped(before, now, first), amps_in(planned, first)
    falls = (amps < amps_in(before, first)) & ((amps > 0) | board.whole_stays.can_pause)
    lowered = held._replace(amps=np.where(falls[held.ev], np.minimum(held.amps, amps[held.ev]), held.amps))
    lowered = within_rules(board, lowered.where(lowered.amps > 0))
    return planned if are_equal(lowered, held) else fitted(board, spliced(planned, lowered, now, first))


def within_rules(board: Board, held: Periods) -> Periods:
    """Lower the offers for the minutes before `raise_from` as far as the rules ask."""
    now, first = board.state.now, board.state.raise_from
    fleet = board.fleet(board.offers, now)
    start, (end, most) = np.full(len(fleet.due), NEVER), np.zeros((2, len(fleet.due)), np.int64)
    np.minimum.at(start, held.ev, held.start)
    np.maximum.at(end, held.ev, held.end)
    np.maximum.at(most, held.ev, held.amps)
    as_held = fleet._replace(
        arrival=np.maximum(fleet.arrival, start),
        due=np.minimum(fleet.due, end),
        max_amps=np.minimum(fleet.max_amps, most),
        amps_now=amps_in(held, now),
    )
    planner = Planner(board.instance(as_held, held, now, first))
    return board.from_planner(planner.keep(board.for_planner(held, now), urgent_first(board, fleet)), now, first)


def fitted(board: Board, offers: Periods) -> Periods:
    """Plan from `raise_from` on. A car that has stopped holds on to nothing."""
    origin = board.state.raise_from
    fleet = board.fleet(offers, origin)
    planner, order = Planner(board.instance(fleet, offers, origin), exact=True), urgent_first(board, fleet)
    found = planner.complete(board.for_planner(of_cars(offers, ~board.is_idle), origin), order)
    found = with_floors(planner, found, floors_until(board, fleet, offers) - origin, order)
    return spliced(offers, board.from_planner(found, origin), origin)


def floors_until(board: Board, fleet: Fleet, offers: Periods) -> Ints:
    """Until when each car gets its minimum even at others' cost: for a first charge, a new try, or in overtime."""
    stays = board.state.stays
    goes_on = [s.kwh < min(UNSTARTED_KWH, s.energy_kwh / 2) if s.is_idle else s.is_overtime for s in stays]
    return np.where(goes_on, fleet.due, first_charge_ends(board, fleet, offers))


def first_charge_ends(board: Board, fleet: Fleet, offers: Periods) -> Ints:
    """A first charge keeps a car from falling asleep, and shows its phases."""
    is_new = np.array([stay.can_pause and stay.read_kwh == 0 for stay in board.state.stays]) & ~board.is_idle
    charged = offers.total(minutes_in(offers, -NEVER, board.state.raise_from)).astype(np.int64)
    return np.where(is_new, fleet.arrival + TRIAL_MINUTES - charged, 0)


def with_floors(planner: Planner, found: Periods, until: Ints, order: Ints) -> Periods:
    """Give cars their minimum from the start of their time until a minute, and let the others give way first."""
    fleet = planner.instance.fleet
    until = np.minimum(until, fleet.due)
    has_floor = (until > fleet.arrival) & (fleet.energy_kwh > 0)
    last_end = np.zeros_like(until)
    np.maximum.at(last_end, found.ev, found.end)
    until = np.where(found.offered() >= fleet.amp_minutes(), np.minimum(until, last_end), until)
    covered = found.total(minutes_in(found, 0, until[found.ev]))
    if not len(unmet := np.flatnonzero(has_floor & (covered < until - fleet.arrival))):
        return found
    plan = found.by_car()
    for ev in unmet.tolist():
        floor = int(fleet.arrival[ev]), int(until[ev]), int(fleet.min_amps[ev])
        early = [offer for offer in plan[ev] if offer[0] < floor[1]]
        plan[ev][: len(early)] = combined(early, [floor], max)
    planner.keep(table_of(plan), order[np.argsort(~has_floor[order], kind="stable")])
    return planner.fill(order)


def urgent_first(board: Board, fleet: Fleet) -> Ints:
    """By weight, and then by the time that each has to spare. Cars that have stopped come last."""
    return np.lexsort((latest_starts(fleet), -fleet.weight, board.is_idle))


def latest_starts(fleet: Fleet) -> Floats:
    return np.asarray(fleet.due - fleet.energy_kwh / fleet.kwh_per_amp_minute / np.maximum(1, fleet.max_amps))


def with_offers(state: SiteState, stay: SiteStay, offers: list[Offer]) -> SiteStay:
    """Its drift is made good, and its oldest periods are dropped once their energy is written down."""
    if offers != stay.periods or stay.drift_kwh:
        stay = stay.model_copy(update={"periods": offers, "drift_kwh": 0})
    if (past := place_of(offers, state.now)) <= PAST_PERIODS:
        return stay
    kept = offers[past - PAST_PERIODS :]
    since = max(stay.kwh_at, kept[0][0])
    compared = stay.compared if stay.compared and stay.compared[0] >= kept[0][0] else None
    return stay.model_copy(
        update={"periods": kept, "kwh": state.kwh_by(stay, since), "kwh_at": since, "compared": compared}
    )
