"""A live site's bill as its operator sees it."""

import math

import numpy as np

from chargeplan.solver.site.live.bill.cap import allowed_peaks
from chargeplan.solver.site.live.bill.counting import charges_of, counted, known_peaks
from chargeplan.solver.site.live.state import SiteState
from chargeplan.solver.site.live.views import LiveBill, LivePeak
from chargeplan.solver.site.model.billing import PeakCharge
from chargeplan.solver.site.model.hours import period_names


def bill_of(state: SiteState) -> LiveBill:
    state, today = counted(state), np.array([state.today])
    peaks, peak_cost = [], 0.0
    for index, (charge, so_far) in enumerate(charges_of(state)):
        kw, without = (billed_kw(charge, known_peaks(state, charge, so_far, with_cars)) for with_cars in (True, False))
        aim = float(allowed_peaks(state, charge, so_far, today)[0]) if so_far.aim else None
        aim = None if aim is None or math.isinf(charge.free_up_to(aim)) else round(aim, 3)
        period = str(period_names(today, charge.period)[0])
        peaks.append(LivePeak(charge=index, period=period, kw=kw, kw_without=without, aim_kw=aim))
        peak_cost += charge.price_at(kw) - charge.price_at(without)
    ledger = state.ledger
    energy_cost, solar_kwh = (ledger.energy_cost, ledger.solar_kwh) if ledger else (0, 0)
    figures = {"energy_cost": energy_cost, "peak_cost": peak_cost, "cost": energy_cost + peak_cost}
    return LiveBill(
        **{name: round(value, 6) for name, value in figures.items()},
        solar_kwh=round(solar_kwh, 6),
        peaks=peaks,
        since=state.show(math.floor(ledger.since)) if ledger else None,
        now=state.show(state.now),
    )


def billed_kw(charge: PeakCharge, daily_kw: dict[int, float]) -> float:
    top = sorted(daily_kw.values())[-charge.top_days :]
    return round(max(charge.floor_kw, sum(top) / max(1, len(top))), 6)
