"""A typed client of the service, with the models that it sends and gets."""

from chargeplan.client.connection import RefusedError, ServiceError, UnreachableError
from chargeplan.client.jobs import Jobs
from chargeplan.client.live import ChargingProfile, LiveSummary, SiteClient, StationClient
from chargeplan.client.service import Client
from chargeplan.solver.site.live.messages import EvReading, Readings, SiteAmendment, SiteArrival, SiteConfig
from chargeplan.solver.site.live.views import LiveBill, LiveEv, LivePlan
from chargeplan.solver.station.live.messages import Amendment, Arrival, StationConfig
from chargeplan.solver.station.live.views import LiveSchedule, LiveSlot
from chargeplan.solver.stays.messages import Departure
from chargeplan.worker.records.jobs.models import Job, SiteJob

__all__ = [
    "Amendment",
    "Arrival",
    "ChargingProfile",
    "Client",
    "Departure",
    "EvReading",
    "Job",
    "Jobs",
    "LiveBill",
    "LiveEv",
    "LivePlan",
    "LiveSchedule",
    "LiveSlot",
    "LiveSummary",
    "Readings",
    "RefusedError",
    "ServiceError",
    "SiteAmendment",
    "SiteArrival",
    "SiteClient",
    "SiteConfig",
    "SiteJob",
    "StationClient",
    "StationConfig",
    "UnreachableError",
]
