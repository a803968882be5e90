"""How a table of cars is to be read, and what is said beside it about the job."""

import codecs
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field

from solver.inputs.errors import Input
from solver.inputs.options import Algorithm
from solver.inputs.times import ZoneName

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
DurationUnit = Literal["seconds", "minutes", "hours"]
EnergyUnit = Literal["Wh", "kWh", "MWh"]


def text_encoding(name: str) -> str:
    try:
        b"a".decode(codecs.lookup(name).name, errors="ignore")
    except (LookupError, ValueError):
        raise ValueError("must be an encoding such as utf-8, cp1252 or cp1250") from None
    return name


def in_any_case(given: object) -> object:
    return next((unit for unit in get_args(EnergyUnit) if unit.lower() == str(given).lower()), given)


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
    energy_unit: Annotated[EnergyUnit, BeforeValidator(in_any_case)] | None = Field(
        default=None, description="For energies that are bare numbers."
    )
    encoding: Annotated[str, AfterValidator(text_encoding)] | None = Field(
        default=None, description="For text that is not Unicode. Default: cp1252."
    )


class JobOptions(ReadOptions):
    """All that can be given beside a file. The station's and the solver's own models check their values."""

    lines: int | None = Field(default=None, description="L, the number of lines. Default: 3.")
    max_active: int | None = Field(
        default=None, description="N, the most cars charging at once on a line. A table needs it."
    )
    max_imbalance: float | None = Field(
        default=None, description="Δ: loads differ by at most Δ·N cars. A table needs it."
    )
    points_per_line: int | None = Field(default=None, description="The most cars that a line is given.")
    algorithm: Algorithm | None = Field(default=None, description="How to search. Default: hybrid.")
    time_limit_seconds: float | None = Field(default=None, description="Seconds for each search.")
    seed: int | None = Field(default=None, description="For the random choices. Default: 1.")
    max_iterations: int | None = Field(default=None, description="Stop by work done, for a result that repeats.")
    threads: int | None = Field(default=None, description="Cores to use. Default: 1.")

    def given_for(self, model: type[Input]) -> dict[str, Any]:
        """Those that were given and are fields of a model, such as the station."""
        return self.model_dump(include=set(model.model_fields), exclude_none=True)
