"""The building's power less the solar: what the meters say of it, and what is expected."""

from statistics import median

import numpy as np

from chargeplan.solver.site.live.bill.ledger import Ledger
from chargeplan.solver.site.live.bill.series import BillSeries
from chargeplan.solver.site.live.state import STEADY_MINUTES, SiteState
from chargeplan.solver.site.model.series import Horizon, Steps

CLOUD_MINUTES = 20  # the median of so long is the solar that cars may count on, and a reading is believed for as long
LASTING_MINUTES = 30  # what was measured is expected for so long, and after that the series
NEWS_KW, NEWS_SHARE = 0.7, 0.1  # the spare solar must change by both to ask for a re-plan


def with_net_reading(ledger: Ledger, at: float, kw: float, unread_share: float = 1) -> Ledger:
    """Return the ledger with this reading as the last. Of each minute, only the latest reading is kept."""
    earlier = (one for one in ledger.net_kw if at - CLOUD_MINUTES < one[0] and int(one[0]) < int(at))
    return ledger.model_copy(update={"net_kw": (*earlier, (at, round(kw, 4))), "unread_share": unread_share})


def recent_kw(state: SiteState, minutes: float) -> list[float]:
    """Return the readings of the meter's last minutes, oldest first, or none if it has fallen silent."""
    readings = state.ledger.net_kw if state.ledger else ()
    if not readings or state.stamp - readings[-1][0] > CLOUD_MINUTES:
        return []
    return [kw for at, kw in readings if at >= readings[-1][0] - minutes]


def latest_kw(state: SiteState) -> float | None:
    return max(recent_kw(state, 0), default=None)


def highest_kw(state: SiteState) -> float | None:
    return max(recent_kw(state, STEADY_MINUTES), default=None)


def steady_kw(state: SiteState) -> float | None:
    return median(readings) if (readings := recent_kw(state, CLOUD_MINUTES)) else None


def with_news_of_sun(state: SiteState) -> SiteState:
    """Return the state, asking for a re-plan if the measured spare solar has changed much."""
    if (ledger := state.ledger) is None:
        return state
    spare_kw = max(0.0, -(steady_kw(state) or 0))
    if abs(spare_kw - ledger.planned_spare_kw) < max(NEWS_KW, NEWS_SHARE * spare_kw):
        return state
    ledger = ledger.model_copy(update={"planned_spare_kw": spare_kw})
    return state.model_copy(update={"ledger": ledger, "news": state.news + 1})


def expected_net(state: SiteState, series: BillSeries, horizon: Horizon, measured_kw: float | None) -> Steps:
    """Return the building less the solar over a horizon that begins about now, and from which `series` count.

    A building that has no series is expected to draw what it has drawn at that hour of the day.
    """
    building, ledger = series.building_kw, state.ledger
    if ledger and ledger.net_kw and not state.config.base_load:
        since = np.arange(-(horizon.origin % 60), max(1, horizon.minutes), 60).clip(0)
        last_kw = max(0, ledger.net_kw[-1][1] + float(series.solar_kw.values[0]))
        by_hour = np.array([ledger.hourly_kw.get(hour, last_kw) for hour in range(24)])
        building = Steps(since, by_hour[(horizon.origin + since) // 60 % 24])
    net = building.plus(series.solar_kw, -1)
    if measured_kw is None:
        return net
    later = net.from_minute(LASTING_MINUTES)
    return Steps(np.append(0, later.since + LASTING_MINUTES), np.append(measured_kw, later.values))
