"""Charging schedules as a library: `solve(problem, options, on_progress)` returns a `Schedule`."""

from typing import TYPE_CHECKING, Any

from solver.inputs.options import AcsOptions, Options
from solver.station.model import LineLimit, Station
from solver.station.problem import Ev, Problem
from solver.station.schedule import Schedule, Slot
from solver.station.verifier import Claim, Verdict, verify

if TYPE_CHECKING:
    from solver.station.solving import Progress, solve

__all__ = [
    "AcsOptions",
    "Claim",
    "Ev",
    "LineLimit",
    "Options",
    "Problem",
    "Progress",
    "Schedule",
    "Slot",
    "Station",
    "Verdict",
    "solve",
    "verify",
]


def __getattr__(name: str) -> Any:
    """Leave the compiler unloaded for those who only need the models."""
    if name not in ("Progress", "solve"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from solver.station import solving

    return getattr(solving, name)
