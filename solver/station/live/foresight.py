"""Planning the parked cars together with those that the station's history says will come."""

from collections import Counter

import numpy as np

from chargeplan.solver.compiled.arrays import Ints
from chargeplan.solver.inputs.times import DAY, NEVER
from chargeplan.solver.station.instance import Fleet, Instance, Plan
from chargeplan.solver.station.live.board import Board
from chargeplan.solver.station.live.rush import FRESH_MINUTES, UNTIL_REPLANNED, may_hold
from chargeplan.solver.station.live.state import Outlook, StationState, StationStay, joined
from chargeplan.solver.station.profile import add, earliest_start, profile_of
from chargeplan.solver.stays.experience import FEWEST_STAYS, Expected, Experience

HORIZON_MINUTES = 720
MOST_EXPECTED = 400
LEAST_WAIT = 5  # minutes: the prices' starts are not exact enough to hold a car for less


def is_outlook_due(state: StationState) -> bool:
    if not may_hold(state.config):
        return False
    if state.outlook is not None:
        return state.edge >= state.outlook.made + FRESH_MINUTES
    return state.first_arrival is not None and state.edge >= state.first_arrival + DAY


def expected_cars(state: StationState, experience: Experience[StationStay]) -> list[Expected[StationStay]] | None:
    """Return the cars expected within the horizon, or None until the history has a whole day to go by."""
    ended, config = experience.ended, state.config
    if len(ended) < FEWEST_STAYS or min(stay.arrival for stay in ended) > state.edge - DAY:
        return None
    if (expected := experience.expected(state.stays, state.edge, state.edge + HORIZON_MINUTES)) is None:
        return None
    open_lines = set(range(1, config.lines + 1)) - set(config.limits.closed_lines)
    return spread_over_lines([one for one in expected if one.stay.line in open_lines][:MOST_EXPECTED])


def spread_over_lines(expected: list[Expected[StationStay]]) -> list[Expected[StationStay]]:
    """Return the cars with each line's share spread over the hours, so no plan counts on a chance imbalance."""
    counts = Counter(one.stay.line for one in expected)
    positions = sorted(((index + 0.5) / count, line) for line, count in counts.items() for index in range(count))
    return [
        Expected(stay.model_copy(update={"line": line}), shift)
        for (stay, shift), (_, line) in zip(expected, positions, strict=True)
    ]


def with_expected(
    instance: Instance, plan: Plan, expected: list[Expected[StationStay]], origin: int
) -> tuple[Instance, Plan]:
    """Return the instance and the plan with the expected cars appended, each at its earliest start."""
    rows = [
        (stay.arrival + shift - origin, stay.minutes, stay.due + shift - origin, stay.weight, stay.line - 1)
        for stay, shift in expected
    ]
    profile, starts = profile_of(instance.supply, instance.fleet, plan, spare=len(rows) + 1), []
    for arrival, minutes, _, _, line in rows:
        starts.append(start := earliest_start(profile, line, minutes, arrival))
        add(profile, line, start, start + minutes, 1)
    columns: Ints = np.array(rows, np.int64).reshape(-1, 5).T
    added = Fleet._make([*columns, np.zeros(len(rows), np.bool_)])
    fleet = Fleet._make(np.concatenate(pair) for pair in zip(instance.fleet, added, strict=True))
    longer = Plan(np.append(plan.start, np.array(starts, np.int64)), np.append(plan.line, added.line))
    return instance._replace(fleet=fleet), longer


def new_holds(board: Board, wanted: dict[str, int], expected: list[Expected[StationStay]]) -> dict[str, int]:
    """Return until when each car is held, or 0. A hold lasts at most until the next expected arrival's re-plan."""
    origin, next_arrival = board.origin, min((stay.arrival + shift for stay, shift in expected), default=NEVER)
    holds = dict.fromkeys((stay.id for stay in board.state.stays), 0)
    for name, piece in board.loose.items():
        if wanted[name] > origin + LEAST_WAIT and origin + piece.release + piece.minutes > next_arrival:
            holds[name] = min(wanted[name], next_arrival + UNTIL_REPLANNED)
    return holds


def outlook_of(instance: Instance, plan: Plan, origin: int) -> Outlook:
    fleet, profile = instance.fleet, profile_of(instance.supply, instance.fleet, plan)
    waits, size = plan.start > fleet.arrival, profile.size[0]
    full = np.flatnonzero((profile.load[:, :size] >= np.maximum(1, profile.cap[:, :size])).any(axis=0))
    starts = origin + np.concatenate([fleet.arrival[waits], profile.time[full]])
    ends = origin + np.concatenate([plan.start[waits], profile.time[full + 1]])
    crowded = joined(sorted(zip(starts.tolist(), ends.tolist(), strict=True)))
    return Outlook(made=origin, until=origin + HORIZON_MINUTES, crowded=crowded)
