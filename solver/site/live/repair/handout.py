"""Handing out every amp that a car can take: floors first, then by rank, and what is left to cars that have stopped."""

import numpy as np

from chargeplan.solver.compiled.arrays import Flags, Ints
from chargeplan.solver.site.live.offers import combined
from chargeplan.solver.site.live.repair.board import Board
from chargeplan.solver.site.live.repair.floors import NO_CLAIM, TRIAL, Floors, floors_of
from chargeplan.solver.site.live.repair.ranking import by_rank
from chargeplan.solver.site.live.repair.table import amps_in, merged, minutes_in, of_cars, spliced, table_of
from chargeplan.solver.site.live.state import STEADY_MINUTES
from chargeplan.solver.site.model.series import Steps
from chargeplan.solver.site.planner.caps import in_whole_amps
from chargeplan.solver.site.planner.instance import Fleet, Periods
from chargeplan.solver.site.planner.meter import METER_ROW
from chargeplan.solver.site.planner.planner import Planner

ADVANCE_MINUTES = 60  # this far ahead, a car that will be full anyway still takes any room. Reviews come much sooner


def refitted_offers(board: Board, offers: Periods) -> Periods:
    """Return the offers, keeping what fits from `raise_from` on and handing out the room that is left."""
    origin = board.state.raise_from
    fleet = board.fleet(offers, origin)
    found = kept_and_filled(board, fleet, offers)
    # A car that is paused now must not be planned to go on a moment later.
    is_paused = (fleet.amps_now > 0) & (amps_in(found, 0) == 0) & fleet.can_pause
    if (is_brief := is_paused & (found.total(found.start < STEADY_MINUTES) > 0)).any():
        arrival = np.where(is_brief, np.maximum(fleet.arrival, origin + STEADY_MINUTES), fleet.arrival)
        found = kept_and_filled(board, fleet._replace(arrival=arrival), offers)
    return spliced(offers, board.from_planner(found, origin), origin)


def kept_and_filled(board: Board, fleet: Fleet, offers: Periods) -> Periods:
    origin = board.state.raise_from
    planner, order = Planner(board.instance(fleet, offers, origin), exact=True), by_rank(board, fleet)
    floors, active = floors_of(board, fleet, offers, origin), order[~board.is_idle[order]]
    kept = board.for_planner(of_cars(offers, ~board.is_idle & ~is_placed_anew(board, fleet)), origin)
    # A new car's first charge is put in at once, which mostly saves a second pass for the floors.
    new = np.flatnonzero((floors.claim == TRIAL) & (kept.offered() == 0))
    first_charges = Periods(new, floors.start[new], floors.end[new], fleet.min_amps[new], kept.choice)
    planner.keep(merged(kept, first_charges) if len(new) else kept, floors_first(order, floors))
    found = with_floors(board, planner, handed_out(board, planner, active), floors, order)
    return planner.fill(order[board.is_idle[order]]) if board.is_idle.any() else found


def is_placed_anew(board: Board, fleet: Fleet) -> Flags:
    """Return which cars cannot pause, have not started, and were placed by no search. Nothing else moves them."""
    found = ~fleet.can_pause & (fleet.amps_now == 0)
    for ev in np.flatnonzero(found):
        found[ev] = not (board.state.stays[ev].states_due and board.state.stays[ev].states_energy)
    return np.asarray(found)


def handed_out(board: Board, planner: Planner, order: Ints) -> Periods:
    """Return the planner's last plan after cars have taken what they lack and moved it into earlier room."""
    found, instance = planner.hand_out(order, board.is_searched, ADVANCE_MINUTES), planner.instance
    if instance.meter is None or not board.is_searched.any() or instance.meter.spare_amps.values[0] < 1:
        return found
    # Cars that wait for later sun take what is spare now.
    meter, loads = instance.meter, found.amps * instance.coefficients[instance.fleet.wiring[found.ev], METER_ROW]
    since = np.unique(np.concatenate([meter.spare_amps.since, found.start, found.end]))
    rises, falls = (np.bincount(since.searchsorted(edge), loads, len(since)) for edge in (found.start, found.end))
    cap = in_whole_amps(Steps(since, np.maximum(meter.spare_amps.at(since), np.cumsum(rises - falls))))
    sunny = Planner(instance.with_cap(cap)._replace(price=meter.price_with_sun(instance.price), meter=None), exact=True)
    sunny.keep(found)
    return planner.keep(sunny.hand_out(order, board.is_searched, ADVANCE_MINUTES))


def with_floors(board: Board, planner: Planner, found: Periods, floors: Floors, order: Ints) -> Periods:
    """Return the planner's last plan with other cars lowered or paused to meet each floor, as the rules allow."""
    fleet = planner.instance.fleet
    last_end = np.zeros_like(floors.end)
    np.maximum.at(last_end, found.ev, found.end)
    end = np.minimum(floors.end, np.where(planner.lacks_nothing, last_end, fleet.due))
    covered = found.total(minutes_in(found, floors.start[found.ev], end[found.ev]))
    if not len(unmet := np.flatnonzero((floors.claim != NO_CLAIM) & (covered < end - floors.start))):
        return found
    plan = found.by_car()
    for ev in unmet.tolist():
        floor = int(floors.start[ev]), int(end[ev]), int(fleet.min_amps[ev])
        early = [offer for offer in plan[ev] if offer[0] < floor[1]]
        plan[ev][: len(early)] = combined(early, [floor], max)
    planner.keep(table_of(plan), floors_first(order, floors))
    return handed_out(board, planner, order[~board.is_idle[order]])


def floors_first(order: Ints, floors: Floors) -> Ints:
    """Return the order in which cars keep their current: by their claim to a floor, and then as given."""
    return np.asarray(order[np.argsort(floors.claim[order], kind="stable")])
