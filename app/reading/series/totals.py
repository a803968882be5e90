"""A meter's running total: telling it from the energy of each step, and taking its rises."""

from itertools import pairwise
from statistics import median

from chargeplan.app.reading.questions import unreadable
from chargeplan.app.reading.series.intervals import Interval
from chargeplan.app.reading.series.table import Entry
from chargeplan.solver.site.model.series import place_in_order

MANY_RISES = 12  # no building takes more in each step than in the one before, so many times in a row
RISES_A_FALL = 8
RISES_A_RESET = 3  # in a total that begins anew each day
DIP = 0.01  # a total that falls by no more than this share was rounded or corrected
RESET = 0.25  # one that falls below this share has begun anew


def is_running_total(entries: list[Entry], is_named_so: bool, most_in_a_step: float) -> bool:
    """Return whether energies are a total: they fall only by a dip or a reset, and something else shows it too.

    Where nothing does, they count as the energy of each step, which is the higher load.
    """
    totals = [sum(filter(None, entry.values)) for entry in entries if None not in entry.values]
    rises = sum(after > before for before, after in pairwise(totals))
    falls = [after / before for before, after in pairwise(totals) if after < before and before > 0]
    if any(RESET < share < 1 - DIP for share in falls) or min(totals, default=-1) < 0 or len(totals) < 2:
        return False
    if median(totals) > most_in_a_step and rises >= len(falls) and (rises or is_named_so):
        return True
    return rises >= max(MANY_RISES, RISES_A_FALL * len(falls)) or (is_named_so and rises > RISES_A_RESET * len(falls))


def rises_of(entries: list[Entry]) -> list[Interval]:
    """Return the energy between each two readings. A reading that is lower than both its neighbours is passed over."""
    readings = [(entry, [value or 0 for value in entry.values]) for entry in entries if None not in entry.values]
    totals = [sum(values) for _, values in readings]
    dropouts = {
        index
        for index in range(1, len(totals) - 1)
        if totals[index] < (1 - DIP) * totals[index - 1]
        and 0 <= totals[index + 1] - totals[index - 1] < totals[index - 1]
    }
    readings = [reading for index, reading in enumerate(readings) if index not in dropouts]
    if len(readings) < 2:
        raise unreadable("has readings of one time alone: it takes two to show a load")
    found, highest = [], readings[0][1]
    for index, ((before, _), (after, values)) in enumerate(pairwise(readings)):
        highest = [0 if value < (1 - DIP) * most else most for value, most in zip(values, highest, strict=True)]
        rises: list[float | None] = [max(0, value - most) for value, most in zip(values, highest, strict=True)]
        highest = [*map(max, values, highest)]
        if any(sum(values) < sum(following) < sum(highest) for _, following in readings[index + 2 : index + 3]):
            highest, rises = values, [None] * len(values)  # the total was corrected, and goes on from there
        found.append(Interval(before.time, place_in_order(after.time, None) - place_in_order(before.time, None), rises))
    return found
