"""The cap that the bill puts on a live site's cars: from the peaks that it aims at, and from the value of a kWh."""

import math
from functools import reduce

import numpy as np

from chargeplan.solver.compiled.arrays import Floats, Ints
from chargeplan.solver.site.live.bill.counting import charges_of, counted, known_peaks
from chargeplan.solver.site.live.bill.ledger import ChargeLedger
from chargeplan.solver.site.live.bill.net import expected_net, highest_kw, latest_kw, steady_kw
from chargeplan.solver.site.live.offers import amps_at
from chargeplan.solver.site.live.state import STEADY_MINUTES, SiteState
from chargeplan.solver.site.live.stay import SiteStay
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
        """Return the kW that are worth their price: where the grid is too dear, the solar and heavier cars' kW."""
        state = self.state
        if not (kwh_value := state.config.kwh_value):
            return NO_CAP
        lightest = min((stay.weight for stay in state.stays), default=1)
        heavier = [(stay.weight, *self.hurried_charge(stay)) for stay in state.stays if stay.weight > lightest]
        price, export_price, spare = self.series.price, self.series.export_price, spare_of(self.steady_net)
        since = np.unique([*price.since, *export_price.since, *spare.since, *(minutes for _, _, minutes in heavier)])
        prices, kw = price.at(since), spare.at(since) * (export_price.at(since) <= kwh_value * lightest)
        for weight, most_kw, minutes in heavier:
            kw += most_kw * (prices <= kwh_value * weight) * (since < minutes)
        return Steps(since, np.where(prices <= kwh_value * lightest, math.inf, kw)).without_repeats()

    def hurried_charge(self, stay: SiteStay) -> tuple[float, int]:
        """Return a car's most kW, and for how many minutes from now it would take them."""
        state, car = self.state, self.state.car(stay)
        lacking = (stay.wanted_kwh - state.kwh_by(stay, state.raise_from)) if not stay.is_idle else 0
        minutes = min(HORIZON_MINUTES, max(0, lacking) / car.kwh_per_amp_minute / max(1, car.max_amps))
        return car.max_amps * car.connection.phases * self.kw_per_amp, math.ceil(minutes) + STEADY_MINUTES * (
            minutes > 0
        )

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
        wary_net, share = self.net(highest_kw(state)) if is_measured else self.steady_net, usable_share(state)
        imported = share * allowed - mean_import(wary_net, edges)
        if counts[0]:
            minutes, drawn = (so_far.minutes, so_far.drawn) if so_far.window == state.now + calendar.first else (0, 0)
            left, unused = edges[1] - state.second / 60, share * allowed[0] * minutes - drawn
            raised_to = imported[0] + (0 if 0 < unused < SURPLUS_SHARE * allowed[0] * length else unused / left)
            latest_net = self.net(latest_kw(state)) if is_measured else wary_net
            most = room_now(latest_net, edges, allowed[0] + (allowed[0] * minutes - drawn) / left)
            imported[0] = min(most, max(max(0, raised_to) + spare_now(wary_net), self.running_kw())) - spare_now(
                wary_net
            )
        cap = Steps(edges[:-1], np.maximum(0, imported)).plus(spare_of(wary_net))
        if self.steady_net.values[0] < min(0, wary_net.values[0]):  # a cloud stops no car
            in_the_sun = Steps(edges[:-1], np.maximum(0, allowed - mean_import(self.steady_net, edges)))
            least = in_the_sun.plus(spare_of(self.steady_net)).lower_of(
                Steps.constant(self.running_kw(at_minimum=True))
            )
            since = np.union1d(cap.since, least.since)
            return Steps(since, np.maximum(cap.at(since), least.at(since)))
        return cap


def usable_share(state: SiteState) -> float:
    """Return the share of the aim up to which cars are raised."""
    return 1 if latest_kw(state) is None else 1 - METER_MARGIN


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
