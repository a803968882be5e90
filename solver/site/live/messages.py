"""What a controller sends to a live site."""

from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Field, ModelWrapValidatorHandler, PrivateAttr, StrictBool, model_validator

from chargeplan.solver.inputs.errors import Input
from chargeplan.solver.inputs.fields import Driver, EvId, Numeric, Positive
from chargeplan.solver.inputs.options import SiteOptions
from chargeplan.solver.inputs.times import DAY, Time
from chargeplan.solver.site.live.readings.bad_values import IgnoredValue, without_bad_values
from chargeplan.solver.site.live.supply import Wiring
from chargeplan.solver.site.model.billing import Kilowatts, SolarStep, TariffStep
from chargeplan.solver.site.model.problem import Placed
from chargeplan.solver.site.model.series import MAX_STEPS
from chargeplan.solver.site.model.wiring import (
    MAX_AMPS,
    MAX_CAR_AMPS,
    MAX_LIMITS,
    MAX_POINTS,
    BaseLoadStep,
    CarAmps,
    Site,
    SiteLimit,
    SiteLine,
)
from chargeplan.solver.stays.messages import FIXED_PERIODS, Clock, Correction, FixedPeriod, PlugIn

DrawnAmps = Annotated[float, Field(ge=0, le=MAX_CAR_AMPS), Numeric]
Seconds = Annotated[float, Field(ge=0, le=600), Numeric]
MeterAmps = Annotated[float, Field(ge=-MAX_AMPS, le=MAX_AMPS), Numeric]
MeterLines = MeterAmps | Annotated[list[MeterAmps | None], Field(max_length=3)]

BUILT_IN_STAY_MINUTES, BUILT_IN_ENERGY_KWH = 480, 30  # these defaults are shown, and nothing is planned by them
KEEP_AWAKE = "It starts at once, and keeps its minimum for as long as fuses, limits and the imbalance cap allow."


class SiteConfig(Site):
    solver: SiteOptions = Field(default_factory=SiteOptions, description="For each re-plan.")
    clock: Clock = "wall"
    default_stay_minutes: Annotated[int, Field(ge=1, le=7 * DAY), Numeric] = Field(
        default=BUILT_IN_STAY_MINUTES,
        description="For a car that gives no `due`. Any value but 480 counts as if the driver had stated it.",
    )
    default_energy_kwh: Positive = Field(
        default=BUILT_IN_ENERGY_KWH,
        description="For a car that gives no `energy_kwh`. Any value but 30 counts as if the driver had stated it.",
    )
    wait_on_habit: StrictBool = Field(
        default=True, description="Whether history may show that a car will stay, so that it waits for a lower price."
    )
    keep_awake: StrictBool = Field(default=False, description=f"For each car that does not say. {KEEP_AWAKE}")
    guard_seconds: Seconds = Field(
        default=15, description="On the wall clock, no current is raised sooner than this after the event."
    )
    handover_seconds: Annotated[int, Field(ge=0, le=59), Numeric] = Field(
        default=0, description="Charging profiles put off each raise by this much, for chargers whose clocks differ."
    )

    @cached_property
    def wiring(self) -> Wiring:
        return Wiring(self)


class Series(Input):
    """One series of a set-up, sent either as an object or as the bare list."""

    @model_validator(mode="before")
    @classmethod
    def named(cls, given: object) -> object:
        return given if isinstance(given, dict) else dict.fromkeys(cls.model_fields, given)


class Tariff(Series):
    tariff: list[TariffStep] | None = Field(max_length=MAX_STEPS, fail_fast=True)


class Solar(Series):
    solar: list[SolarStep] | None = Field(max_length=MAX_STEPS, fail_fast=True)


class Limits(Series):
    limits: list[SiteLimit] | None = Field(max_length=MAX_LIMITS, fail_fast=True)


class BaseLoad(Series):
    base_load: list[BaseLoadStep] | None = Field(max_length=MAX_STEPS, fail_fast=True)


class SiteArrival(PlugIn, Placed):
    due: Time | None = Field(default=None, description="When the driver means to leave, if that is known.")
    energy_kwh: Positive | None = Field(default=None, description="What the driver asks for, if that is known.")
    driver: Driver | None = Field(default=None, description="Any text that is the same each time this driver comes.")
    keep_awake: StrictBool | None = Field(default=None, description=f"{KEEP_AWAKE} Default: the site's.")

    def fingerprint(self) -> str:
        """Return the arrival's fingerprint. It is stored for good, so it leaves out the driver."""
        return PlugIn.fingerprint(self.model_copy(update={"driver": None}))


class FixedOffer(FixedPeriod):
    amps: DrawnAmps


class SiteAmendment(Correction):
    phases: SiteLine | None = None
    max_amps: CarAmps | None = None
    min_amps: DrawnAmps | None = None
    can_pause: StrictBool | None = None
    keep_awake: StrictBool | None = None
    driver: Driver | None = None
    fixed_periods: Annotated[list[FixedOffer] | None, FIXED_PERIODS] = None


class EvReading(Input):
    id: EvId
    energy_kwh: Annotated[float, Field(ge=0, le=10**6), Numeric] | None = Field(
        default=None, description="What this stay has had so far."
    )
    amps: list[DrawnAmps] | None = Field(
        default=None, min_length=1, max_length=3, description="What it draws, in the order of its point's phases."
    )
    suspended: StrictBool | None = Field(default=None, description="The car itself has stopped.")


class Readings(Input):
    """What the meters say. A value that cannot be used is left out, and named in the answer's `ignored_values`."""

    at: Time | None = Field(default=None, description="Default: now.")
    evs: list[EvReading] = Field(default=[], max_length=2 * MAX_POINTS)
    base_load_amps: MeterLines | None = Field(
        default=None, description="The building without the chargers; negative while it feeds the grid."
    )
    grid_amps: MeterLines | None = Field(
        default=None, description="The main meter, with the chargers. It stands in for `base_load_amps`."
    )
    solar_kw: Kilowatts | None = Field(
        default=None, description="What is generated. The meters are net of it, and it is added back for the fuses."
    )
    _ignored_values: list[IgnoredValue] = PrivateAttr(default=[])

    @model_validator(mode="wrap")
    @classmethod
    def leave_out_bad_values(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        if isinstance(given, dict) and given.get("evs", ()) is None:
            given = given | {"evs": []}
        readings, ignored = without_bad_values(given, validate)
        if ignored:
            readings._ignored_values = ignored
        return readings

    @property
    def ignored_values(self) -> list[IgnoredValue]:
        return self._ignored_values
