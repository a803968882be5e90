"""Improving a site's plan, with what its history says of the parked cars and of those that are still to come."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solver.compiled.kernel import Floats
from solver.inputs.options import SiteOptions
from solver.site.aims import Preferences
from solver.site.instance import Fleet, Instance, Periods, delivered_kwh
from solver.site.live.board import Board, fleet_of
from solver.site.live.offers import Offer, between, pauses
from solver.site.live.repair import first_charge_ends, latest_starts, repaired, with_floors
from solver.site.live.state import SiteState, SiteStay
from solver.site.live.table import merged, minutes_in, shifted, spliced
from solver.site.planner import Planner
from solver.site.series import Steps
from solver.site.solving import find_periods
from solver.stays.experience import Expected, Experience

MOST_EXPECTED = 400
LEARNT_MINUTES = 480  # cars that are expected later make a short search worse, and not better
# What an expected car's kWh counts for, beside that of a car that is here. It halves over so many minutes until the car
# comes, so that cars with time to spare leave the near future to others.
LEARNT_WEIGHT, GUESSED_WEIGHT = 0.9, 0.7
FADING_MINUTES = 180
CAUTION = 0.15  # the plan is ready for a departure this early among a car's outcomes, and a need this high
RISK_MINUTES = 50  # an outcome with so much less time to spare counts e times as much toward a car's urgency
DOUBT_MINUTES = 20  # with more spread than this in a car's spare time, on average, the hints are doubtful
TIGHT_SHARE = 0.02  # of the energy: where more would be missing, the site is tight
# A running car counts as this much more urgent, so that two do not keep changing places. In doubt, change sooner.
RUNNING_MINUTES, DOUBTFUL_RUNNING_MINUTES = 30, 15
REVIEW_MINUTES = 15
SPARE_MINUTES = 120
CROWDED_SHARE = 0.1  # of the energy: where the search leaves more missing, no amp is saved for a guess
HURRY_MINUTES = 60
PREFERENCES = Preferences(pause=0.015, fairness=0.02)


class Beliefs(NamedTuple):
    """For each car: what it is planned for at least, what it may get at most, and how urgent it is."""

    due: Floats
    lacking_kwh: Floats
    last_due: Floats
    most_kwh: Floats
    latest_start: Floats
    doubt: Floats  # the spread of that, in minutes


class SiteProposal(NamedTuple):
    offers: dict[int, list[Offer]]  # by serial
    limits: dict[int, tuple[tuple[int, float], tuple[int, float]]]  # each stay's planned due and energy: old, new
    is_doubtful: bool = False
    is_final: bool = True  # a second turn would change currents again for little


def could_improve(state: SiteState) -> bool:
    return any(not stay.is_fixed and not stay.is_idle and stay.planned_due > state.now for stay in state.stays)


def propose(state: SiteState, options: SiteOptions, experience: Callable[[], Experience[SiteStay]]) -> SiteProposal:
    if not state.stays:
        return SiteProposal({}, {})
    board, origin = Board(state), state.raise_from
    fleet = board.fleet(board.offers, origin)
    if options.algorithm != "hybrid":
        return SiteProposal(by_serial(board, find_periods(board.instance(fleet, board.offers, origin), options)), {})
    known = experience()
    beliefs = beliefs_in(known, board, fleet)
    is_doubtful = bool(beliefs.doubt.sum() > DOUBT_MINUTES * np.count_nonzero(fleet.energy_kwh * ~board.is_idle))
    cautious = fleet._replace(due=beliefs.due.astype(np.int64), energy_kwh=beliefs.lacking_kwh)
    until = int(cautious.due.max())
    learnt = known.expected(state.stays, origin, min(until, origin + LEARNT_MINUTES))
    guessed = known.guessed(state.stays, origin, len(state.config.wiring.points)) if learnt is None else []
    expected = stand_ins(board, learnt or guessed, until, LEARNT_WEIGHT if learnt else GUESSED_WEIGHT)
    first = first_charges(board, cautious)
    everyone = Fleet._make(map(np.concatenate, zip(after(first, cautious), expected, strict=True)))
    instance = board.instance(everyone, board.offers, origin)
    if (is_doubtful or (len(expected.due) and only_shares(board))) and (
        is_flat(instance) or crowding(instance) > TIGHT_SHARE
    ):
        found = most_urgent_first(board, fleet, beliefs, DOUBTFUL_RUNNING_MINUTES if is_doubtful else RUNNING_MINUTES)
        found = found if is_doubtful else with_later_hours_searched(board, found, options)
    else:
        first = shifted(first, -origin)
        instance = instance.with_background(fleet.wiring[first.ev], first.start, first.end, first.amps)
        start = board.for_planner(board.offers, origin, instance.size)
        searched = find_periods(instance, options, start, PREFERENCES)
        found = merged(searched, first)
        if len(expected.due) and denied_share(Planner(instance), searched) > CROWDED_SHARE:
            found = hurried(board, fleet, found)
    limits = {
        stay.serial: ((stay.planned_due, stay.planned_kwh), (int(due), kwh))
        for stay, due, kwh in zip(state.stays, beliefs.last_due, beliefs.most_kwh.tolist(), strict=True)
    }
    return SiteProposal(by_serial(board, found), limits, is_doubtful)


def first_charges(board: Board, fleet: Fleet) -> Periods:
    """Those under way, of cars with time to spare. The search plans around them, or they would spoil its plan."""
    until = first_charge_ends(board, fleet, board.offers)
    spare = latest_starts(fleet) - until
    planned = board.offers.total(minutes_in(board.offers, fleet.arrival[board.offers.ev], until[board.offers.ev]))
    ev = np.flatnonzero((planned > 0) & (planned == until - fleet.arrival) & (spare > SPARE_MINUTES) & ~board.is_fixed)
    return Periods(ev, fleet.arrival[ev], until[ev], fleet.min_amps[ev], board.offers.choice)


def after(first: Periods, fleet: Fleet) -> Fleet:
    arrival = fleet.arrival.copy()
    arrival[first.ev] = first.end
    lacking = np.maximum(0, fleet.energy_kwh - first.offered() * fleet.kwh_per_amp_minute)
    return fleet._replace(arrival=arrival, energy_kwh=lacking)


def by_serial(board: Board, found: Periods) -> dict[int, list[Offer]]:
    plan = board.from_planner(found, board.state.raise_from).by_car()
    return {stay.serial: offers for stay, offers in zip(board.state.stays, plan, strict=True)}


def beliefs_in(experience: Experience[SiteStay], board: Board, fleet: Fleet) -> Beliefs:
    """A car may always get what was stated. History only changes its claim to go first, or lets it have more."""
    kwh_a_minute = np.maximum(1, fleet.max_amps) * fleet.kwh_per_amp_minute
    got, rows = board.kwh_by(board.offers, board.state.raise_from), []
    for ev, stay in enumerate(board.state.stays):
        # Only a meter can show that a car which has had so much still wants more.
        is_metered = stay.read_at is not None
        is_open = not stay.is_idle and not stay.is_fixed and (is_metered or fleet.energy_kwh[ev] > 0)
        if not is_open or not (outcomes := experience.outcomes(stay, fleet.arrival[ev], got[ev] * is_metered)):
            latest_start = fleet.due[ev] - fleet.energy_kwh[ev] / kwh_a_minute[ev]
            rows.append((fleet.due[ev], fleet.energy_kwh[ev], stay.planned_due, stay.planned_kwh, latest_start, 0))
            continue
        departure, rare = np.sort(outcomes.departure), int(CAUTION * len(outcomes.need))
        high_need = np.sort(outcomes.need)[-1 - rare]
        most_kwh = max(stay.planned_kwh, high_need * is_metered)
        starts = outcomes.departure - np.maximum(0, outcomes.need - got[ev]) / kwh_a_minute[ev]
        at_least = departure[rare], max(0, min(most_kwh, high_need) - got[ev])
        at_most = max(stay.planned_due, departure[-1 - rare]), most_kwh
        rows.append((*at_least, *at_most, wary_mean(starts), starts.std()))
    return Beliefs._make(np.array(rows, np.float64).T)


def wary_mean(starts: Floats) -> float:
    """Between the earliest and the mean."""
    return float(starts.min() - RISK_MINUTES * np.log(np.exp((starts.min() - starts) / RISK_MINUTES).mean()))


def stand_ins(board: Board, expected: list[Expected[SiteStay]], until: int, weight: float) -> Fleet:
    """The expected cars. They keep the parked ones from counting on room, or cheap hours, that will be taken."""
    state, rows = board.state, []
    for stay, shift in expected[:MOST_EXPECTED]:
        if state.is_wired(stay) and stay.arrival + shift < until:
            car, times = state.car(stay), (stay.arrival + shift, stay.left_at + shift)
            charging = car.kwh_per_amp_minute, car.min_amps, car.max_amps, stay.can_pause
            faded = weight / (1 + (times[0] - state.now) / FADING_MINUTES)
            rows.append((*times, stay.true_need, *charging, faded, board.wiring(car.connection)))
    return fleet_of(rows)


def only_shares(board: Board) -> bool:
    """Whether no car is another's support, and none holds its amps to the end. A search then has little to find."""
    return board.state.config.max_imbalance_amps is None and bool(board.whole_stays.can_pause.all())


