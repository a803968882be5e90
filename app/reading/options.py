"""How a table of cars is to be read."""

import codecs
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from solver.inputs.errors import Fault, Input, InvalidInputError
from solver.inputs.times import ZoneName

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
DurationUnit = Literal["seconds", "minutes", "hours"]


def text_encoding(name: str) -> str:
    try:
        b"a".decode(codecs.lookup(name).name, errors="ignore")
    except (LookupError, ValueError):
        raise ValueError("must be an encoding such as utf-8, cp1252 or cp1250") from None
    return name


class ReadOptions(Input):
    timezone: ZoneName | None = Field(default=None, description="The IANA zone of times that have no UTC offset.")
    charger_kw: float | None = Field(default=None, gt=0, le=10**6, description="Turns energy into charging time.")
    column: list[str] = Field(default=[], description="FIELD=NAME takes that column for a field; FIELD= takes none.")
    since: str | None = Field(default=None, alias="from", description="Keep only cars that arrive then or later.")
    until: str | None = Field(default=None, description="Keep only cars that arrive before then.")
    skip_bad_rows: bool = Field(default=False, description="Go on without the rows that cannot be read.")
    date_order: DateOrder | None = Field(default=None, description="For dates such as 01/02/2027.")
    decimal: DecimalMark | None = Field(default=None, description="For numbers such as 1,234.")
    duration_unit: DurationUnit | None = Field(default=None, description="For durations that are bare numbers.")
    encoding: Annotated[str, AfterValidator(text_encoding)] | None = Field(
        default=None, description="For text that is not Unicode. Default: cp1252."
    )


def unsettled(option: str, message: str) -> InvalidInputError:
    """The file can be read once this option is given. The command line shows the option as its flag."""
    return InvalidInputError(Fault(field=option, message=message))


def unreadable(message: str) -> InvalidInputError:
    return InvalidInputError(Fault(field="file", message=message))
