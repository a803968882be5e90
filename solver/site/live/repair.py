"""Making a site's plan safe and whole again after an event, at once and with few changes."""

from collections.abc import Mapping, Sequence

import numpy as np

from solver.compiled.kernel import Ints
from solver.inputs.times import NEVER
from solver.site.live.board import TRIAL_MINUTES, Board, Entry, Plan
from solver.site.live.conflicts import conflicts_in
from solver.site.live.offers import Offer, amps_at, between, combined, joined
from solver.site.live.state import SiteState, SiteStay
from solver.site.planner import Planner

PAST_PERIODS = 12  # that a stay keeps
UNSTARTED_KWH = 1.5  # a car that stopped with less is tried again even at others' cost


def repaired(state: SiteState, wanted: Mapping[int, list[Offer]] | None = None) -> SiteState:
    """Keep what fits of the plan, or of the offers that are `wanted` by serial, and use the room that is left."""
    safe = with_conflicts(guarded(state, wanted or {}, as_drawn=False))
    if any(stay.drawn_amps for stay in state.stays) and (imbalanced := minutes_imbalanced(safe)):
        held = with_conflicts(guarded(state, wanted or {}, as_drawn=True))
        safe = held if minutes_imbalanced(held) < imbalanced else safe
    return safe.model_copy(
        update={"stays": [tidied(safe, stay) for stay in safe.stays], "revision": state.revision + 1}
    )


def with_conflicts(state: SiteState) -> SiteState:
    board = Board(state, state.now)
    return state.model_copy(update={"conflicts": conflicts_in(board, board.ahead())})


def minutes_imbalanced(state: SiteState) -> int:
    return sum(conflict.end - conflict.start for conflict in state.conflicts if conflict.rule == "imbalance")


def guarded(state: SiteState, wanted: Mapping[int, list[Offer]], as_drawn: bool) -> SiteState:
    """Until `raise_from`, currents only fall. One that is to fall then falls at once, so that it is down in time."""
    first = state.raise_from
    planned = fitted(state, wanted, as_drawn)
    if first == state.now or not state.stays:
        return planned
    board = Board(state, state.now, as_drawn)
    held = [between(stay.periods, state.now, first) for stay in state.stays]
    lowered = []
    for old, new, offers in zip(state.stays, planned.stays, held, strict=True):
        amps = amps_at(new.periods, first)
        falls = amps < amps_at(old.periods, first) and (amps or new.can_pause)
        lowered.append(joined((start, end, min(own, amps)) for start, end, own in offers) if falls else offers)
    entries = [only_lower(entry, offers) for entry, offers in zip(board.entries, lowered, strict=True)]
    kept = Planner(board.instance(lowered, entries, until=first)).keep(board.periods(lowered), urgent_first(board))
    if (lowered := board.plan(kept, held)) == held:
        return planned
    return fitted(spliced(planned, lowered, state.now, first), {}, as_drawn)


def only_lower(entry: Entry, offers: list[Offer]) -> Entry:
    if not offers:
        return entry._replace(energy_kwh=0)
    start, _, amps = offers[0]
    most = min(entry.max_amps, max(amps for *_, amps in offers))
    return entry._replace(
        arrival=max(entry.arrival, start), due=min(entry.due, offers[-1][1]), max_amps=most, amps_now=amps
    )


def fitted(state: SiteState, wanted: Mapping[int, list[Offer]], as_drawn: bool) -> SiteState:
    """Plan from `raise_from` on."""
    if not state.stays:
        return state
    board = Board(state, state.raise_from, as_drawn)
    before = board.ahead()
    plan = [offers_for(stay, offers, wanted) for stay, offers in zip(state.stays, before, strict=True)]
    planner, order = Planner(board.instance(plan)), urgent_first(board)
    plan = board.plan(planner.complete(board.periods(plan), order), before)
    floors = [floor_of(board, stay, entry) for stay, entry in zip(state.stays, board.entries, strict=True)]
    return spliced(state, with_floors(planner, board, plan, floors, order), board.origin, NEVER)


def offers_for(stay: SiteStay, offers: list[Offer], wanted: Mapping[int, list[Offer]]) -> list[Offer]:
    """A car that has stopped holds on to nothing."""
    return offers if stay.is_fixed else [] if stay.is_idle else wanted.get(stay.serial, offers)


def with_floors(planner: Planner, board: Board, plan: Plan, floors: Sequence[Offer | None], order: Ints) -> Plan:
    """Raise cars to their floors, and let the others give way first."""
    raised = [combined(offers, [floor], max) if floor else offers for offers, floor in zip(plan, floors, strict=True)]
    if raised == plan:
        return plan
    has_no_floor = np.array([floor is None for floor in floors])
    planner.keep(board.periods(raised), order[np.argsort(has_no_floor[order], kind="stable")])
    return board.plan(planner.fill(order), plan)


def floor_of(board: Board, stay: SiteStay, entry: Entry) -> Offer | None:
    """What a car gets even at others' cost: a first charge, a new try, or its share in overtime."""
    if stay.is_idle:
        until = entry.due if stay.kwh < min(UNSTARTED_KWH, stay.energy_kwh / 2) else 0
    elif stay.is_overtime:
        until = entry.due
    elif stay.can_pause and stay.read_kwh == 0:
        charged = sum(min(end, board.origin) - start for start, end, _ in stay.periods if start < board.origin)
        until = entry.arrival + TRIAL_MINUTES - charged
    else:
        until = 0
    return (entry.arrival, until, entry.min_amps) if until > entry.arrival and entry.energy_kwh else None


def urgent_first(board: Board) -> Ints:
    """By weight, and then by the time that each has to spare. Cars that have stopped come last."""
    keys = [
        (stay.is_idle, -entry.weight, entry.due - entry.energy_kwh / entry.kwh_per_amp_minute / max(1, entry.max_amps))
        for stay, entry in zip(board.state.stays, board.entries, strict=True)
    ]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), np.int64)


def spliced(state: SiteState, plan: Plan, first: int, last: int) -> SiteState:
    """With other offers between two minutes."""
    stays = []
    for stay, offers in zip(state.stays, plan, strict=True):
        if not stay.is_fixed and offers != between(stay.periods, first, last):
            periods = joined([*between(stay.periods, -NEVER, first), *offers, *between(stay.periods, last, NEVER)])
            stay = stay.model_copy(update={"periods": periods})
        stays.append(stay)
    return state.model_copy(update={"stays": stays})


def tidied(state: SiteState, stay: SiteStay) -> SiteStay:
    """With its drift made good, and without its oldest periods."""
    if (
        len(stay.periods) > PAST_PERIODS
        and (past := sum(end <= state.now for _, end, _ in stay.periods)) > PAST_PERIODS
    ):
        kept = stay.periods[past - PAST_PERIODS :]
        since = max(stay.kwh_at, kept[0][0])
        compared = stay.compared if stay.compared and stay.compared[0] >= kept[0][0] else None
        changes = {"periods": kept, "kwh": state.kwh_by(stay, since), "kwh_at": since, "compared": compared}
        stay = stay.model_copy(update=changes)
    return stay.model_copy(update={"drift_kwh": 0}) if stay.drift_kwh else stay
