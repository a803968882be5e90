"""The series on which a set-up's bill depends, by the minute."""

from typing import NamedTuple

from chargeplan.solver.site.model.series import Horizon, Steps
from chargeplan.solver.site.model.wiring import Site


class BillSeries(NamedTuple):
    price: Steps
    export_price: Steps
    building_kw: Steps
    solar_kw: Steps

    @classmethod
    def of(cls, site: Site, horizon: Horizon) -> "BillSeries":
        return cls(site.prices(horizon), site.export_prices(horizon), site.building_kw(horizon), site.solar_kw(horizon))

    def from_minute(self, minute: int) -> "BillSeries":
        return BillSeries(*(steps.from_minute(minute) for steps in self))
