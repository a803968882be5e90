"""The answer: the current that each car is offered, and when."""

from typing import Literal

from pydantic import BaseModel, Field

from chargeplan.solver.inputs.options import SiteAlgorithm
from chargeplan.solver.inputs.times import PlannedTime
from chargeplan.solver.search.anytime import StopReason

ShortfallKind = Literal["own_limit", "fuse", "limit", "imbalance"]


class Period(BaseModel):
    start: PlannedTime
    end: PlannedTime
    amps: int


class ShortfallReason(BaseModel):
    kind: ShortfallKind = Field(description="`own_limit` is the car's own current and time.")
    circuit: str | None = Field(default=None, description="Of a fuse or a limit. Null for the whole site.")
    line: int | None = None
    message: str


class EvPlan(BaseModel):
    id: str
    lines: list[int]
    start: PlannedTime | None = Field(description="Null if it gets nothing.")
    end: PlannedTime | None
    periods: list[Period]
    delivered_kwh: float
    shortfall_kwh: float
    unavoidable_shortfall_kwh: float = Field(description="What its own limits, the fuses and the limits alone deny it.")
    shortfall_reason: ShortfallReason | None = Field(default=None, description="What held it back the most.")
    cost: float = Field(description="Of its energy. Cars that charge at the same time share the solar by their power.")


class BilledPeak(BaseModel):
    charge: int = Field(description="An index into `peak_charges`.")
    period: str = Field(description="The day, month or year.", examples=["2026-03"])
    kw: float = Field(description="What is billed.")
    kw_without: float = Field(description="What would be billed without the chargers.")


class Bill(BaseModel):
    """The parts of what the chargers add to the site's bill."""

    energy_cost: float = Field(description="Of the energy from the grid, and of what the solar would have earned.")
    peak_cost: float
    solar_kwh: float = Field(description="What the cars take of the solar that the building leaves.")
    peaks: list[BilledPeak] = Field(description="One for each peak charge and each of its periods.")


class SiteTotals(BaseModel):
    """A plan without its cars."""

    algorithm: SiteAlgorithm
    seed: int
    stop_reason: StopReason | None = Field(description="Null while the search goes on.")
    evaluations: int = Field(description="The plans and the changes to plans that were tried.")
    solve_seconds: float
    delivered_kwh: float
    shortfall_kwh: float
    short_evs: int
    objective: float = Field(description="The sum of weight × missing kWh.")
    lower_bound: float | None = Field(description="No plan has a smaller objective. Null where none was computed.")
    cost: float = Field(description="What the chargers add to the bill.")
    cost_lower_bound: float | None = Field(description="No plan whose objective is as small as this costs less.")
    bill: Bill | None = Field(default=None, description="Null only in a plan that an earlier version made.")
    total: float | None = Field(default=None, description="`cost` + `kwh_value` × `objective`. Null with no value.")
    total_lower_bound: float | None = Field(default=None, description="No plan has a smaller total.")
    peak_kw: float = Field(description="The most that the chargers are offered at once.")
    worst_share: float = Field(description="The smallest share that a car gets of what it could get alone.")
    notes: list[str] = []


class SitePlan(SiteTotals):
    evs: list[EvPlan]
