"""One car's offers: periods of (start, end, amps), in order and apart."""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

Offer = tuple[int, int, int]


def between(offers: Iterable[Offer], first: int, last: int) -> list[Offer]:
    return [(max(start, first), min(end, last), amps) for start, end, amps in offers if start < last and end > first]


def amps_at(offers: Iterable[Offer], minute: int) -> int:
    return next((amps for start, end, amps in offers if start <= minute < end), 0)


def joined(offers: Iterable[Offer]) -> list[Offer]:
    """Without those of no length or no current, and with equal neighbours made one."""
    found: list[Offer] = []
    for start, end, amps in offers:
        if found and found[-1][1:] == (start, amps):
            found[-1] = (found[-1][0], end, amps)
        elif start < end and amps:
            found.append((start, end, amps))
    return found


def combined(one: Sequence[Offer], other: Sequence[Offer], pick: Callable[[int, int], int]) -> list[Offer]:
    """In each minute, the pick of the two currents."""
    edges = sorted({edge for start, end, _ in (*one, *other) for edge in (start, end)})
    return joined((start, end, pick(amps_at(one, start), amps_at(other, start))) for start, end in pairwise(edges))


def amp_minutes(offers: Iterable[Offer], first: float, last: float, most_amps: float = 10**6) -> float:
    total = 0.0
    for start, end, amps in offers:
        if start < last and end > first:
            total += (min(end, last) - max(start, first)) * min(amps, most_amps)
    return total


def pauses(offers: Sequence[Offer]) -> int:
    return sum(one[1] != following[0] for one, following in pairwise(offers))
