"""The row of a chart for each car. Rows are reused, so weeks of cars need no more than their busiest hour."""

import heapq
from collections.abc import Sequence

from chargeplan.solver.inputs.times import NEVER

LABELLED_EVS = 40


def rows_of(stays: Sequence[tuple[int, int]]) -> list[int]:
    """Give each (first minute, last minute) the lowest free row, and return the rows. Ties go in the given order."""
    rows, free, taken = [0] * len(stays), list[int](), list[tuple[int, int]]()
    for index in sorted(range(len(stays)), key=lambda index: stays[index][0]):
        first, last = stays[index]
        while taken and taken[0][0] < first:
            heapq.heappush(free, heapq.heappop(taken)[1])
        rows[index] = heapq.heappop(free) if free else len(taken)
        heapq.heappush(taken, (last, rows[index]))
    return rows


def own_rows_if_few(stays: Sequence[tuple[int, int]]) -> list[int]:
    """Return each stay's row. If the cars are few, each gets its own, so that the row can be labelled with its id."""
    return rows_of([(first, NEVER) for first, _ in stays] if len(stays) <= LABELLED_EVS else stays)
