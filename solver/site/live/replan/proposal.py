"""Improving a site's plan. A re-plan answers two questions.

*Who goes first?* Each car is ranked by how likely it is to leave short, and amps are handed out in that order.
*What is worth waiting for?* Nothing, where amps are short. Elsewhere a car that is known to stay waits for a lower
price: a search plans those whose drivers stated their stay and need, and the others weigh the price against the risk.
The search also plans stated cars that depend on each other, under an imbalance cap or because some cannot pause.
At a site with peak charges all of this happens under a cap, which the re-plan settles first.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Flags
from chargeplan.solver.inputs.options import SiteOptions
from chargeplan.solver.site.live.bill.counting import charges_of, counted
from chargeplan.solver.site.live.offers import Offer, amps_at
from chargeplan.solver.site.live.repair.board import Board
from chargeplan.solver.site.live.repair.ranking import risk_of
from chargeplan.solver.site.live.repair.repair import REVIEW_MINUTES, has_other_offers, repaired
from chargeplan.solver.site.live.replan.forecast import Forecast, Starts
from chargeplan.solver.site.live.replan.outlook import Outlook, Past, outlook_of
from chargeplan.solver.site.live.replan.peak_aims import Aims, peak_aims, with_aims
from chargeplan.solver.site.live.replan.ranked import ranked_plan
from chargeplan.solver.site.live.replan.searched import searched_plan, with_later_hours_searched
from chargeplan.solver.site.live.replan.waiting import later_starts, sun_amps
from chargeplan.solver.site.live.state import SiteState
from chargeplan.solver.site.live.stay import SiteStay
from chargeplan.solver.site.planner.instance import Periods
from chargeplan.solver.site.solving import find_periods
from chargeplan.solver.stays.experience import Experience


class Decision(NamedTuple):
    """What a re-plan has settled for one stay. The fields are the stay's own."""

    risk: float = 0
    is_searched: bool = False
    waits_until: int = 0
    is_known_to_sleep: bool = False
    sun_amps: int = 0


class SiteProposal(NamedTuple):
    offers: dict[int, list[Offer]]  # by serial, like the decisions
    decisions: dict[int, Decision]
    aims: Aims = ()
    is_final: bool = True  # a second re-plan would change currents again for little


def could_improve(state: SiteState) -> bool:
    return any(wants_current(state, stay) for stay in state.stays)


def wants_current(state: SiteState, stay: SiteStay) -> bool:
    return not stay.is_fixed and not stay.is_idle and state.end_of(stay) > state.now


def propose(state: SiteState, options: SiteOptions, experience: Callable[[], Experience[SiteStay]]) -> SiteProposal:
    if not state.stays:
        return SiteProposal({}, {})
    if options.algorithm != "hybrid":
        return by_other_algorithm(state, options)
    state, past = counted(state), Past(experience())
    outlooks = outlooks_of(state, past)
    ranked = with_decisions(state, risk_decisions(state, outlooks, past))
    aims = peak_aims(ranked, outlooks, past.experience)
    forecast = Forecast(Board(with_aims(ranked, aims)), outlooks, past.experience)
    starts = later_starts(forecast)
    sun = sun_amps(forecast, starts)
    found, is_searched = planned(forecast, starts, options)
    decisions = {
        stay.serial: Decision(
            stay.risk, bool(is_searched[ev]), starts.get(ev, 0), stay.is_known_to_sleep, sun.get(ev, 0)
        )
        for ev, stay in enumerate(ranked.stays)
    }
    return SiteProposal(by_serial(forecast.board, found), decisions, aims)


