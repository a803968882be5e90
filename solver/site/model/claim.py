"""What the verifier takes and gives: anyone's plan, and the verdict on it."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from chargeplan.solver.inputs.fields import EvId, Numeric
from chargeplan.solver.inputs.times import PlannedTime
from chargeplan.solver.site.model.plan import Bill
from chargeplan.solver.site.model.problem import MAX_EVS

MAX_CLAIMED_PEAKS = 3_000  # eight charges for each day of a year

SiteLoadRule = Literal["fuse", "limit", "imbalance"]
SiteCarRule = Literal["missing", "unknown", "duplicate", "time", "stay", "lines", "amps", "full", "pause", "reported"]


class Claimed(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class ClaimedPeriod(Claimed):
    start: PlannedTime
    end: PlannedTime
    amps: Annotated[float, Field(ge=-(10**6), le=10**6), Numeric]


class ClaimedEvPlan(Claimed):
    id: EvId
    lines: list[int] | None = Field(default=None, max_length=3, description="Needed where the solver chooses them.")
    periods: list[ClaimedPeriod] = Field(fail_fast=True)
    delivered_kwh: float | None = None
    shortfall_kwh: float | None = None
    cost: float | None = None


class ClaimedPeak(Claimed):
    charge: int
    period: str = Field(max_length=10)
    kw: float | None = None
    kw_without: float | None = None


class ClaimedBill(Claimed):
    energy_cost: float | None = None
    peak_cost: float | None = None
    solar_kwh: float | None = None
    peaks: list[ClaimedPeak] = Field(default=[], max_length=MAX_CLAIMED_PEAKS, fail_fast=True)


class SiteClaim(Claimed):
    """Anyone's plan. Figures are checked where they are given; further fields are passed over."""

    evs: list[ClaimedEvPlan] = Field(max_length=MAX_EVS, fail_fast=True)
    delivered_kwh: float | None = None
    shortfall_kwh: float | None = None
    objective: float | None = None
    lower_bound: float | None = None
    cost: float | None = None
    cost_lower_bound: float | None = None
    bill: ClaimedBill | None = None
    total: float | None = None
    total_lower_bound: float | None = None
    peak_kw: float | None = None


class SiteViolation(BaseModel):
    rule: SiteLoadRule | SiteCarRule
    message: str
    ev: str | None = None
    circuit: str | None = None
    lines: list[int] = []
    start: PlannedTime | None = None
    end: PlannedTime | None = None


class SiteVerdict(BaseModel):
    feasible: bool = Field(description="True if there is no violation.")
    violations: list[SiteViolation] = Field(description="Of each fuse or limit, the first 100 breaches.")
    delivered_kwh: float
    shortfall_kwh: float
    objective: float
    cost: float
    bill: Bill | None = None
    total: float | None = Field(default=None, description="Null with no `kwh_value`.")
    peak_kw: float
