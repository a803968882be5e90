"""Making a site's plan safe and whole again after an event, at once and with few changes."""

from collections.abc import Mapping

import numpy as np

from chargeplan.solver.inputs.times import NEVER
from chargeplan.solver.site.live.bill.counting import counted
from chargeplan.solver.site.live.offers import Offer, place_of
from chargeplan.solver.site.live.readings.activity import has_stale_limit, without_limit
from chargeplan.solver.site.live.readings.building import silent_lines
from chargeplan.solver.site.live.repair.board import Board
from chargeplan.solver.site.live.repair.conflicts import conflicts_in
from chargeplan.solver.site.live.repair.floors import floors_of
from chargeplan.solver.site.live.repair.handout import floors_first, refitted_offers
from chargeplan.solver.site.live.repair.ranking import by_rank
from chargeplan.solver.site.live.repair.table import amps_in, are_equal, clipped, spliced, table_of
from chargeplan.solver.site.live.state import SiteConflictMinutes, SiteState
from chargeplan.solver.site.live.stay import SiteStay
from chargeplan.solver.site.planner.instance import Periods
from chargeplan.solver.site.planner.planner import Planner

PAST_PERIODS = 8  # how many past periods a stay keeps
REVIEW_MINUTES = 15

Wanted = Mapping[int, list[Offer]] | None  # offers, by the stays' serials


def repaired(state: SiteState, wanted: Wanted = None) -> SiteState:
    """Return the next revision, which keeps what fits of the plan or of `wanted`, and uses the room that is left."""
    state = with_time_passed(state)
    board = Board(state)
    offers = around_overdrawing(state, wanted) if board.overdrawn else lowered_before_raised(board, wanted)
    conflicts = conflicts_in(board, offers)
    if (imbalanced := minutes_imbalanced(conflicts)) and any(stay.drawn_amps for stay in state.stays):
        held = around_overdrawing(state, wanted, as_drawn=True)
        if minutes_imbalanced(fewer := conflicts_in(board, held)) < imbalanced:
            offers, conflicts = held, fewer
    stays = [with_offers(state, stay, of_car) for stay, of_car in zip(state.stays, offers.by_car(), strict=True)]
    return state.model_copy(update={"stays": stays, "conflicts": conflicts, "revision": state.revision + 1})


def with_time_passed(state: SiteState) -> SiteState:
    """Return the state with what time alone has brought: a longer bill, a meter that is silent, or a review."""
    state = counted(state)
    if (silent := silent_lines(state)) != state.silent_lines:
        state = state.model_copy(update={"silent_lines": silent})
    if state.now < state.review_at or not state.stays:
        return state
    stays = [without_limit(state, stay) if has_stale_limit(state, stay) else stay for stay in state.stays]
    return state.model_copy(update={"stays": stays, "news": state.news + 1, "review_at": state.now + REVIEW_MINUTES})


def has_other_offers(state: SiteState, before: SiteState) -> bool:
    return any(one.periods != other.periods for one, other in zip(state.stays, before.stays, strict=True))


def around_overdrawing(state: SiteState, wanted: Wanted, as_drawn: bool = False) -> Periods:
    """Return offers that treat an overdrawing car as obedient, since lowering it frees nothing; others give way."""
    if any(stay.overdrawn_amps for stay in state.stays):
        obeying = [stay.model_copy(update={"overdrawn_amps": None}) for stay in state.stays]
        plan = lowered_before_raised(Board(state.model_copy(update={"stays": obeying}), as_drawn), wanted).by_car()
        stays = [
            stay.model_copy(update={"periods": offers, "is_fixed": True}) if stay.overdrawn_amps else stay
            for stay, offers in zip(state.stays, plan, strict=True)
        ]
        state = state.model_copy(update={"stays": stays})
    return lowered_before_raised(Board(state, as_drawn), wanted)


def minutes_imbalanced(conflicts: list[SiteConflictMinutes]) -> int:
    return sum(conflict.end - conflict.start for conflict in conflicts if conflict.rule == "imbalance")


def lowered_before_raised(board: Board, wanted: Wanted) -> Periods:
    """Return safe offers that raise nothing before `raise_from`. What is to fall then falls now, to be in time."""
    state, before, now, first = board.state, board.offers, board.state.now, board.state.raise_from
    if not state.stays:
        return before
    wished = before
    if wanted:
        plan = [stay.periods if stay.is_fixed else wanted.get(stay.serial, stay.periods) for stay in state.stays]
        wished = spliced(before, clipped(table_of(plan), first), first)
    planned = refitted_offers(board, wished)
    if first == now:
        return planned
    held, amps = clipped(before, now, first), amps_in(planned, first)
    falls = (amps < amps_in(before, first)) & ((amps > 0) | board.whole_stays.can_pause)
    lowered = held._replace(amps=np.where(falls[held.ev], np.minimum(held.amps, amps[held.ev]), held.amps))
    lowered = within_rules(board, lowered.where(lowered.amps > 0))
    return planned if are_equal(lowered, held) else refitted_offers(board, spliced(planned, lowered, now, first))


def within_rules(board: Board, held: Periods) -> Periods:
    """Return the offers for the minutes before `raise_from`, lowered as far as the rules ask."""
    now, first = board.state.now, board.state.raise_from
    fleet = board.fleet(board.offers, now)
    start, (end, most) = np.full(len(fleet.due), NEVER), np.zeros((2, len(fleet.due)), np.int64)
    np.minimum.at(start, held.ev, held.start)
    np.maximum.at(end, held.ev, held.end)
    np.maximum.at(most, held.ev, held.amps)
    as_offered = fleet._replace(
        arrival=np.maximum(fleet.arrival, start),
        due=np.minimum(fleet.due, end),
        max_amps=np.minimum(fleet.max_amps, most),
        amps_now=amps_in(held, now),
    )
    planner = Planner(board.instance(as_offered, held, now, first))
    order = floors_first(by_rank(board, fleet), floors_of(board, fleet, board.offers, now))
    return board.from_planner(planner.keep(board.for_planner(held, now), order), now, first)


def with_offers(state: SiteState, stay: SiteStay, offers: list[Offer]) -> SiteStay:
    """Return the stay with these offers and no drift. Its oldest periods are dropped, their energy put in `kwh`."""
    if offers != stay.periods or stay.drift_kwh:
        stay = stay.model_copy(update={"periods": offers, "drift_kwh": 0})
    if (past := place_of(offers, state.now)) <= PAST_PERIODS:
        return stay
    kept = offers[past - PAST_PERIODS :]
    since = max(stay.kwh_at, kept[0][0])
    compared = stay.compared if stay.compared and stay.compared[0] >= kept[0][0] else None
    kwh = state.kwh_by(stay, since)
    return stay.model_copy(update={"periods": kept, "kwh": kwh, "kwh_at": since, "compared": compared})
