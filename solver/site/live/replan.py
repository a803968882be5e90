"""Improving a site's plan, with what its history says of the parked cars and of those that are still to come."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solver.compiled.kernel import Floats
from solver.inputs.options import SiteOptions
from solver.site.aims import Preferences
from solver.site.instance import Periods, delivered_kwh
from solver.site.live.board import Board, Entry, Plan
from solver.site.live.offers import Offer, between, pauses
from solver.site.live.repair import repaired, with_floors
from solver.site.live.state import SiteState, SiteStay
from solver.site.planner import Planner
from solver.site.solving import find_periods
from solver.stays.experience import Expected, Experience

MOST_EXPECTED = 400
EXPECTED_WEIGHT = 0.9  # a kWh for a car that is here counts for a little more than one for a car that may come
CAUTION = 0.15  # the plan is ready for a departure this early among a car's outcomes, and a need this high
WORST_SHARE = 0.4  # of a car's outcomes: their mean spare time says how urgent it is
DOUBT_MINUTES = 20  # with more spread than this in a car's spare time, on average, the hints are doubtful
TIGHT_SHARE = 0.02  # of the energy: where more would be missing, the site is tight
RUNNING_MINUTES = 30  # a running car counts as this much more urgent, so that two do not keep changing places
REVIEW_MINUTES = 15
PREFERENCES = Preferences()


class Belief(NamedTuple):
    """What a car is planned for at least, what it may get at most, and its spare time in minutes."""

    due: int
    lacking_kwh: float
    last_due: int
    most_kwh: float
    spare: float
    doubt: float


class SiteProposal(NamedTuple):
    offers: dict[int, list[Offer]]  # by serial
    limits: dict[int, tuple[tuple[int, float], tuple[int, float]]]  # each stay's planned due and energy: old, new
    is_doubtful: bool
    is_final: bool = True  # a second turn would change currents again for little


def could_improve(state: SiteState) -> bool:
    return any(not stay.is_fixed and not stay.is_idle and stay.planned_due > state.now for stay in state.stays)


def propose(state: SiteState, options: SiteOptions, experience: Callable[[], Experience[SiteStay]]) -> SiteProposal:
    board = Board(state, state.raise_from)
    if options.algorithm != "hybrid":
        before = board.ahead()
        return proposal_of(board, board.plan(find_periods(board.instance(before), options), before), [], False)
    known = experience()
    beliefs = [belief_in(known, state, stay, entry) for stay, entry in zip(state.stays, board.entries, strict=True)]
    doubts = [belief.doubt for belief, entry in zip(beliefs, board.entries, strict=True) if entry.energy_kwh]
    is_doubtful = sum(doubts) > DOUBT_MINUTES * len(doubts)
    cautious = [
        entry._replace(due=belief.due, energy_kwh=belief.lacking_kwh)
        for entry, belief in zip(board.entries, beliefs, strict=True)
    ]
    expected = stand_ins(board, known, until=max((entry.due for entry in cautious), default=0))
    entries = [*cautious, *expected]
    if (is_doubtful or (expected and only_shares(board))) and is_tight(board, entries):
        return proposal_of(board, most_urgent_first(board, beliefs), beliefs, is_doubtful)
    before = board.ahead()
    found = find_periods(board.instance(before, entries), options, board.periods(before, len(entries)), PREFERENCES)
    return proposal_of(board, board.plan(found, before), beliefs, is_doubtful)


def proposal_of(board: Board, plan: Plan, beliefs: list[Belief], is_doubtful: bool) -> SiteProposal:
    stays = board.state.stays
    limits = {
        stay.serial: ((stay.planned_due, stay.planned_kwh), (belief.last_due, belief.most_kwh))
        for stay, belief in zip(stays, beliefs, strict=False)
    }
    return SiteProposal({stay.serial: offers for stay, offers in zip(stays, plan, strict=True)}, limits, is_doubtful)


def belief_in(experience: Experience[SiteStay], state: SiteState, stay: SiteStay, entry: Entry) -> Belief:
    """A car may always get what was stated. History only changes its claim to go first, or lets it have more."""
    kwh_a_minute = max(1, entry.max_amps) * entry.kwh_per_amp_minute
    got = state.kwh_by(stay, state.raise_from)
    # Only a meter can show that a car which has had so much still wants more.
    wanted = got if stay.read_at is not None else 0
    if stay.is_idle or stay.is_fixed or not (outcomes := experience.outcomes(stay, entry.arrival, wanted)):
        spare = entry.due - entry.energy_kwh / kwh_a_minute
        return Belief(entry.due, entry.energy_kwh, stay.planned_due, stay.planned_kwh, spare, 0)
    departure, need = np.sort(outcomes.departure), np.sort(outcomes.need)
    early = int(CAUTION * len(need))
    spare_times = np.sort(outcomes.departure - np.maximum(0, outcomes.need - got) / kwh_a_minute)
    most_kwh = max(stay.planned_kwh, float(need[-1 - early])) if stay.read_at is not None else stay.planned_kwh
    return Belief(
        due=int(departure[early]),
        lacking_kwh=max(0, min(most_kwh, float(need[-1 - early])) - got),
        last_due=max(stay.planned_due, int(departure[-1 - early])),
        most_kwh=most_kwh,
        spare=float(spare_times[: int(WORST_SHARE * len(need))].mean()),
        doubt=float(spare_times.std()),
    )


def stand_ins(board: Board, experience: Experience[SiteStay], until: int) -> list[Entry]:
    """The expected cars. They keep the parked ones from counting on room, or cheap hours, that will be taken."""
    state = board.state
    expected = experience.expected(state.stays, board.origin, until)
    if expected is None:
        expected = experience.guessed(state.stays, board.origin, len(state.config.wiring.points))
    return [stand_in(board, one) for one in expected if state.is_wired(one.stay)][:MOST_EXPECTED]


def stand_in(board: Board, expected: Expected[SiteStay]) -> Entry:
    stay, shift = expected
    car = board.state.car(stay)
    wiring, amps = board.wiring(car.connection), (car.min_amps, car.max_amps)
    times = stay.arrival + shift, stay.left_at + shift
    return Entry(*times, stay.true_need, car.kwh_per_amp_minute, *amps, stay.can_pause, EXPECTED_WEIGHT, wiring, 0)


def only_shares(board: Board) -> bool:
    """Whether no car is another's support, and none holds its amps to the end. A search then has little to find."""
    return board.state.config.max_imbalance_amps is None and all(entry.can_pause for entry in board.entries)


