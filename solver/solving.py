"""`solve` for either model."""

from typing import Any, TypeVar, overload

from pydantic import ValidationError

from chargeplan.solver.inputs.errors import explain
from chargeplan.solver.inputs.options import Options, SearchOptions, SiteOptions
from chargeplan.solver.site import solving as site
from chargeplan.solver.site.model.plan import SitePlan
from chargeplan.solver.site.model.problem import SiteProblem
from chargeplan.solver.station import solving as station
from chargeplan.solver.station.problem import Problem
from chargeplan.solver.station.schedule import Schedule

Wanted = TypeVar("Wanted", bound=SearchOptions)


@overload
def solve(
    problem: Problem, options: SearchOptions | None = None, on_progress: station.OnProgress | None = None
) -> Schedule: ...
@overload
def solve(
    problem: SiteProblem, options: SearchOptions | None = None, on_progress: site.OnProgress | None = None
) -> SitePlan: ...
def solve(
    problem: Problem | SiteProblem, options: SearchOptions | None = None, on_progress: Any = None
) -> Schedule | SitePlan:
    """Return a schedule for a station, or a plan for a site. A site also takes `Options`, which lack only `equal`.

    `on_progress` is called with the first answer and then up to 20 times a second. If it returns True, the
    search stops. Compiling, which a first call may need, does not count against the time limit.
    """
    if isinstance(problem, SiteProblem):
        return site.solve(problem, convert_options(SiteOptions, options), on_progress)
    return station.solve(problem, convert_options(Options, options), on_progress)


def convert_options(kind: type[Wanted], options: SearchOptions | None) -> Wanted | None:
    if options is None or isinstance(options, kind):
        return options
    try:
        return kind.model_validate(dict(options))
    except ValidationError as error:
        raise explain(error) from None
