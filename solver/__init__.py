"""Charging as a library. `solve(problem, options, on_progress)` returns a station's `Schedule` or a `SitePlan`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from chargeplan.solver.inputs.options import AcsOptions, Options, SiteOptions
from chargeplan.solver.site.model.billing import Fee, KnownPeak, PeakCharge, PeakHours, PeakStep, SolarStep, TariffStep
from chargeplan.solver.site.model.claim import SiteClaim, SiteVerdict
from chargeplan.solver.site.model.plan import Bill, EvPlan, Period, SitePlan
from chargeplan.solver.site.model.problem import SiteEv, SiteProblem
from chargeplan.solver.site.model.wiring import BaseLoadStep, Circuit, Point, Site, SiteLimit
from chargeplan.solver.site.outcomes import Comparison, Outcome
from chargeplan.solver.station.model import LineLimit, Station
from chargeplan.solver.station.problem import Ev, Problem
from chargeplan.solver.station.schedule import Schedule, Slot
from chargeplan.solver.station.verifier import Claim, Verdict
from chargeplan.solver.verifying import verify

if __name__ == "solver":  # in the root of a checkout, this folder hides the package for released programs
    __path__ = [f"{__path__[0]}/../src/solver"]

if TYPE_CHECKING:
    from chargeplan.solver.site.comparing import compare
    from chargeplan.solver.site.solving import SiteProgress
    from chargeplan.solver.solving import solve
    from chargeplan.solver.station.solving import Progress

__all__ = [
    "AcsOptions",
    "BaseLoadStep",
    "Bill",
    "Circuit",
    "Claim",
    "Comparison",
    "Ev",
    "EvPlan",
    "Fee",
    "KnownPeak",
    "LineLimit",
    "Options",
    "Outcome",
    "PeakCharge",
    "PeakHours",
    "PeakStep",
    "Period",
    "Point",
    "Problem",
    "Progress",
    "Schedule",
    "Site",
    "SiteClaim",
    "SiteEv",
    "SiteLimit",
    "SiteOptions",
    "SitePlan",
    "SiteProblem",
    "SiteProgress",
    "SiteVerdict",
    "Slot",
    "SolarStep",
    "Station",
    "TariffStep",
    "Verdict",
    "compare",
    "solve",
    "verify",
]
COMPILED_NAMES = {
    "Progress": "chargeplan.solver.station.solving",
    "SiteProgress": "chargeplan.solver.site.solving",
    "compare": "chargeplan.solver.site.comparing",
    "solve": "chargeplan.solver.solving",
}


def __getattr__(name: str) -> Any:
    """Import the names that need Numba on first use, so that code which needs only the models never loads it."""
    if name not in COMPILED_NAMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(COMPILED_NAMES[name]), name)
