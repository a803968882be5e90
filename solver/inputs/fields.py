"""The kinds of value that requests hold, with their limits."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidatorFunctionWrapHandler, WrapValidator

from chargeplan.solver.inputs.times import MAX_SPAN_MINUTES

MAX_LINES = 32
MAX_ACTIVE = 30_000  # loads are 16-bit numbers
MAX_POINTS = 1_000_000


def only_numbers(value: object) -> object:
    if isinstance(value, bool | str):
        raise ValueError("must be a number")
    return value


def one_message(message: str) -> WrapValidator:
    """Return a validator that gives one message for a field of several types, in place of one for each type."""

    def check(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        try:
            return validate(value)
        except ValueError:
            raise ValueError(message) from None

    return WrapValidator(check)


Numeric = BeforeValidator(only_numbers)
EvId = Annotated[str, Field(min_length=1, max_length=200)]
Driver = Annotated[str, Field(min_length=1, max_length=200)]
Line = Annotated[int, Field(ge=1, le=MAX_LINES), Numeric]
Count = Annotated[int, Field(ge=0, le=MAX_POINTS), Numeric]
Weight = Annotated[int, Field(ge=1, le=1000), Numeric]
ChargingMinutes = Annotated[float, Field(gt=0, le=MAX_SPAN_MINUTES), Numeric]
Positive = Annotated[float, Field(gt=0, le=10**6), Numeric]
Points = Annotated[
    Count | Annotated[list[Count], Field(max_length=MAX_LINES)],
    one_message("must be a whole number, 0 or more, or a list with one for each line"),
]
