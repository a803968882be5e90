"""What a controller sends to a live station."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, StrictInt, model_validator

from solver.inputs.errors import Input
from solver.inputs.fields import ChargingMinutes, EvId, Numeric, Positive, Weight
from solver.inputs.options import Options
from solver.inputs.times import Time
from solver.station.model import Station
from solver.station.problem import Need

TransactionId = Annotated[StrictInt, Field(ge=-(2**31), lt=2**31)] | Annotated[str, Field(min_length=1, max_length=36)]


class StationConfig(Station):
    solver: Options = Field(default_factory=Options, description="For each re-plan.")
    clock: Literal["wall", "manual"] = Field(default="wall", description="A manual one is for replays and tests.")
    on_conflict: Literal["report", "pause"] = Field(
        default="report", description="What to do when cars that are already charging would break a rule."
    )
    hold_in_rush: StrictBool = Field(
        default=True, description="In a rush, let cars with time to spare wait a little for those that are expected."
    )


class Arrival(Need):
    arrival: Time | None = Field(default=None, description="Default: now.")
    connector_id: Annotated[int, Field(ge=1, lt=2**31), Numeric] | None = None
    transaction_id: TransactionId | None = None


class Departure(Input):
    id: EvId
    at: Time | None = Field(default=None, description="Default: now.")


class Amendment(Input):
    due: Time | None = None
    charging_minutes: ChargingMinutes | None = Field(default=None, description="In all, with what is already charged.")
    energy_kwh: Positive | None = None
    weight: Weight | None = None
    transaction_id: TransactionId | None = None

    @model_validator(mode="after")
    def states_one_need(self) -> Self:
        if self.charging_minutes is not None and self.energy_kwh is not None:
            raise ValueError("give at most one of charging_minutes and energy_kwh")
        return self


class Tick(Input):
    now: Time
