"""The peak at which a live site aims: what the period will need anyway, or more if the cars in sight are worth it."""

from collections.abc import Sequence

import numpy as np

from chargeplan.solver.compiled.arrays import Floats
from chargeplan.solver.inputs.options import SiteOptions
from chargeplan.solver.site.hybrid.peaks import Caps, relaxed_peaks
from chargeplan.solver.site.live.bill.counting import charges_of
from chargeplan.solver.site.live.bill.ledger import Aim
from chargeplan.solver.site.live.bill.net import steady_kw
from chargeplan.solver.site.live.repair.board import Board
from chargeplan.solver.site.live.replan.expected import with_expected
from chargeplan.solver.site.live.replan.forecast import Forecast
from chargeplan.solver.site.live.replan.outlook import Outlook
from chargeplan.solver.site.live.replan.remaining import Remaining, remaining_charges
from chargeplan.solver.site.live.replan.usual_peaks import days_known, usual_peaks
from chargeplan.solver.site.live.state import SiteState
from chargeplan.solver.site.live.stay import SiteStay
from chargeplan.solver.site.planner.caps import with_free_room
from chargeplan.solver.site.planner.instance import Instance, Periods, delivered_kwh
from chargeplan.solver.site.planner.meter import Meter, spare_amps
from chargeplan.solver.site.planner.planner import Planner
from chargeplan.solver.site.search import SiteSearch
from chargeplan.solver.stays.experience import Experience

BATCHES, SECONDS = 12, 0.5
# A peak is raised for a departure this early among a car's outcomes, and a need this high.
CAUTION, CAUTION_WITH_A_VALUE = 0.3, 0.5
BISECTIONS = 7
ENOUGH = 1e-4  # the share of the energy that may be missing without a look at a higher peak
NOISE = 0.01  # of the relaxation: a smaller raise is none


Aims = Sequence[tuple[int, Aim | None]]  # for each peak charge, its key and its aim


def with_aims(state: SiteState, aims: Aims) -> SiteState:
    """Return the state with these aims, unless its peak charges are no longer those for which they were found."""
    ledger = state.ledger
    if ledger is None or [one.key for one in ledger.charges] != [key for key, _ in aims]:
        return state
    charges = tuple(one.model_copy(update={"aim": aim}) for one, (_, aim) in zip(ledger.charges, aims, strict=True))
    return state.model_copy(update={"ledger": ledger.model_copy(update={"charges": charges})})


def peak_aims(state: SiteState, outlooks: dict[int, Outlook], experience: Experience[SiteStay]) -> Aims:
    """Return the aim for each peak charge. History is judged once a day, and the cars in sight each time."""
    if not (charges := charges_of(state)):
        return []
    keys, aims, ended = [one.key for _, one in charges], [one.aim for _, one in charges], experience.ended
    forecast = Forecast(Board(with_aims(state, [(key, None) for key in keys])), outlooks, experience)
    if all(aim and aim.judged_on == state.today for aim in aims):
        usual = [aim.usual_kw for aim in aims if aim]
    else:
        usual = usual_peaks(state, ended)
    instance, remaining = near_instance(forecast, usual, days_known(state, ended))
    needed: list[dict[int, float]] = [{} for _ in charges]
    for one, daily_kw in zip(remaining, needed_peaks(instance), strict=True):
        needed[one.place] |= dict(zip(one.windows.days.tolist(), daily_kw.tolist(), strict=True))
    found = [
        Aim(daily_kw=tuple((by_day or {state.today: 0}).items()), usual_kw=usual_kw, judged_on=state.today)
        for by_day, usual_kw in zip(needed, usual, strict=True)
    ]
    return list(zip(keys, found, strict=True))


