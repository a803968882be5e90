"""What a live site remembers of its bill. These models are stored, so a change to them is a change of format."""

import zlib

from pydantic import BaseModel, Field

from chargeplan.solver.site.model.billing import PeakCharge
from chargeplan.solver.site.model.wiring import Site


class Aim(BaseModel):
    """The peaks that a re-plan has allowed for one charge, in weighted kW."""

    daily_kw: tuple[tuple[int, float], ...]  # by day. The last stands for all later days
    usual_kw: dict[str, float] = Field(default={})  # by period: what history says that it will need
    judged_on: int | None = None  # the day on which that was worked out


class ChargeLedger(BaseModel):
    """What has been counted for one peak charge."""

    key: int  # of how the charge measures
    days: tuple[tuple[int, float, float], ...] = ()  # (day, peak, peak without the cars), for the days that can matter
    window: int = 0  # the minute in which the last counted window began
    minutes: float = 0  # how much of that window has been counted
    drawn: float = 0  # in that time, in kW × minutes
    drawn_without: float = 0
    aim: Aim | None = None  # None until the first re-plan


class Ledger(BaseModel):
    since: float  # the stamp from which the energy is counted: the period's start, or when counting began
    until: float
    energy_cost: float = 0
    solar_kwh: float = 0
    charges: tuple[ChargeLedger, ...] = ()
    net_kw: tuple[tuple[float, float], ...] = ()  # (stamp, the building less the solar), by the latest readings
    unread_share: float = 1  # how much of their offers the cars with no reading took, by the last reading
    hourly_kw: dict[int, float] = Field(default={})  # the building's usual power, by the hour of the day in UTC
    planned_spare_kw: float = 0  # the measured solar that last asked for a re-plan


def ledger_for(site: Site, stamp: float, before: Ledger | None) -> Ledger | None:
    """Return the ledger for a set-up, or None if it has nothing but a tariff. Counts that still apply are kept."""
    if not site.has_more_than_a_tariff:
        return None
    ledger = before or Ledger(since=stamp, until=stamp)
    kept = {one.key: one for one in ledger.charges}
    keys = [key_of(charge, site.timezone) for charge in site.peak_charges or []]
    charges = [kept.get(key, ChargeLedger(key=key)) for key in keys]
    # Prices and forecasts may be new, so history is judged again.
    aims = (one.aim and one.aim.model_copy(update={"judged_on": None}) for one in charges)
    charges = [one.model_copy(update={"aim": aim}) for one, aim in zip(charges, aims, strict=True)]
    return ledger.model_copy(update={"charges": tuple(charges)})


def key_of(charge: PeakCharge, zone: str | None) -> int:
    """Return a number that is the same for charges that measure the same daily peaks, whatever they cost."""
    when = [
        (*hours.minutes_of_day(), sorted({*(hours.days or [])}), sorted({*(hours.months or [])}), float(hours.weight))
        for hours in charge.when or []
    ]
    return zlib.crc32(repr((zone, charge.window_minutes, charge.period, when)).encode())
