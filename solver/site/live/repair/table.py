"""The offers of all parked cars as one table of arrays, in the site's own minutes."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from chargeplan.solver.compiled.arrays import Flags, Ints
from chargeplan.solver.inputs.times import NEVER
from chargeplan.solver.site.live.offers import Offer
from chargeplan.solver.site.planner.instance import Periods


def table_of(offers: Sequence[Sequence[Offer]]) -> Periods:
    ev = np.repeat(np.arange(len(offers)), [len(of_car) for of_car in offers])
    numbers = np.fromiter(chain.from_iterable(chain.from_iterable(offers)), np.int64, 3 * len(ev))
    start, end, amps = numbers.reshape(-1, 3).T
    return Periods(ev, start, end, amps, np.zeros(len(offers), np.int64))


def clipped(table: Periods, first: int, last: int = NEVER) -> Periods:
    start, end = np.maximum(table.start, first), np.minimum(table.end, last)
    return table._replace(start=start, end=end).where(start < end)


def shifted(table: Periods, minutes: int) -> Periods:
    return table._replace(start=table.start + minutes, end=table.end + minutes)


def of_cars(table: Periods, cars: Flags) -> Periods:
    return table.where(cars[table.ev])


def amps_in(table: Periods, minute: int) -> Ints:
    """Return the amps that each car is offered in a minute."""
    return table.total(table.amps * ((table.start <= minute) & (minute < table.end))).astype(np.int64)


def minutes_in(table: Periods, first: Ints | int, last: Ints | int) -> Ints:
    """Return how many minutes of each period lie between `first` and `last`, which may be given for each period."""
    return np.asarray(np.maximum(0, np.minimum(table.end, last) - np.maximum(table.start, first)))


def merged(*tables: Periods) -> Periods:
    """Return the tables as one, with equal neighbours joined. No car may have the same minute in two of them."""
    ev, start, end, amps = (np.concatenate([table[field] for table in tables]) for field in range(4))
    order = np.lexsort((start, ev))
    ev, start, end, amps = ev[order], start[order], end[order], amps[order]
    goes_on = np.append(False, (ev[1:] == ev[:-1]) & (start[1:] == end[:-1]) & (amps[1:] == amps[:-1]))[: len(ev)]
    first, last = ~goes_on, ~np.roll(goes_on, -1)
    return Periods(ev[first], start[first], end[last], amps[first], tables[0].choice)


def spliced(table: Periods, new: Periods, first: int, last: int = NEVER) -> Periods:
    """Return the table with its offers between two minutes replaced by `new`."""
    return merged(clipped(table, -NEVER, first), new, clipped(table, last))


def are_equal(one: Periods, other: Periods) -> bool:
    return all(map(np.array_equal, one[:4], other[:4]))
