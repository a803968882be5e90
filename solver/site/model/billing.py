"""What a site's electricity bill is made of: prices, fees, solar, and charges on its highest power."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import Field, TypeAdapter, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from chargeplan.solver.inputs.errors import Fault, Input, refuse
from chargeplan.solver.inputs.fields import Numeric
from chargeplan.solver.inputs.times import Time
from chargeplan.solver.site.model.hours import BillingPeriod, Hours
from chargeplan.solver.site.model.series import MAX_STEPS, SeriesStep

MAX_FEES = 100
MAX_PEAK_CHARGES = 8
MAX_PEAK_STEPS = 50
MAX_PEAK_HOURS = 50
MAX_PEAKS_SO_FAR = 1_000

Price = Annotated[float, Field(ge=-(10**6), le=10**6), Numeric]
Charge = Annotated[float, Field(ge=0, le=10**9), Numeric]
Kilowatts = Annotated[float, Field(ge=0, le=10**6), Numeric]


class TariffStep(SeriesStep):
    price: Price = Field(description="For a kWh.")


class SolarStep(SeriesStep):
    kw: Kilowatts = Field(description="What is generated, or forecast.")


class Fee(Hours):
    price: Price = Field(description="For a kWh, on top of the tariff.")


PriceSeries = Annotated[list[TariffStep], Field(max_length=MAX_STEPS, fail_fast=True)]
ONE_PRICE: TypeAdapter[float] = TypeAdapter(Annotated[Price, Field(allow_inf_nan=False)])
MANY_PRICES: TypeAdapter[list[TariffStep]] = TypeAdapter(PriceSeries)


def read_as_its_kind(value: Any, _: ValidatorFunctionWrapHandler) -> float | list[TariffStep]:
    """Validate a list as a series and all else as a number, so that an error speaks only of what was meant."""
    return MANY_PRICES.validate_python(value) if isinstance(value, list) else ONE_PRICE.validate_python(value)


ExportPrice = Annotated[Price | PriceSeries, WrapValidator(read_as_its_kind)]


class PeakStep(Input):
    from_kw: Kilowatts
    price: Charge = Field(description="For the whole period.")


class PeakHours(Hours):
    weight: Annotated[float, Field(ge=0, le=100), Numeric] = Field(default=1, description="Multiplies a window's kW.")


class KnownPeak(Input):
    at: Time
    kw: Kilowatts = Field(description="Already weighted.")


class PeakCharge(Input):
    """A charge on the highest mean power that the whole site takes from the grid."""

    price_per_kw: Charge | None = Field(default=None, description="For each period. Give this or `steps`.")
    steps: list[PeakStep] | None = Field(
        default=None,
        min_length=1,
        max_length=MAX_PEAK_STEPS,
        description="The last whose `from_kw` is not above the billed kW is paid.",
    )
    window_minutes: Annotated[int, Field(ge=1, le=60), Numeric] = Field(default=15, description="A divisor of 60.")
    when: list[PeakHours] | None = Field(
        default=None,
        min_length=1,
        max_length=MAX_PEAK_HOURS,
        description="The first that applies at a window's start weighs it. If none does, it does not count.",
    )
    period: BillingPeriod = "month"
    top_days: Annotated[int, Field(ge=1, le=366), Numeric] = Field(
        default=1, description="The billed kW is the mean of so many of the period's highest daily peaks."
    )
    floor_kw: Kilowatts = Field(default=0, description="The least kW that is billed.")
    peaks_so_far: list[KnownPeak] | None = Field(
        default=None, max_length=MAX_PEAKS_SO_FAR, fail_fast=True, description="What the period has seen before."
    )

    @model_validator(mode="after")
    def is_consistent(self) -> Self:
        refuse(charge_faults(self))
        return self

    def price_at(self, kw: float) -> float:
        """Return what one period costs if so many kW are billed."""
        if not self.steps:
            return (self.price_per_kw or 0) * kw
        return max((step.price for step in self.steps if step.from_kw <= kw), default=0)

    def free_up_to(self, kw: float) -> float:
        """Return the most billed kW that cost no more than these. It is infinite where nothing dearer follows."""
        if not self.steps:
            return max(kw, self.floor_kw) if self.price_per_kw else math.inf
        price = self.price_at(max(kw, self.floor_kw))
        return next((step.from_kw for step in self.steps if step.price > price), math.inf)

    @property
    def mean_price_per_kw(self) -> float:
        """Return the price of a kW. For steps, that is the mean rise from the first to the last."""
        if not self.steps:
            return self.price_per_kw or 0
        return (self.steps[-1].price - self.price_at(0)) / (self.steps[-1].from_kw or 1)


def charge_faults(charge: PeakCharge) -> Iterator[Fault]:
    if (charge.price_per_kw is None) == (charge.steps is None):
        yield Fault(field="price_per_kw", message="give exactly one of price_per_kw and steps")
    if 60 % charge.window_minutes:
        yield Fault(field="window_minutes", message="must divide the hour, as 5, 10, 15, 30 and 60 do")
    for index, step in enumerate(steps := charge.steps or []):
        if index and step.from_kw <= steps[index - 1].from_kw:
            message = f"must be above steps[{index - 1}].from_kw: the steps must rise"
            yield Fault(field=f"steps[{index}].from_kw", message=message)
        elif index and step.price < steps[index - 1].price:
            message = f"must not be below steps[{index - 1}].price: the steps must rise"
            yield Fault(field=f"steps[{index}].price", message=message)


class Billing(Input):
    """The fields of a site that say what electricity costs."""

    tariff: PriceSeries | None = None
    fees: list[Fee] | None = Field(
        default=None, max_length=MAX_FEES, fail_fast=True, description="Each is added to the tariff while it applies."
    )
    solar: list[SolarStep] | None = Field(
        default=None, max_length=MAX_STEPS, fail_fast=True, description="It adds no room under a fuse."
    )
    export_price: ExportPrice | None = Field(default=None, description="What a kWh that is fed in earns. Default: 0.")
    peak_charges: list[PeakCharge] | None = Field(default=None, max_length=MAX_PEAK_CHARGES, fail_fast=True)
    kwh_value: Annotated[float, Field(gt=0, le=10**6), Numeric] | None = Field(
        default=None,
        description="What a delivered kWh is worth, times its car's weight. Left out, energy comes before any cost.",
    )

    @property
    def has_more_than_a_tariff(self) -> bool:
        return bool(self.fees or self.solar or self.peak_charges or self.kwh_value) or self.export_price is not None

    @property
    def has_prices(self) -> bool:
        """Return whether charging can add anything to the bill."""
        return bool(self.tariff or self.fees or self.peak_charges or (self.solar and self.export_price))

    def fields_with_dates(self) -> Iterator[str]:
        """Yield the fields that go by the calendar, and so need timestamps and a time zone."""
        for index, fee in enumerate(self.fees or []):
            if fee.needs_dates:
                yield f"fees[{index}].{'days' if fee.days else 'months'}"
        if self.peak_charges:
            yield "peak_charges"
