"""`verify` for either model."""

from typing import overload

from chargeplan.solver.site.model.claim import SiteClaim, SiteVerdict
from chargeplan.solver.site.model.plan import SitePlan
from chargeplan.solver.site.model.problem import SiteProblem
from chargeplan.solver.site.verifier import verify as site
from chargeplan.solver.station import verifier as station
from chargeplan.solver.station.problem import Problem
from chargeplan.solver.station.schedule import Schedule
from chargeplan.solver.station.verifier import Claim, Verdict


@overload
def verify(problem: Problem, claim: Claim | Schedule) -> Verdict: ...
@overload
def verify(problem: SiteProblem, claim: SiteClaim | SitePlan) -> SiteVerdict: ...
def verify(problem: Problem | SiteProblem, claim: Claim | Schedule | SiteClaim | SitePlan) -> Verdict | SiteVerdict:
    """Return the verdict on anyone's schedule for a station, or plan for a site, judged by the rules alone."""
    if isinstance(problem, SiteProblem) and isinstance(claim, SiteClaim | SitePlan):
        return site.verify(problem, claim)
    if not isinstance(problem, SiteProblem) and not isinstance(claim, SiteClaim | SitePlan):
        return station.verify(problem, claim)
    raise TypeError("a station needs a Claim or a Schedule, and a site a SiteClaim or a SitePlan")