def is_tight(board: Board, entries: list[Entry]) -> bool:
    """Whether cars hold each other up, even if each charges as soon as it can."""
    instance = board.instance(board.ahead(), entries)
    planner = Planner(instance)
    alone: Floats = np.minimum(instance.fleet.energy_kwh, planner.reach * instance.fleet.kwh_per_amp_minute)
    together = delivered_kwh(instance.fleet, planner.complete(Periods.none(instance.size)))
    return len(instance.price.values) == 1 or bool(together.sum() < (1 - TIGHT_SHARE) * alone.sum())


def most_urgent_first(board: Board, beliefs: list[Belief]) -> Plan:
    """Where the future is uncertain, this does better than a search that fits the guesses. No car pauses twice."""
    state, before = board.state, board.ahead()
    entries, keys, floors = [], [], []
    for stay, entry, belief in zip(state.stays, board.entries, beliefs, strict=True):
        if not stay.is_idle:
            entry = entry._replace(
                due=belief.last_due, energy_kwh=entry.energy_kwh + belief.most_kwh - stay.planned_kwh
            )
        entries.append(entry)
        keys.append((stay.is_idle, -stay.weight, belief.spare - RUNNING_MINUTES * bool(entry.amps_now)))
        goes_on = entry.amps_now and pauses(between(stay.periods, stay.arrival, board.origin))
        floors.append((entry.arrival, entry.due, entry.min_amps) if goes_on else None)
    planner = Planner(board.instance(before, entries))
    order = np.array(sorted(range(len(keys)), key=keys.__getitem__), np.int64)
    return with_floors(planner, board, board.plan(planner.decode(order), before), floors, order)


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
    return planned if has_other_offers(planned, state) else planned.model_copy(update={"revision": state.revision})


def has_other_offers(state: SiteState, before: SiteState) -> bool:
    return any(one.periods != other.periods for one, other in zip(state.stays, before.stays, strict=True))
