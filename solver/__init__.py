"""Charging as a library. `solve(problem, options, on_progress)` returns a station's `Schedule` or a `SitePlan`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from solver.inputs.options import AcsOptions, Options, SiteOptions
from solver.site.claim import SiteClaim, SiteVerdict
from solver.site.model import BaseLoadStep, Circuit, Point, Site, SiteLimit, TariffStep
from solver.site.outcomes import Comparison, Outcome
from solver.site.plan import EvPlan, Period, SitePlan
from solver.site.problem import SiteEv, SiteProblem
from solver.station.model import LineLimit, Station
from solver.station.problem import Ev, Problem
from solver.station.schedule import Schedule, Slot
from solver.station.verifier import Claim, Verdict
from solver.verifying import verify

if TYPE_CHECKING:
    from solver.site.comparing import compare
    from solver.site.solving import SiteProgress
    from solver.solving import solve
    from solver.station.solving import Progress

__all__ = [
    "AcsOptions",
    "BaseLoadStep",
    "Circuit",
    "Claim",
    "Comparison",
    "Ev",
    "EvPlan",
    "LineLimit",
    "Options",
    "Outcome",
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
    "Station",
    "TariffStep",
    "Verdict",
    "compare",
    "solve",
    "verify",
]
COMPILED_NAMES = {
    "Progress": ".station.solving",
    "SiteProgress": ".site.solving",
    "compare": ".site.comparing",
    "solve": ".solving",
}


def __getattr__(name: str) -> Any:
    """Leave the compiler unloaded for those who only need the models."""
    if name not in COMPILED_NAMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(COMPILED_NAMES[name], __name__), name)