def near_instance(
    forecast: Forecast, usual: list[dict[str, float]], known_days: int
) -> tuple[Instance, list[Remaining]]:
    """Return the parked and the expected cars under what is left of the charges, with the usual peaks taken as paid."""
    board, state, cap = forecast.board, forecast.board.state, forecast.board.bill_cap
    assert cap is not None
    parked = forecast.parked_cars(CAUTION_WITH_A_VALUE if state.config.kwh_value else CAUTION, reserve_minutes=0)
    # Nothing shows when a car with no meter and no stated need is full, so it keeps its minimum.
    goes_on = np.array([stay.read_at is None and not stay.states_energy for stay in state.stays], np.bool_)
    at_minimum = parked.min_amps * parked.kwh_per_amp_minute * (parked.due - parked.arrival) * goes_on * ~board.is_fixed
    parked = parked._replace(energy_kwh=np.maximum(parked.energy_kwh, at_minimum))
    fleet = with_expected(board, parked, forecast.experience, may_guess=False)
    instance = board.instance(fleet._replace(weight=np.maximum(1, fleet.weight)), board.offers, state.now)

    def own_share(days_left: range) -> float:
        """A higher peak also serves later days like today. The shorter the history, the more of those may come."""
        return 1 / (1 + (len(days_left) - 1) / (known_days + 1))

    net_kw = cap.net(steady_kw(state))
    remaining = list(remaining_charges(state, cap.horizon._replace(minutes=instance.minutes + 1), net_kw, own_share))
    peaks = dict(enumerate(one.with_usual(usual[one.place]) for one in remaining))
    meter = Meter(
        cap.kw_per_amp, spare_amps(net_kw, cap.kw_per_amp), cap.series.export_price, peaks, state.config.kwh_value
    )
    return instance._replace(meter=meter), remaining


def needed_peaks(instance: Instance) -> list[Floats]:
    """Return for each charge the daily peaks that are paid anyway, or higher ones if the cars are worth them."""
    paid = [with_free_room(windows, windows.least_kw) for windows in instance.peaks]
    search = SiteSearch(instance, SiteOptions(time_limit_seconds=2 * SECONDS))
    if not paid or not search.planner.reach.any():
        return paid
    enough = delivered_kwh(instance.fleet, search.planner.complete(Periods.none(instance.size))).sum() * (1 - ENOUGH)

    def is_enough(daily_peaks: list[Floats]) -> bool:
        """Return whether the cars, by due time, get as much under these peaks as with no cap."""
        plan = Planner(Caps(search, daily_peaks).instance_under(0)).complete(Periods.none(instance.size))
        return bool(delivered_kwh(instance.fleet, plan).sum() >= enough)

    if is_enough(paid):
        return paid
    low, high = paid, relaxed_in_whole_amps(instance, paid)
    for _ in range(BISECTIONS if is_enough(high) else 0):  # a relaxation that has not settled may be far too high
        middle = [(below + above) / 2 for below, above in zip(low, high, strict=True)]
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    caps = Caps(search, high)
    return caps.lifted(lift_for_minimums(caps))


def relaxed_in_whole_amps(instance: Instance, paid: list[Floats]) -> list[Floats]:
    """Return the relaxation's peaks, with room for the part of a cap that cars cannot use: one amp of one car."""
    assert instance.meter is not None
    unused_kw, peaks = 60 * float(instance.fleet.kwh_per_amp_minute.max()), {}
    for index, windows in instance.meter.peaks.items():
        least_kw = np.maximum(0, windows.least_kw - unused_kw * windows.weight.max() * (not windows.charge.steps))
        alone_kw = np.minimum(windows.alone_kw, least_kw[windows.day] / np.maximum(windows.weight, 1e-9))
        peaks[index] = windows._replace(least_kw=least_kw, alone_kw=alone_kw)
    lowered = instance._replace(meter=instance.meter._replace(peaks=peaks))
    relaxed = relaxed_peaks(SiteSearch(lowered, SiteOptions(time_limit_seconds=2 * SECONDS)), SECONDS, BATCHES)
    found = []
    for windows, kw, free in zip(lowered.peaks, relaxed, paid, strict=True):
        is_raised = kw > (1 + NOISE) * windows.least_kw + NOISE
        whole_kw = kw + unused_kw * windows.weight.max() * (not windows.charge.steps)
        found.append(np.where(is_raised, np.maximum(whole_kw, free), free))
    return found


def lift_for_minimums(caps: Caps) -> int:
    """Return the lift that is worth most, where a cap would deny a car energy even if it had the site to itself."""
    search, fleet, aims, totals = caps.search, caps.search.instance.fleet, caps.search.aims, {}
    gain = (aims.stated_value / aims.unit_weight - aims.lowest_price) * aims.unit_price  # infinite with no value
    for lift in range(3 * int(fleet.min_amps.max()) + 1):
        denied = search.planner.reach - Planner(caps.instance_under(lift)).reach
        kwh = float(denied @ (fleet.kwh_per_amp_minute * fleet.weight))
        totals[lift] = (gain * kwh if kwh else 0) + caps.cost_of(lift), kwh
        if not kwh:
            break
    return min(totals, key=totals.__getitem__)
