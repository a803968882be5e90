"""One car's offers: periods of (start, end, amps), in order and apart."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from operator import itemgetter

Offer = tuple[int, int, int]
END = itemgetter(1)


def place_of(offers: Sequence[Offer], time: float) -> int:
    """Return the index of the first offer that ends after a time, or the number of offers if none does."""
    return bisect_right(offers, time, key=END)


def between(offers: Sequence[Offer], first: int, last: int) -> list[Offer]:
    """Return the offers clipped to the minutes from `first` until `last`."""
    found = list(offers[place_of(offers, first) : bisect_left(offers, (last,))])
    if found and found[0][0] < first:
        found[0] = (first, *found[0][1:])
    if found and found[-1][1] > last:
        found[-1] = (found[-1][0], last, found[-1][2])
    return found if first < last else []


def amps_at(offers: Sequence[Offer], minute: int) -> int:
    index = place_of(offers, minute)
    return offers[index][2] if index < len(offers) and offers[index][0] <= minute else 0


def run_start(offers: Sequence[Offer], minute: int) -> int:
    """Return the minute since which the car has had current without a pause, given a minute in which it has."""
    index = place_of(offers, minute)
    while index and offers[index - 1][1] == offers[index][0]:
        index -= 1
    return offers[index][0]


def joined(offers: Iterable[Offer]) -> list[Offer]:
    """Return the offers without those of no length or no current, and with equal neighbours merged."""
    found: list[Offer] = []
    for start, end, amps in offers:
        if found and found[-1][1:] == (start, amps):
            found[-1] = (found[-1][0], end, amps)
        elif start < end and amps:
            found.append((start, end, amps))
    return found


def combined(one: Sequence[Offer], other: Sequence[Offer], pick: Callable[[int, int], int]) -> list[Offer]:
    """Return offers whose current in each minute is `pick` of the two lists' currents."""
    edges = sorted({edge for start, end, _ in (*one, *other) for edge in (start, end)})
    return joined((start, end, pick(amps_at(one, start), amps_at(other, start))) for start, end in pairwise(edges))


def amp_minutes(offers: Sequence[Offer], first: float, last: float, most_amps: float = math.inf) -> float:
    total = 0.0
    for start, end, amps in offers[place_of(offers, first) :]:
        if start >= last:
            break
        minutes = (end if end < last else last) - (start if start > first else first)
        total += minutes * (amps if amps < most_amps else most_amps)
    return total


def pauses(offers: Sequence[Offer]) -> int:
    return sum(one[1] != following[0] for one, following in pairwise(offers))
