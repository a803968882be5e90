"""The paper's decoder, compiled. `plain_decoder` is its readable definition."""

from typing import NamedTuple

from chargeplan.solver.compiled.arrays import Ints
from chargeplan.solver.compiled.kernel import at, kernel
from chargeplan.solver.inputs.times import NEVER
from chargeplan.solver.station.instance import FREE, Fleet, Instance, Plan, cost_of
from chargeplan.solver.station.profile import Profile, add_from, clear, empty_profile, first_gap, segment_at


class Decoder(NamedTuple):
    fleet: Fleet
    profile: Profile
    room: Ints  # the points that each line has left for cars with a free line
    plan: Plan  # the result of the last decoding


def new_decoder(instance: Instance) -> Decoder:
    profile = empty_profile(instance.supply, instance.size)
    return Decoder(instance.fleet, profile, instance.supply.room.copy(), Plan.blank(instance.size))


@kernel
def decode(decoder: Decoder, order: Ints) -> int:
    """Give each car in turn its earliest feasible start; return the weighted tardiness."""
    restart(decoder)
    return place(decoder, order, decoder.fleet.arrival)


@kernel
def restart(decoder: Decoder) -> None:
    """Remove all the cars that have been placed."""
    clear(decoder.profile)
    for line in range(len(decoder.room)):
        decoder.room[line] = decoder.profile.supply.room[line]


@kernel
def place(decoder: Decoder, order: Ints, not_before: Ints) -> int:
    """Add cars to those already placed, each as early as it fits; return their weighted tardiness."""
    fleet, profile, room, plan = decoder
    total = 0
    for ev in order:
        earliest, minutes, line = not_before[at(ev)], fleet.minutes[at(ev)], fleet.line[at(ev)]
        arrival_segment = segment_at(profile, earliest)
        if line != FREE:
            start, segment = first_gap(profile, line, minutes, earliest, arrival_segment)
        else:
            start, segment = NEVER, 0
            for candidate in range(len(room)):
                if room[candidate] > 0:
                    gap = first_gap(profile, candidate, minutes, earliest, arrival_segment)
                    if gap[0] < start:
                        (start, segment), line = gap, candidate
            room[line] -= 1
        add_from(profile, segment, line, start, start + minutes, 1)
        plan.start[at(ev)], plan.line[at(ev)] = start, line
        total += cost_of(fleet, ev, start)
    return total


@kernel
def copy_plan(source: Plan, target: Plan) -> None:
    for ev in range(len(source.start)):
        target.start[ev], target.line[ev] = source.start[ev], source.line[ev]
