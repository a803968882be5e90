"""How a table of cars is to be read, and what is said beside it about the job."""

import codecs
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, create_model

from chargeplan.solver.inputs.errors import Input
from chargeplan.solver.inputs.options import Algorithm, SiteAlgorithm
from chargeplan.solver.inputs.times import ZoneName

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
DurationUnit = Literal["seconds", "minutes", "hours"]
TimeFormat = Literal["clock", "hours", "minutes", "plain"]
EnergyUnit = Literal["Wh", "kWh", "MWh"]
PriceUnit = Literal["kWh", "MWh", "cents"]
SolarUnit = Literal["W", "kW", "MW", "Wh", "kWh", "MWh"]
LoadUnit = Literal["A", SolarUnit]
AnyAlgorithm = Literal[Algorithm, SiteAlgorithm]
# Generated clients hold the description's list of algorithms as a closed one, so it stays that of a station.
STATION_ALGORITHMS = WithJsonSchema({"type": "string", "enum": [*get_args(Algorithm)]})


def text_encoding(name: str) -> str:
    try:
        b"a".decode(codecs.lookup(name).name, errors="ignore")
    except (LookupError, ValueError):
        raise ValueError("must be an encoding such as utf-8, cp1252 or cp1250") from None
    return name


def in_any_case(units: object) -> BeforeValidator:
    spellings = {unit.lower(): unit for unit in get_args(units)}
    return BeforeValidator(lambda given: spellings.get(str(given).lower(), given))


class ReadOptions(Input):
    timezone: ZoneName | None = Field(default=None, description="The IANA zone of times that have no UTC offset.")
    charger_kw: float | None = Field(
        default=None, gt=0, le=10**6, description="What a car draws. It turns energy into charging time."
    )
    column: list[str] = Field(default=[], description="FIELD=NAME takes that column for a field; FIELD= takes none.")
    sheet: str | None = Field(default=None, description="The workbook's sheet, or the JSON list, that has the cars.")
    since: str | None = Field(default=None, alias="from", description="Keep only cars that arrive then or later.")
    until: str | None = Field(default=None, description="Keep only cars that arrive before then.")
    skip_bad_rows: bool = Field(default=False, description="Go on without the rows that cannot be read.")
    date_order: DateOrder | None = Field(default=None, description="For dates such as 01/02/2027.")
    time_format: TimeFormat | None = Field(
        default=None, description="For times that are bare numbers: 8.30 or 830; 8.5; 510; or minutes with no date."
    )
    decimal: DecimalMark | None = Field(default=None, description="For numbers such as 1,234.")
    duration_unit: DurationUnit | None = Field(default=None, description="For durations that are bare numbers.")
    energy_unit: Annotated[EnergyUnit, in_any_case(EnergyUnit)] | None = Field(
        default=None, description="For energies that are bare numbers."
    )
    encoding: Annotated[str, AfterValidator(text_encoding)] | None = Field(
        default=None, description="For text that is not Unicode. Default: cp1252."
    )


class SeriesOptions(Input):
    """How one series is read. In a job's options, each name begins with `tariff_`, `base_load_` or `solar_`."""

    times: Literal["start", "end"] | None = Field(default=None, description="What its times are, of each step.")
    step: float | None = Field(default=None, gt=0, le=10**6, description="The most minutes that a step lasts.")
    values: Literal["step", "total"] | None = Field(
        default=None, description="Whether its energies are of each step, or a running total."
    )
    sign: Literal["positive", "negative"] | None = Field(
        default=None, description="How it writes what is consumed, or what is generated."
    )
    timezone: ZoneName | None = Field(default=None, description="The zone of its times that have no UTC offset.")
    date_order: DateOrder | None = Field(default=None, description="For its dates such as 01/02/2027.")
    decimal: DecimalMark | None = Field(default=None, description="For its numbers such as 1,234.")
    rows: str | None = Field(default=None, description="Read only its rows with this text, such as a register's name.")
    sheet: str | None = Field(default=None, description="The sheet or JSON list that has it.")


if TYPE_CHECKING:

    class EachSeriesOptions(Input): ...

else:
    EachSeriesOptions = create_model(
        "EachSeriesOptions",
        __base__=Input,
        **{
            f"{series}_{name}": (field.annotation, field)
            for series in ("tariff", "base_load", "solar")
            for name, field in SeriesOptions.model_fields.items()
            if series != "tariff" or name not in ("values", "sign")
        },
    )


class SiteFileOptions(EachSeriesOptions):
    """The options for a site. If any is given, a table is read as the cars of a site."""

    max_amps: float | None = Field(default=None, description="The main fuse. It turns a table into a site.")
    max_imbalance_amps: float | None = Field(default=None, description="The most by which two lines may differ.")
    volts: float | None = Field(default=None, description="On one phase of a car. Default: 230.")
    phases: int | None = Field(default=None, ge=1, le=3, description="Of a car whose row gives none. Default: all.")
    ev_max_amps: float | None = Field(
        default=None, ge=1, le=1000, description="Of a car whose row gives no current or power. Default: 16."
    )
    ev_min_amps: float | None = Field(default=None, ge=0, le=1000, description="The least a car takes. Default: 6.")
    price_unit: Annotated[PriceUnit, in_any_case(PriceUnit)] | None = Field(
        default=None, description="What a tariff's prices are for; cents are for a kWh."
    )
    base_load_unit: Annotated[LoadUnit, in_any_case(LoadUnit)] | None = Field(
        default=None, description="For a base load whose columns name no unit."
    )
    solar_unit: Annotated[SolarUnit, in_any_case(SolarUnit)] | None = Field(
        default=None, description="For solar whose column names no unit."
    )
    peak_price: float | None = Field(
        default=None, ge=0, le=10**9, description="The price of each kW of a month's highest quarter of an hour."
    )
    export_price: float | None = Field(default=None, description="What a kWh that is fed in earns. Default: 0.")
    kwh_value: float | None = Field(
        default=None, description="What a delivered kWh is worth. Default: energy comes before any cost."
    )


class JobOptions(SiteFileOptions, ReadOptions):
    """All options that can accompany a file. The models of the station, site and solver check their values."""

    lines: int | None = Field(default=None, description="L, the number of lines. Default: 3.")
    max_active: int | None = Field(
        default=None, description="N, the most cars charging at once on a line. A station's table needs it."
    )
    max_imbalance: float | None = Field(
        default=None, description="Δ: loads differ by at most Δ·N cars. A station's table needs it."
    )
    points_per_line: int | None = Field(default=None, description="The most cars that a line is given.")
    algorithm: Annotated[AnyAlgorithm, STATION_ALGORITHMS] | None = Field(
        default=None, description="How to search. Default: hybrid. A site takes equal too, but not ga or pd."
    )
    time_limit_seconds: float | None = Field(default=None, description="Seconds for each search.")
    seed: int | None = Field(default=None, description="For the random choices. Default: 1.")
    max_iterations: int | None = Field(default=None, description="Stop by work done, for a result that repeats.")
    threads: int | None = Field(default=None, description="Cores to use. Default: 1.")

    def given_for(self, model: type[Input]) -> dict[str, Any]:
        """Return the options that were given and are fields of `model`, by name."""
        return {name: value for name, value in self if name in model.model_fields and value is not None}