def is_flat(instance: Instance) -> bool:
    return len(instance.price.values) == 1


def crowding(instance: Instance) -> float:
    """The share of their energy that cars deny each other, even if none waits for a price."""
    planner = Planner(instance)
    return denied_share(planner, planner.complete(Periods.none(instance.size)))


def denied_share(planner: Planner, plan: Periods) -> float:
    """Of what the cars could get if each had the site to itself."""
    fleet = planner.instance.fleet
    alone = np.minimum(fleet.energy_kwh, planner.reach * fleet.kwh_per_amp_minute).sum()
    return float(1 - delivered_kwh(fleet, plan).sum() / alone) if alone else 0


def hurried(board: Board, fleet: Fleet, found: Periods) -> Periods:
    """Leave no amp unused for a while. At a crowded site, one that is saved for a mere guess is lost."""
    origin = board.state.raise_from
    own = found.where(found.ev < len(fleet.due))._replace(choice=board.offers.choice)
    planner = Planner(board.instance(fleet, board.offers, origin, until=origin + HURRY_MINUTES))
    return spliced(own, planner.complete(own, np.argsort(fleet.due, kind="stable")), 0, HURRY_MINUTES)


def most_urgent_first(board: Board, fleet: Fleet, beliefs: Beliefs, running_minutes: int) -> Periods:
    """Where the future is uncertain, this does better than a search that fits the guesses. No car pauses twice."""
    origin, stays = board.state.raise_from, board.state.stays
    most = fleet._replace(
        due=np.where(board.is_idle, fleet.due, beliefs.last_due.astype(np.int64)),
        energy_kwh=fleet.energy_kwh + beliefs.most_kwh - board.whole_stays.energy_kwh,
    )
    is_running = fleet.amps_now > 0
    order = np.lexsort((beliefs.latest_start - running_minutes * is_running, -fleet.weight, board.is_idle))
    has_paused = np.array([pauses(between(stay.periods, stay.arrival, origin)) > 0 for stay in stays])
    planner = Planner(board.instance(most, board.offers, origin))
    return with_floors(planner, planner.decode(order), (most.due - origin) * (is_running & has_paused), order)


