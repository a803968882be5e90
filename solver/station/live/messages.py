"""What a controller sends to a live station."""

from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from chargeplan.solver.inputs.errors import Fault, InvalidInputError
from chargeplan.solver.inputs.fields import ChargingMinutes, Numeric
from chargeplan.solver.inputs.options import Options
from chargeplan.solver.inputs.times import Time
from chargeplan.solver.station.model import Station
from chargeplan.solver.station.problem import Need
from chargeplan.solver.stays.messages import (
    FIXED_PERIODS,
    ChargePointId,
    Clock,
    ConnectorId,
    Correction,
    FixedPeriod,
    PlugIn,
)
from chargeplan.solver.stays.views import left_out_if_unset

if TYPE_CHECKING:
    from chargeplan.solver.station.live.limits import Limits


class StationConfig(Station):
    solver: Options = Field(default_factory=Options, description="For each re-plan.")
    clock: Clock = "wall"
    on_conflict: Literal["report", "pause"] = Field(
        default="report", description="What to do when cars that are already charging would break a rule."
    )
    hold_in_rush: StrictBool = Field(
        default=True, description="In a rush, let cars with time to spare wait a little for those that are expected."
    )
    volts: Annotated[float, Field(ge=100, le=1000), Numeric] | None = left_out_if_unset(
        "For charging profiles: what a car sees on one phase. Default: 230."
    )
    charger_phases: Annotated[int, Field(ge=1, le=3), Numeric] | None = left_out_if_unset(
        "For charging profiles: the phases that each charger draws on. Default: 1."
    )

    @model_validator(mode="after")
    def phases_suit_the_lines(self) -> Self:
        if (self.charger_phases or 1) > 1 and self.lines > 1:
            message = 'a car on several phases loads several lines: give "lines": 1, or use a site'
            raise InvalidInputError(Fault(field="charger_phases", message=message))
        return self

    @cached_property
    def limits(self) -> "Limits":
        from chargeplan.solver.station.live.limits import Limits  # it loads Numba, which most commands can do without

        return Limits(self)


class Arrival(PlugIn, Need):
    due: Time = Field(description="When the driver wants to leave.")
    charge_point_id: ChargePointId | None = Field(default=None, description="Connectors are numbered within it.")
    connector_id: ConnectorId | None = None
    can_switch_line: StrictBool = Field(
        default=False, description="The connector can be told which line to use, so it need not keep its last."
    )


class Amendment(Correction):
    charging_minutes: ChargingMinutes | None = Field(default=None, description="In all, with what is already charged.")
    fixed_periods: Annotated[list[FixedPeriod] | None, FIXED_PERIODS] = None

    @model_validator(mode="after")
    def states_one_need(self) -> Self:
        if self.charging_minutes is not None and self.energy_kwh is not None:
            raise ValueError("give at most one of charging_minutes and energy_kwh")
        return self
