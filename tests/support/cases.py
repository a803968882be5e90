"""Small problems, written by hand or drawn at random."""

import numpy as np

from chargeplan.solver import Ev, Problem, Station


def car(id, minutes, due, arrival=0, line=1, **more):
    return Ev(id=id, arrival=arrival, charging_minutes=minutes, due=due, line=line, **more)


def station(lines=1, max_active=1, max_imbalance=1, **more):
    return Station(lines=lines, max_active=max_active, max_imbalance=max_imbalance, **more)


def starts(schedule):
    return {slot.id: slot.start for slot in schedule.evs}


def request_of(problem, **solver):
    return {**problem.model_dump(mode="json", exclude_none=True), "solver": solver}


def random_problem(seed, most_evs=12, most_lines=4):
    """A crowded station that uses, by chance, each part of the model."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return int(random.integers(low, high + 1))

    lines, max_active, size = between(1, most_lines), between(1, 4), between(2, most_evs)
    free_share, heaviest = random.choice([0, 0, 0.4, 1]), random.choice([1, 10])
    evs = []
    for number in range(size):
        arrival, minutes = between(0, 30), between(1, 25)
        line = None if random.random() < free_share else min(between(1, lines), between(1, lines))
        due = max(0, arrival + minutes + between(-3, 15))
        evs.append(car(f"ev{number}", minutes, due, arrival, line, weight=between(1, heaviest)))
    limits = []
    for _ in range(random.choice([0, 0, 1, 3])):
        since, line = between(0, 50), random.choice([None, between(1, lines)])
        timed = {"max_active": between(0, 3), "from": since, "until": since + between(1, 30)}
        limits.append({"line": line, **(timed if random.random() < 0.8 else {"max_active": between(1, 2)})})
    points = [sum(ev.line == line for ev in evs) for line in range(1, lines + 1)]
    for _ in range(size - sum(points)):
        points[between(0, lines - 1)] += 1
    imbalance = min(1, round((between(1, max_active) + 0.1) / max_active, 3))
    return Problem(
        station=station(
            lines, max_active, imbalance, line_limits=limits, points_per_line=points if between(0, 1) else None
        ),
        evs=evs,
    )