def with_later_hours_searched(board: Board, found: Periods, options: SiteOptions) -> Periods:
    """An order is made anew at each event. If none comes, it would leave the last car short and amps unused."""
    origin = board.state.raise_from
    offers, later = spliced(board.offers, board.from_planner(found, origin), origin), origin + HURRY_MINUTES
    instance = board.instance(board.fleet(offers, later), offers, later)._replace(price=Steps.constant(0))
    by_order = board.for_planner(offers, later)
    if denied_share(Planner(instance), by_order) < TIGHT_SHARE / 10:
        return found
    searched = find_periods(instance, options, by_order, PREFERENCES)
    return spliced(found, shifted(searched, HURRY_MINUTES), HURRY_MINUTES)


def adopt(state: SiteState, proposal: SiteProposal) -> SiteState:
    """A proposal is only a wish: it is made safe like any plan, whatever has happened since."""
    stays = []
    for stay in state.stays:
        old, new = proposal.limits.get(stay.serial, (None, None))
        if new and old == (stay.planned_due, stay.planned_kwh) != new:
            stay = stay.model_copy(update={"planned_due": new[0], "planned_kwh": new[1]})
        stays.append(stay)
    review_at = state.now + REVIEW_MINUTES if proposal.is_doubtful else None
    planned = repaired(state.model_copy(update={"stays": stays, "review_at": review_at}), proposal.offers)
    if minutes_in_conflict(planned) > minutes_in_conflict(state):  # such as a run whose support it has put off
        return state
    return planned if has_other_offers(planned, state) else planned.model_copy(update={"revision": state.revision})


def minutes_in_conflict(state: SiteState) -> int:
    return sum(max(0, conflict.end - max(conflict.start, state.now)) for conflict in state.conflicts)


def has_other_offers(state: SiteState, before: SiteState) -> bool:
    return any(one.periods != other.periods for one, other in zip(state.stays, before.stays, strict=True))
