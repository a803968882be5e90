"""What is worth waiting for where a stay's end or its need is unknown: a lower price, weighed against leaving short."""

import numpy as np

from chargeplan.solver.site.live.repair.floors import TRIAL
from chargeplan.solver.site.live.replan.forecast import Forecast, Starts
from chargeplan.solver.site.live.replan.outlook import Outlook
from chargeplan.solver.site.model.series import Steps

MISSING_KWH_PRICES = 7  # a missing kWh costs as much as so many that are bought at the mean price
PAUSE_KWH = 0.3  # a pause must save the price of so many kWh
SLOWNESS = 1.3  # a charge is taken to last this much longer than it should, for slow starts, tapering and shared amps
KEEPS_ON_SHARE = 0.6  # a car that runs on spare solar goes on while that gives this share of its minimum
STEP_MINUTES, LONGEST_WAIT_MINUTES = 15, 18 * 60


def later_starts(forecast: Forecast) -> Starts:
    """Return the later starts of cars that will stay and that no search can plan; empty if amps would be short."""
    fleet, now, starts = forecast.fleet, forecast.origin, {}
    for ev, outlook in () if forecast.is_flat else forecast.outlooks.items():
        is_free = fleet.can_pause[ev] and forecast.floors.claim[ev] != TRIAL
        if outlook.will_stay and outlook.sure_amps and is_free and not outlook.is_stated:
            sure_rate = outlook.sure_amps * fleet.kwh_per_amp_minute[ev]
            if (start := best_start(outlook, now, forecast.price, sure_rate, fleet.amps_now[ev] > 0)) > now:
                starts[ev] = start
    return {} if not starts or forecast.is_short or forecast.is_short_with(starts) else starts


def sun_amps(forecast: Forecast, starts: Starts) -> dict[int, int]:
    """Return the amps that waiting cars get of the solar that the other cars leave now. Running cars go first."""
    meter, fleet, found = forecast.meter, forecast.fleet, {}
    if (
        meter is None
        or not starts
        or meter.export_price.values[0] >= forecast.board.supply.price(forecast.origin).values[0]
    ):
        return {}
    phases = {ev: outlook.phases for ev, outlook in forecast.outlooks.items()}
    spare = meter.spare_amps.values[0] - sum(fleet.amps_now[ev] * phases[ev] for ev in phases if ev not in starts)
    for ev in sorted(starts, key=lambda ev: (not fleet.amps_now[ev], -forecast.board.risk[ev])):
        amps = int(min(fleet.max_amps[ev], spare // phases[ev]))
        if amps >= fleet.min_amps[ev] * (KEEPS_ON_SHARE if fleet.amps_now[ev] else 1):
            found[ev] = max(amps, int(fleet.min_amps[ev]))
            spare -= found[ev] * phases[ev]
    return found


def best_start(outlook: Outlook, now: int, price: Steps, kwh_a_minute: float, is_running: bool) -> int:
    """Return the start with the least expected cost of energy bought and missed. Minute 0 of `price` is `now`."""
    waits = np.append(0, np.arange(STEP_MINUTES - now % STEP_MINUTES, LONGEST_WAIT_MINUTES, STEP_MINUTES))[:, None]
    rate = kwh_a_minute / SLOWNESS
    minutes = np.minimum(outlook.lacking_kwh / rate, outlook.departure - now - waits).clip(0)
    paid = rate * (price.sum_before(waits + minutes) - price.sum_before(waits))
    mean_price = Steps(price.since, np.abs(price.values)).sum_before(LONGEST_WAIT_MINUTES) / LONGEST_WAIT_MINUTES
    cost = (paid - MISSING_KWH_PRICES * mean_price * rate * minutes).mean(axis=1)
    # Each further step must gain a little too, or rounding would choose among equal prices.
    cost += mean_price * (PAUSE_KWH * is_running * (waits[:, 0] > 0) + 1e-6 * waits[:, 0])
    return now + int(waits[np.argmin(cost), 0])
