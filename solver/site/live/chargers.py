"""What a gateway reports of a site's chargers, and what the site makes of it."""

from collections.abc import Mapping
from datetime import datetime

from pydantic import BaseModel, Field, StrictBool

from chargeplan.solver.inputs.errors import Input
from chargeplan.solver.inputs.fields import EvId
from chargeplan.solver.site.live.messages import FixedOffer
from chargeplan.solver.site.live.state import SiteState
from chargeplan.solver.site.model.wiring import MAX_POINTS, Name
from chargeplan.solver.stays.messages import ChargePointId, Clock, ConnectorId, TransactionId


class ChargerTransaction(Input):
    ev: EvId
    id: TransactionId | None = None
    meter_start_wh: float | None = Field(default=None, ge=0)


class ChargerReport(Input):
    """How the charger at one point stands. A gateway that starts again goes on from these."""

    point: Name
    charge_point_id: ChargePointId
    connector_id: ConnectorId
    is_connected: StrictBool
    is_controlled: StrictBool = Field(description="If not, the point's `max_amps` are kept free under every fuse.")
    ocpp: str | None = Field(default=None, max_length=10)
    holds: list[FixedOffer] = Field(default=[], max_length=1000, description="The most that it may offer its car.")
    takes_schedules: StrictBool = Field(default=True, description="If not, it gets one period at a time.")
    trouble: str | None = Field(default=None, max_length=200)
    transaction: ChargerTransaction | None = None
    last_transaction_id: TransactionId | None = Field(default=None, description="One that is over, or was refused.")


class ChargerReports(Input):
    chargers: list[ChargerReport] = Field(max_length=MAX_POINTS, fail_fast=True)


class PointCharger(BaseModel):
    point: str
    charge_point_id: str
    connector_id: int
    phases: int
    max_amps: float
    report: ChargerReport | None = Field(description="Null until a gateway has reported on this charger.")


class SiteChargers(BaseModel):
    clock: Clock
    volts: float
    handover_seconds: int
    reported_at: datetime | None = Field(description="When a gateway last reported. One does so twice a minute.")
    points: list[PointCharger] = Field(description="Those that have a `charge_point_id`.")


def is_current(state: SiteState, report: ChargerReport) -> bool:
    """Return whether a report is of the charger that the set-up now has at its point."""
    point = state.config.wiring.points.get(report.point)
    charger = point and (point.charge_point_id, point.connector_id or 1)
    return charger == (report.charge_point_id, report.connector_id)


def chargers_of(state: SiteState, reports: Mapping[str, ChargerReport], reported_at: datetime | None) -> SiteChargers:
    config = state.config
    points = [
        PointCharger(
            point=point.id,
            charge_point_id=point.charge_point_id,
            connector_id=point.connector_id or 1,
            phases=1 if point.line_to_line else len(point.lines),
            max_amps=point.max_amps,
            report=report if (report := reports.get(point.id)) and is_current(state, report) else None,
        )
        for point in config.points or []
        if point.charge_point_id is not None
    ]
    settings = config.model_dump(include={"clock", "volts", "handover_seconds"})
    return SiteChargers(**settings, reported_at=reported_at, points=points)
