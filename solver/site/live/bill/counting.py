"""Counting the minutes that have passed into the ledger: by readings where there are any, else by series and offers.

Time is counted just before anything changes that the count depends on, so a site that gets no events does no work.
"""

import math
import operator
from typing import NamedTuple

import numpy as np

from chargeplan.solver.compiled.arrays import Floats, Ints
from chargeplan.solver.inputs.times import DAY
from chargeplan.solver.site.live.bill.ledger import ChargeLedger
from chargeplan.solver.site.live.bill.net import CLOUD_MINUTES
from chargeplan.solver.site.live.offers import amps_at, between, combined
from chargeplan.solver.site.live.readings.activity import STALE_MINUTES, UNUSED_AMPS
from chargeplan.solver.site.live.state import SiteState
from chargeplan.solver.site.live.stay import SiteStay
from chargeplan.solver.site.model.billing import PeakCharge
from chargeplan.solver.site.model.hours import BillingPeriod, days_of_period, start_of_day
from chargeplan.solver.site.model.series import Horizon
from chargeplan.solver.site.planner.meter import calendar_of, given_peaks

LONGEST_COUNT_MINUTES = 367 * DAY  # no period is longer
KEPT_DAYS = 31  # of a period's highest, or `top_days` if that is more
USUAL_MINUTES = 180  # an hour's usual power follows the readings of about its last three days


class Span(NamedTuple):
    """The minutes that are being counted."""

    horizon: Horizon
    share: Floats  # of each minute that is counted now
    net_kw: Floats
    cars_kw: Floats


def counted(state: SiteState) -> SiteState:
    """Return the state with its ledger brought up to now."""
    ledger, config, stamp = state.ledger, state.config, state.stamp
    if ledger is None or stamp <= ledger.until:
        return state
    if ledger.until == 0 and state.is_dated:  # a manual clock has been set for the first time
        return state.model_copy(update={"ledger": ledger.model_copy(update={"since": stamp, "until": stamp})})
    origin = max(math.floor(ledger.until), state.now - LONGEST_COUNT_MINUTES)
    horizon = Horizon(origin, math.ceil(stamp) - origin, state.is_dated)
    series, places = config.wiring.bill_series(horizon), np.arange(horizon.minutes)
    minutes = origin + places
    share = np.minimum(minutes + 1, stamp) - np.maximum(minutes, ledger.until)
    solar_kw = series.solar_kw.at(places)
    net_kw, hourly_kw = series.building_kw.at(places) - solar_kw, ledger.hourly_kw
    unread_share = 1.0
    if ledger.net_kw:
        is_read = minutes < ledger.net_kw[-1][0] + CLOUD_MINUTES
        unread_share = ledger.unread_share if is_read.all() else 1.0
        net_kw[is_read] = ledger.net_kw[-1][1]
        hourly_kw = with_usual_power(hourly_kw, minutes[is_read], share[is_read], (net_kw + solar_kw)[is_read])
    span = Span(horizon, share, net_kw, cars_kw(state, horizon, unread_share))

    since = max(ledger.since, start_of_period(state))
    energy_cost, solar_kwh = (ledger.energy_cost, ledger.solar_kwh) if since == ledger.since else (0.0, 0.0)
    hours, own_kw = share * (minutes + 1 > since) / 60, np.minimum(span.cars_kw, np.maximum(0, -net_kw))
    prices = own_kw * series.export_price.at(places) + (span.cars_kw - own_kw) * series.price.at(places)
    charges = zip(config.peak_charges or [], ledger.charges, strict=True)
    changes = {
        "energy_cost": energy_cost + float(hours @ prices),
        "solar_kwh": solar_kwh + float(hours @ own_kw),
        "charges": tuple(with_peaks(state, charge, so_far, span) for charge, so_far in charges),
    }
    ledger = ledger.model_copy(update={"since": since, "until": stamp, "hourly_kw": hourly_kw, **changes})
    return state.model_copy(update={"ledger": ledger})


def energy_period(state: SiteState) -> BillingPeriod:
    return state.config.peak_charges[0].period if state.config.peak_charges else "month"


def start_of_period(state: SiteState) -> int:
    """Return the minute from which the energy's cost is summed. A site in plain minutes has no periods."""
    zone = state.config.timezone
    return start_of_day(days_of_period(state.today, energy_period(state)).start, zone) if state.is_dated else 0


