"""The cap that the bill puts on a live site's cars: from the peaks that it aims at, and from the value of a kWh."""

import math
from functools import reduce

import numpy as np

from chargeplan.solver.compiled.arrays import Floats, Ints
from chargeplan.solver.site.live.bill.counting import charges_of, counted, known_peaks
from chargeplan.solver.site.live.bill.ledger import ChargeLedger
from chargeplan.solver.site.live.bill.net import expected_net, highest_kw, latest_kw, steady_kw
from chargeplan.solver.site.live.offers import amps_at
from chargeplan.solver.site.live.state import SiteState
from chargeplan.solver.site.live.supply import HORIZON_MINUTES
from chargeplan.solver.site.model.billing import PeakCharge
from chargeplan.solver.site.model.hours import days_of_period
from chargeplan.solver.site.model.series import Horizon, Steps
from chargeplan.solver.site.planner.caps import in_whole_amps
from chargeplan.solver.site.planner.meter import Meter, calendar_of, spare_amps

NO_CAP = Steps.constant(math.inf)
METER_MARGIN = 0.03  # under a measured building, cars are raised only to this share below the aim, and lowered above it
SURPLUS_SHARE = 0.1  # what a window has left unused is handed out only if it is more than this share of the window


class BillCap:
    """A site's cap and its spare solar. Minute 0 of each series is the present minute."""

    def __init__(self, state: SiteState) -> None:
        self.state = state = counted(state)
        self.horizon = Horizon(state.now, HORIZON_MINUTES, state.is_dated)
        self.series, self.kw_per_amp = state.config.wiring.bill_series(self.horizon), state.config.volts / 1000
        self.steady_net = self.net(steady_kw(state))
        self.by_price = self.cap_by_price()
        self.by_peaks = reduce(Steps.lower_of, (self.cap_by_peak(*one) for one in charges_of(state)), NO_CAP)
        cap = self.by_price.lower_of(self.by_peaks)
        self.amps = in_whole_amps(Steps(cap.since, cap.values / self.kw_per_amp)).at_least(self.least_amps())

    def net(self, measured_kw: float | None) -> Steps:
        return expected_net(self.state, self.series, self.horizon, measured_kw)

    def meter(self, origin: int) -> Meter | None:
        """Return the meter for a plan that begins in a minute, or None if no solar will be spare."""
        later = origin - self.state.now
        spare = spare_amps(self.steady_net.from_minute(later), self.kw_per_amp)
        meter = Meter(self.kw_per_amp, spare, self.series.export_price.from_minute(later), {}, None)
        return meter if meter.has_solar else None

    def least_amps(self) -> int:
        """Return the amps × phases that no bill may deny: the minimums of cars that are kept awake or cannot pause."""
        state = self.state
        return sum(
            state.car(stay).min_amps * state.car(stay).connection.phases
            for stay in state.stays
            if not stay.is_idle
            and (state.keeps_awake(stay) or (not stay.can_pause and amps_at(stay.periods, state.now)))
        )

    def running_kw(self, at_minimum: bool = False) -> float:
        """Return the power that is offered now, or what the cars that have any would take at their minimums."""
        cars = ((self.state.car(stay), amps_at(stay.periods, self.state.now)) for stay in self.state.stays)
        amps = sum((min(amps, car.min_amps) if at_minimum else amps) * car.connection.phases for car, amps in cars)
        return amps * self.kw_per_amp

    def cap_by_price(self) -> Steps:
        """Return the kW that are worth their price. Where the grid is too dear for every car, that is the solar."""
        if not (kwh_value := self.state.config.kwh_value):
            return NO_CAP
        value = kwh_value * max((stay.weight for stay in self.state.stays), default=1)
        price, export_price, spare = self.series.price, self.series.export_price, spare_of(self.steady_net)
        since = np.unique(np.concatenate([price.since, export_price.since, spare.since]))
        solar_kw = spare.at(since) * (export_price.at(since) <= value)
        return Steps(since, np.where(price.at(since) <= value, math.inf, solar_kw)).without_repeats()

    def cap_by_peak(self, charge: PeakCharge, so_far: ChargeLedger) -> Steps:
        """Return the kW that keep each window at the aim. The present window makes up for what has been drawn."""
        state, length = self.state, charge.window_minutes
        if so_far.aim is None:
            return NO_CAP
        calendar = calendar_of(charge, self.horizon, state.config.timezone)
        edges = (calendar.first + length * np.arange(len(calendar.day) + 1)).clip(0)
        counts, allowed = calendar.weight > 0, np.full(len(calendar.day), math.inf)
        allowed[counts] = allowed_peaks(state, charge, so_far, calendar.day[counts]) / calendar.weight[counts]
        is_measured = latest_kw(state) is not None
        wary_net, share = (self.net(highest_kw(state)), 1 - METER_MARGIN) if is_measured else (self.steady_net, 1)
        imported = share * allowed - mean_import(wary_net, edges)
        if counts[0]:
            minutes, drawn = (so_far.minutes, so_far.drawn) if so_far.window == state.now + calendar.first else (0, 0)
            left, unused = edges[1] - state.second / 60, share * allowed[0] * minutes - drawn
            raised_to = imported[0] + (0 if 0 < unused < SURPLUS_SHARE * allowed[0] * length else unused / left)
            latest_net = self.net(latest_kw(state)) if is_measured else wary_net
            most = room_now(latest_net, edges, allowed[0] + (allowed[0] * minutes - drawn) / left)
            if is_measured and self.steady_net.values[0] < min(0, latest_net.values[0]):  # a cloud stops no car
                most = max(most, min(self.running_kw(at_minimum=True), room_now(self.steady_net, edges, allowed[0])))
            imported[0] = min(most, max(max(0, raised_to) + spare_now(wary_net), self.running_kw())) - spare_now(
                wary_net
            )
        return Steps(edges[:-1], np.maximum(0, imported)).plus(spare_of(wary_net))


def spare_of(net: Steps) -> Steps:
    return spare_amps(net, kw_per_amp=1)


def spare_now(net: Steps) -> float:
    return max(0.0, -float(net.values[0]))


def mean_import(net: Steps, edges: Ints) -> Floats:
    """Return what the building takes from the grid between each two edges, in mean kW."""
    return np.diff(net.at_least(0).sum_before(edges)) / np.diff(edges)


def room_now(net: Steps, edges: Ints, allowed_kw: float) -> float:
    """Return the kW that the cars may take now, if the rest of the window may import so much."""
    return max(0.0, allowed_kw - float(mean_import(net, edges[:2])[0])) + spare_now(net)


def free_kw(charge: PeakCharge, daily_kw: list[float]) -> float:
    """Return the peak that a further day can reach without being among the period's highest."""
    top_days = 1 if charge.period == "day" else charge.top_days
    return sorted(daily_kw)[-top_days] if len(daily_kw) >= top_days else 0


def allowed_peaks(state: SiteState, charge: PeakCharge, so_far: ChargeLedger, days: Ints) -> Floats:
    """Return the peak that each of these days may reach: the aim, or more where that is already paid for."""
    assert so_far.aim is not None
    aimed_days, aimed_kw = np.array(so_far.aim.daily_kw).T
    allowed = aimed_kw[np.minimum(aimed_days.searchsorted(days), len(aimed_days) - 1)]
    known = known_peaks(state, charge, so_far)
    paid = np.where(days == state.today, known.get(state.today, 0), 0)
    paid = np.maximum(paid, free_kw(charge, list(known.values())))
    return np.asarray(np.maximum(allowed, paid * (days < days_of_period(state.today, charge.period).stop)))
