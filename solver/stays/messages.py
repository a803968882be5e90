"""What a controller sends alike to a station and to a site."""

from typing import Annotated, Literal

from pydantic import Field, StrictBool, StrictInt

from chargeplan.solver.inputs.errors import Input
from chargeplan.solver.inputs.fields import EvId, Numeric, Positive, Weight, one_message
from chargeplan.solver.inputs.times import Time

FIXED_PERIODS = Field(
    max_length=1000,
    description="What a charger that cannot be reached holds. Others are planned around it until it is null.",
)

Clock = Annotated[Literal["wall", "manual"], Field(description="A manual one is for replays and tests.")]
TransactionId = Annotated[
    Annotated[StrictInt, Field(ge=-(2**31), lt=2**31)] | Annotated[str, Field(min_length=1, max_length=36)],
    one_message("must be a whole number of 32 bits, or text of up to 36 characters"),
]
ConnectorId = Annotated[int, Field(ge=1, lt=2**31), Numeric]
ChargePointId = Annotated[str, Field(min_length=1, max_length=200)]


class PlugIn(Input):
    """The part of an arrival that says which stay it is."""

    id: EvId
    arrival: Time | None = Field(default=None, description="Default: now.")
    due: Time | None = None
    transaction_id: TransactionId | None = None
    replace: StrictBool = Field(default=False, description="End any earlier stay of this car, or on its connector.")

    def fingerprint(self) -> str:
        """Return a short hash that ignores `replace`, since an arrival sent again with it is the same arrival."""
        return Input.fingerprint(self.model_copy(update={"replace": False}))[:16]


class Departure(Input):
    id: EvId
    at: Time | None = Field(default=None, description="Default: now.")
    transaction_id: TransactionId | None = Field(default=None, description="If given, it ends only that transaction.")


class Correction(Input):
    """The changes that can be made to any parked car."""

    arrival: Time | None = Field(default=None, description="Corrects the time at which the car came, or will.")
    due: Time | None = None
    energy_kwh: Positive | None = Field(default=None, description="In all, with what is already charged.")
    weight: Weight | None = None
    transaction_id: TransactionId | None = None


class FixedPeriod(Input):
    start: Time
    end: Time


class Tick(Input):
    now: Time
