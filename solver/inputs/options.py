"""How a problem is to be solved."""

from typing import Annotated, Literal

from pydantic import Field

from chargeplan.solver.inputs.errors import Fault, Input, InvalidInputError
from chargeplan.solver.inputs.fields import Numeric

Algorithm = Literal["hybrid", "acs", "ga", "pd", "fcfs", "lst", "edt"]
SiteAlgorithm = Literal["hybrid", "acs", "fcfs", "lst", "edt", "equal"]
Share = Annotated[float, Field(ge=0, le=1), Numeric]
Exponent = Annotated[float, Field(ge=0, le=20), Numeric]

MAX_SECONDS = 600
MAX_BASELINE_EVS = 2_000


class AcsOptions(Input):
    """The parameters of the paper's Ant Colony System, with its values."""

    ants: Annotated[int, Field(ge=1, le=10_000), Numeric] = 200
    alpha: Exponent = 1
    beta: Exponent = 5
    rho: Share = 0.4
    xi: Share = 0.1
    q0: Share = 0.95
    stall_iterations: Annotated[int, Field(ge=1, le=10**6), Numeric] = 25


class SearchOptions(Input):
    """What the options of stations and sites share: all but the names of the algorithms."""

    algorithm: str = "hybrid"
    time_limit_seconds: Annotated[float, Field(gt=0, le=MAX_SECONDS), Numeric] | None = Field(
        default=None, description="Default: 2 for `hybrid`, 60 for the others, which stop by their own rule."
    )
    seed: Annotated[int, Field(ge=0, lt=2**63), Numeric] = 1
    max_iterations: Annotated[int, Field(ge=1, le=10**9), Numeric] | None = Field(
        default=None, description="A stop that is not the clock, for schedules that repeat."
    )
    threads: Annotated[int, Field(ge=1, le=64), Numeric] = Field(default=1, description="Cores for `hybrid` to use.")
    acs: AcsOptions = Field(default_factory=AcsOptions)

    @property
    def seconds(self) -> float:
        return self.time_limit_seconds or (2 if self.algorithm == "hybrid" else 60)

    def check_size(self, evs: int) -> None:
        if self.algorithm in ("acs", "ga", "pd") and evs > MAX_BASELINE_EVS:
            message = f"{self.algorithm} takes at most {MAX_BASELINE_EVS:,} cars, not {evs:,}: use hybrid"
            raise InvalidInputError(Fault(field="solver.algorithm", message=message))


class Options(SearchOptions):
    algorithm: Algorithm = "hybrid"


class SiteOptions(SearchOptions):
    algorithm: SiteAlgorithm = "hybrid"