def with_usual_power(hourly_kw: dict[int, float], minutes: Ints, share: Floats, kw: Floats) -> dict[int, float]:
    hourly_kw = hourly_kw.copy()
    for hour, part, read_kw in zip((minutes // 60 % 24).tolist(), share.tolist(), kw.tolist(), strict=True):
        usual = hourly_kw.get(hour, read_kw)
        hourly_kw[hour] = round(usual + part / USUAL_MINUTES * (read_kw - usual), 5)
    return hourly_kw


def cars_kw(state: SiteState, horizon: Horizon, unread_share: float) -> Floats:
    """Return the power that the cars take in each minute. Those with no reading take a share of their offers."""
    first, last, changes = horizon.origin, horizon.origin + horizon.minutes, [0.0] * (horizon.minutes + 1)
    for stay in state.stays:
        read_until = min(last, max(first, math.ceil(stay.read_amps_at) + STALE_MINUTES)) if stay.read_amps else first
        # Adding one amp throughout keeps the minutes with no offer, in which a car may draw all the same.
        as_read = combined(between(stay.periods, first, read_until), [(first, read_until, 1)], operator.add)
        draws = [(start, end, kw_since_reading(state, stay, amps - 1)) for start, end, amps in as_read]
        for start, end, amps in between(stay.periods, read_until, last):
            draws.append((start, end, unread_share * offered_kw(state, stay, amps)))
        for start, end, kw in draws:
            changes[start - first] += kw
            changes[end - first] -= kw
    return np.cumsum(changes[:-1]).clip(0)


def kw_since_reading(state: SiteState, stay: SiteStay, amps: int) -> float:
    """Return what a car takes of an offer. If it followed its last offer when it was read, it follows this one."""
    offered, drawn = amps_at(stay.periods, math.ceil(stay.read_amps_at) - 1), max(stay.read_amps)
    if amps == offered or drawn > offered + UNUSED_AMPS:
        return read_kw(state, stay)
    return min(offered_kw(state, stay, amps), read_kw(state, stay) if drawn < offered - UNUSED_AMPS else math.inf)


def read_kw(state: SiteState, stay: SiteStay) -> float:
    amps = max(stay.read_amps) if state.car(stay).is_line_to_line else sum(stay.read_amps)
    return amps * state.config.volts / 1000


def offered_kw(state: SiteState, stay: SiteStay, amps: int) -> float:
    return 0.0 if stay.is_idle else min(amps, stay.taken_amps) * state.car(stay).kwh_per_amp_minute * 60


def split_of_grid(state: SiteState, at: float, grid_kw: float, solar_kw: float | None) -> tuple[float, float]:
    """Return the building less the solar in a reading of the main meter, and the share of unread offers that it holds.

    An offer is no evidence of sun: unread cars take no more than the meter and the known solar leave them.
    """
    minute, read, unread = math.ceil(at) - 1, 0.0, 0.0
    for stay in state.stays:
        amps = amps_at(stay.periods, minute)
        if stay.read_amps and at - stay.read_amps_at <= STALE_MINUTES:
            read += kw_since_reading(state, stay, amps)
        else:
            unread += offered_kw(state, stay, amps)
    if solar_kw is None:
        solar_kw = float(state.config.wiring.bill_series(Horizon(state.now, 1, state.is_dated)).solar_kw.values[0])
    share = 1.0 if grid_kw < 0 or not unread else min(1, max(0, grid_kw + solar_kw - read) / unread)
    return grid_kw - read - share * unread, share


def with_peaks(state: SiteState, charge: PeakCharge, so_far: ChargeLedger, span: Span) -> ChargeLedger:
    """Return a charge's count after a span. A window that is not over counts with what has been drawn in it."""
    calendar, length = calendar_of(charge, span.horizon, state.config.timezone), charge.window_minutes
    window, first = (np.arange(span.horizon.minutes) - calendar.first) // length, span.horizon.origin + calendar.first
    powers = 1, np.maximum(0, span.net_kw + span.cars_kw), np.maximum(0, span.net_kw)
    sums = np.array([np.bincount(window, span.share * power) for power in powers], np.float64)
    if first == so_far.window:
        sums[:, 0] += so_far.minutes, so_far.drawn, so_far.drawn_without
    period = days_of_period(state.today, charge.period)
    days = {day: (kw, without) for day, kw, without in so_far.days if day in period}
    counts = (calendar.weight > 0) & (calendar.day >= period.start)
    for day in set(calendar.day[counts].tolist()):
        peaks = (sums[1:] * calendar.weight / length)[:, counts & (calendar.day == day)].max(axis=1)
        days[day] = tuple(np.maximum(days.get(day, 0.0), peaks).round(6).tolist())
    most = max(KEPT_DAYS, charge.top_days)
    kept = {state.today, *(day for part in (0, 1) for day in sorted(days, key=lambda day: days[day][part])[-most:])}
    changes = dict(zip(("minutes", "drawn", "drawn_without"), sums[:, -1].tolist(), strict=True))
    rows = tuple((day, *peaks) for day, peaks in sorted(days.items()) if day in kept)
    return so_far.model_copy(update={"days": rows, "window": first + length * int(window[-1]), **changes})


def known_peaks(state: SiteState, charge: PeakCharge, so_far: ChargeLedger, with_cars: bool = True) -> dict[int, float]:
    """Return by day the peaks of the present period, both those counted and those that the set-up gives."""
    period, peaks = days_of_period(state.today, charge.period), dict[int, float]()
    given = given_peaks(charge, state.config.timezone).items()
    for day, kw in [*given, *((day, kw if with_cars else without) for day, kw, without in so_far.days)]:
        if day in period:
            peaks[day] = max(kw, peaks.get(day, 0))
    return peaks


def charges_of(state: SiteState) -> list[tuple[PeakCharge, ChargeLedger]]:
    return list(zip(state.config.peak_charges or [], state.ledger.charges, strict=True)) if state.ledger else []
