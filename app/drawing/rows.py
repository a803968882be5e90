"""Which row of a chart each car is drawn in."""

import heapq
from collections.abc import Sequence

from chargeplan.solver.inputs.times import NEVER

LABELLED_EVS = 40


def rows_of(stays: Sequence[tuple[int, int]]) -> list[int]:
    """For each (first minute, last minute), the lowest row that is free; of two that begin together, the first given.

    So weeks of cars need no more rows than their busiest hour.
    """
    rows, free, taken = [0] * len(stays), list[int](), list[tuple[int, int]]()
    for index in sorted(range(len(stays)), key=lambda index: stays[index][0]):
        first, last = stays[index]
        while taken and taken[0][0] < first:
            heapq.heappush(free, heapq.heappop(taken)[1])
        rows[index] = heapq.heappop(free) if free else len(taken)
        heapq.heappush(taken, (last, rows[index]))
    return rows


def own_rows_if_few(stays: Sequence[tuple[int, int]]) -> list[int]:
    """A row that has only one car can bear its name."""
    return rows_of([(first, NEVER) for first, _ in stays] if len(stays) <= LABELLED_EVS else stays)
