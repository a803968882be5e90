"""A site as the planners see it: arrays, with every constraint a linear row on the cars' amps.

Minutes count from 0. In each minute, and for each row, the sum over the cars of coefficient × amps must not exceed
the row's capacity. Where a capacity is below 0, the cars may not add to the excess.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chargeplan.solver.compiled.arrays import Flags, Floats, Ints
from chargeplan.solver.site.model.series import Steps
from chargeplan.solver.site.model.wiring import FULL_KWH
from chargeplan.solver.site.planner.meter import METER_ROW, Meter, Windows

UNLIMITED = 30_000  # a capacity that no load reaches, and that fits in 16 bits


class Fleet(NamedTuple):
    """The cars as arrays, with one entry for each car."""

    arrival: Ints
    due: Ints  # not before the arrival
    energy_kwh: Floats  # what it still needs
    kwh_per_amp_minute: Floats
    min_amps: Ints  # 1 or more
    max_amps: Ints
    can_pause: Flags
    weight: Floats  # above 0. A car below 1 is a stand-in, for which no fair share is kept
    wiring: Ints  # the index of its coefficients
    choices: Ints  # how many wirings, from that one on, the solver may choose from
    amps_now: Ints  # what it was offered just before its arrival; 0 unless it is already charging at minute 0

    def amp_minutes(self) -> Ints:
        """Return the amp-minutes that each car must be offered to be full."""
        return np.ceil(np.maximum(0, self.energy_kwh - FULL_KWH) / self.kwh_per_amp_minute).astype(np.int64)


class Instance(NamedTuple):
    fleet: Fleet
    coefficients: NDArray[np.int8]  # [wiring, row], of either sign
    capacity: list[Steps]  # of each row, in whole numbers
    price: Steps  # of a kWh from the grid
    meter: Meter | None = None  # None where the bill has nothing but a tariff

    @property
    def size(self) -> int:
        return len(self.fleet.arrival)

    @property
    def minutes(self) -> int:
        return int(self.fleet.due.max(initial=0))

    @property
    def has_solar(self) -> bool:
        return self.meter is not None and self.meter.has_solar

    @property
    def peaks(self) -> list[Windows]:
        return list(self.meter.peaks.values()) if self.meter else []

    @property
    def kwh_value(self) -> float | None:
        return self.meter.kwh_value if self.meter else None

    def with_cap(self, cap: Steps) -> "Instance":
        """Return the instance with the cars' amps × phases held to a cap. It must have a meter."""
        return self._replace(capacity=[*self.capacity[:METER_ROW], self.capacity[METER_ROW].lower_of(cap)])

    def with_background(self, wiring: Ints, start: Ints, end: Ints, amps: Ints) -> "Instance":
        """Return the instance less fixed loads, in its capacities and its solar. The arrays have one entry a period."""
        start, end = np.maximum(start, 0), np.maximum(end, 0)
        loads = self.coefficients[wiring].T * amps

        def less(steps: Steps, load: Ints) -> Steps:
            since = np.unique(np.concatenate([steps.since, start[load != 0], end[load != 0]]))
            rises, falls = (np.bincount(since.searchsorted(edge), load, len(since) + 1) for edge in (start, end))
            return Steps(since, steps.at(since) - np.cumsum(rises - falls)[:-1]).without_repeats()

        meter = self.meter and self.meter._replace(spare_amps=less(self.meter.spare_amps, loads[METER_ROW]).at_least(0))
        return self._replace(capacity=list(map(less, self.capacity, loads)), meter=meter)


class Periods(NamedTuple):
    """A plan as arrays. The first four have one entry for each period, in order of car and then of time."""

    ev: Ints
    start: Ints
    end: Ints
    amps: Ints
    choice: Ints  # for each car, which of its wirings it is on

    @classmethod
    def none(cls, evs: int) -> "Periods":
        nothing = np.zeros(0, np.int64)
        return cls(nothing, nothing, nothing, nothing, np.zeros(evs, np.int64))

    def where(self, kept: Flags | Ints) -> "Periods":
        return Periods(self.ev[kept], self.start[kept], self.end[kept], self.amps[kept], self.choice)

    def by_car(self) -> list[list[tuple[int, int, int]]]:
        """Return for each car its periods as (start, end, amps)."""
        rows = list(zip(self.start.tolist(), self.end.tolist(), self.amps.tolist(), strict=True))
        firsts = np.searchsorted(self.ev, np.arange(len(self.choice) + 1)).tolist()
        return [rows[firsts[ev] : firsts[ev + 1]] for ev in range(len(self.choice))]

    def total(self, of_each_period: Floats | Ints | Flags) -> Floats:
        """Return for each car the sum of a figure over its periods."""
        return np.bincount(self.ev, of_each_period, len(self.choice)).astype(np.float64)

    def offered(self) -> Floats:
        """Return the amp-minutes that each car is offered."""
        return self.total((self.end - self.start) * self.amps)


def delivered_kwh(fleet: Fleet, periods: Periods) -> Floats:
    offered = periods.offered()
    return np.where(offered >= fleet.amp_minutes(), fleet.energy_kwh, offered * fleet.kwh_per_amp_minute)