def planned(forecast: Forecast, starts: Starts, options: SiteOptions) -> tuple[Periods, Flags]:
    """Return the plan from the forecast's origin on, and which cars may leave room unused for a lower price."""
    is_stated, may_wait, nobody = np.zeros((3, len(forecast.fleet.due)), np.bool_)
    for ev, outlook in forecast.outlooks.items():
        is_stated[ev], may_wait[ev] = outlook.is_stated, outlook.is_stated and outlook.sure_amps > 0
    are_coupled = forecast.board.state.config.max_imbalance_amps is not None or not forecast.fleet.can_pause.all()
    searched = is_stated if are_coupled else may_wait
    is_capped = bool(forecast.board.state.config.peak_charges)
    if searched.any() and (are_coupled or is_capped or not (forecast.is_flat or forecast.is_short)):
        found, is_short = searched_plan(forecast, searched, starts, options)
        return found, nobody if is_short else may_wait
    found = ranked_plan(forecast, forecast.fleet, starts)
    return with_later_hours_searched(forecast, found, is_stated, options) if is_stated.any() else found, nobody


def by_other_algorithm(state: SiteState, options: SiteOptions) -> SiteProposal:
    """Return the proposal of an algorithm that ignores history. Its cars may wait if their due time was stated."""
    decisions = {stay.serial: Decision(is_searched=stay.states_due) for stay in state.stays}
    no_aims = [(so_far.key, None) for _, so_far in charges_of(state)]
    board, origin = Board(with_decisions(with_aims(state, no_aims), decisions)), state.raise_from
    fleet = board.fleet(board.offers, origin)
    fleet = fleet._replace(energy_kwh=fleet.energy_kwh * ~board.is_idle)
    found = find_periods(board.instance(fleet, board.offers, origin), options)
    return SiteProposal(by_serial(board, found), decisions, no_aims)


def outlooks_of(state: SiteState, past: Past) -> dict[int, Outlook]:
    """Return the outlook of each car that still wants energy, by its index among the stays."""
    got = ((ev, stay, state.kwh_by(stay, state.raise_from)) for ev, stay in enumerate(state.stays))
    return {
        ev: outlook_of(state, stay, past, kwh)
        for ev, stay, kwh in got
        if wants_current(state, stay) and kwh < stay.wanted_kwh
    }


def risk_decisions(state: SiteState, outlooks: dict[int, Outlook], past: Past) -> dict[int, Decision]:
    """Return by serial each stay's risk and whether its car is known to sleep, with no waiting decided yet."""
    decisions = {}
    for ev, stay in enumerate(state.stays):
        is_running = amps_at(stay.periods, state.raise_from - 1) > state.car(stay).min_amps
        risk = risk_of(outlooks[ev], max(state.raise_from, stay.arrival), is_running) if ev in outlooks else 0
        sleeps = any(earlier.is_asleep or earlier.is_known_to_sleep for earlier in past.habits.earlier_stays(stay))
        decisions[stay.serial] = Decision(float(f"{risk:.4g}"), is_known_to_sleep=sleeps)
    return decisions


def with_decisions(state: SiteState, decisions: dict[int, Decision]) -> SiteState:
    stays = [
        stay.model_copy(update=decisions[stay.serial]._asdict()) if stay.serial in decisions else stay
        for stay in state.stays
    ]
    return state.model_copy(update={"stays": stays})


def by_serial(board: Board, found: Periods) -> dict[int, list[Offer]]:
    plan = board.from_planner(found, board.state.raise_from).by_car()
    return {stay.serial: offers for stay, offers in zip(board.state.stays, plan, strict=True)}


def adopt(state: SiteState, proposal: SiteProposal) -> SiteState:
    """Return the state with a proposal made safe for what has happened since, unless that lengthens conflicts."""
    waits = (decision.waits_until for decision in proposal.decisions.values() if decision.waits_until > state.now)
    state = state.model_copy(update={"review_at": min([state.now + REVIEW_MINUTES, *waits])})
    planned = repaired(with_decisions(with_aims(state, proposal.aims), proposal.decisions), proposal.offers)
    if minutes_in_conflict(planned) > minutes_in_conflict(state):  # it may have delayed a supporting car
        return state
    return planned if has_other_offers(planned, state) else planned.model_copy(update={"revision": state.revision})


def minutes_in_conflict(state: SiteState) -> int:
    return sum(max(0, conflict.end - max(conflict.start, state.now)) for conflict in state.conflicts)
