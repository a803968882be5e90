"""`verify` for either model."""

from typing import overload

from solver.site import verifier as site
from solver.site.claim import SiteClaim, SiteVerdict
from solver.site.plan import SitePlan
from solver.site.problem import SiteProblem
from solver.station import verifier as station
from solver.station.problem import Problem
from solver.station.schedule import Schedule
from solver.station.verifier import Claim, Verdict


@overload
def verify(problem: Problem, claim: Claim | Schedule) -> Verdict: ...
@overload
def verify(problem: SiteProblem, claim: SiteClaim | SitePlan) -> SiteVerdict: ...
def verify(problem: Problem | SiteProblem, claim: Claim | Schedule | SiteClaim | SitePlan) -> Verdict | SiteVerdict:
    """Judge anyone's schedule for a station, or plan for a site, by the rules alone."""
    if isinstance(problem, SiteProblem) and isinstance(claim, SiteClaim | SitePlan):
        return site.verify(problem, claim)
    if not isinstance(problem, SiteProblem) and not isinstance(claim, SiteClaim | SitePlan):
        return station.verify(problem, claim)
    raise TypeError("a station needs a Claim or a Schedule, and a site a SiteClaim or a SitePlan")
